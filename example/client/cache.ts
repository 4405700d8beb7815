import { type ApolloCache, InMemoryCache } from "@apollo/client";
import { relayStylePagination } from "@apollo/client/utilities";
import type { ChangePartsFragment } from "./generated/graphql";

const possibleTypes: Record<string, string[]> = { Attachment: ["LinkAttachment", "NoteAttachment"] };

export function createCache(): InMemoryCache {
  return new InMemoryCache({
    possibleTypes,
    typePolicies: {
      Project: { fields: { tasks: relayStylePagination(["where", "orderBy"]) } },
      Membership: { keyFields: ["projectId", "memberId"] },
    },
  });
}

/**
 * Drops from the cache what a mutation made stale, orphans and the edits of hooks included. Queries that are
 * being watched then fetch the missing parts again.
 */
export function evictChanged(cache: ApolloCache, changes: readonly ChangePartsFragment[]): void {
  for (const { kind, entity, key, relation, after } of changes) {
    for (const __typename of possibleTypes[entity] ?? [entity]) {
      const id = cache.identify({ __typename, ...(key as object) });
      if (id === undefined) continue;
      if (kind === "DELETE") cache.evict({ id });
      const fields = relation ? [relation] : kind === "UPDATE" ? Object.keys(after as object) : [];
      for (const fieldName of fields) cache.evict({ id, fieldName });
    }
  }
  cache.gc();
}
