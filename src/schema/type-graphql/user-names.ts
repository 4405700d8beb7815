import { getNamedType, isNamedType } from "graphql";
import { getMetadataStorage } from "type-graphql";
import type { ResolverClass } from "../../api/sources";
import type { UserNames } from "../../model/generated-names";
import { lineageOf, type MetadataStore } from "./metadata-store";
import type { ResolverOptions } from "./resolver-options";

interface UserCode {
  readonly entities?: readonly unknown[];
  readonly resolvers?: readonly ResolverClass[];
  readonly resolverOptions?: ResolverOptions;
}

/** The names that the user's own classes bring into the schema. Other classes of the process do not count. */
export function userNamesOf({ entities = [], resolvers = [], resolverOptions = {} }: UserCode): UserNames {
  const store = getMetadataStorage();
  const { orphanedTypes = [], scalarsMap = [], directives = [] } = resolverOptions;
  const reached = new Set<unknown>([
    ...entities,
    ...resolvers,
    ...orphanedTypes,
    ...scalarsMap.map(({ scalar }) => scalar),
    ...directives.flatMap(({ args }) => args.map(({ type }) => getNamedType(type))),
  ]);
  for (const type of reached) for (const next of reachedFrom(store, type)) reached.add(next);

  const isReached = ({ target }: { target: unknown }): boolean => reached.has(target);
  const types = [
    ...[...store.objectTypes, ...store.interfaceTypes, ...store.inputTypes].filter(isReached),
    ...store.enums.filter(({ enumObj }) => reached.has(enumObj)),
    ...store.unions.filter(({ symbol }) => reached.has(symbol)),
    ...[...reached].filter(isNamedType),
  ];
  return {
    type: types.map(({ name }) => name),
    query: [...store.queries, ...store.subscriptions].filter(isReached).map(({ schemaName }) => schemaName),
    mutation: store.mutations.filter(isReached).map(({ schemaName }) => schemaName),
  };
}

function reachedFrom(store: MetadataStore, type: unknown): unknown[] {
  const union = store.unions.find(({ symbol }) => symbol === type);
  if (union) return union.getClassTypes();
  if (typeof type !== "function") return [];

  const isOwn = ({ target }: { target: unknown }): boolean => target === type;
  const handlers = [...store.queries, ...store.mutations, ...store.subscriptions].filter(isOwn);
  const composites = [...store.objectTypes, ...store.interfaceTypes];
  return [
    ...lineageOf(type),
    ...handlers.map((handler) => handler.getReturnType()),
    ...[...store.fields, ...store.fieldResolvers].filter(isOwn).map((field) => field.getType?.()),
    ...store.params.filter(isOwn).map((param) => {
      if (param.kind === "custom") return param.options.arg?.getType();
      return "getType" in param ? param.getType?.() : undefined;
    }),
    ...composites.filter(isOwn).flatMap(({ interfaceClasses = [] }) => interfaceClasses),
    ...composites
      .filter(({ interfaceClasses }) => interfaceClasses?.includes(type))
      .map(({ target }) => target),
  ];
}
