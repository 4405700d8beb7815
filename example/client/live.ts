import { type ApolloClient, CombinedGraphQLErrors } from "@apollo/client";
import { defer, filter, map, type Observable, repeat } from "rxjs";
import { evictChanged } from "./cache";
import { Changes, FeedCursor, LiveTasks } from "./operations";

const RECONNECT_MS = 500;

/** The titles in a project, now and after each change. */
export function liveTitles(client: ApolloClient, id: number): Observable<string[]> {
  return resuming(() =>
    client.subscribe({ query: LiveTasks, variables: { id }, fetchPolicy: "no-cache" }),
  ).pipe(map(({ project }) => project?.tasks.nodes.map(({ title }) => title) ?? []));
}

/**
 * Keeps the cache right whoever edits, and gives each revision's cursor. Await it before the first query, so that
 * no change falls between the two. It fails if it was away for so long that history has been pruned past it.
 */
export async function followChanges(client: ApolloClient): Promise<Observable<string>> {
  const { data } = await client.query({ query: FeedCursor, fetchPolicy: "no-cache" });
  let after = data!.changeFeed.cursor;
  return resuming(() =>
    client.subscribe({ query: Changes, variables: { after }, fetchPolicy: "no-cache" }),
  ).pipe(
    map(({ changeFeed: { cursor, revision } }) => {
      const { nodes, pageInfo } = revision.changes;
      if (pageInfo.hasNextPage) void client.resetStore();
      else evictChanged(client.cache, nodes);
      after = cursor;
      return cursor;
    }),
  );
}

/** Subscribes again whenever the connection is lost, or the server is unavailable. Any other refusal is final. */
function resuming<Data>(subscribe: () => Observable<ApolloClient.SubscribeResult<Data>>): Observable<Data> {
  return defer(subscribe).pipe(
    map(({ data, error }) => {
      if (CombinedGraphQLErrors.is(error) && error.errors[0].extensions?.code !== "UNAVAILABLE") throw error;
      return data;
    }),
    filter((data) => data !== undefined),
    repeat({ delay: RECONNECT_MS }),
  );
}
