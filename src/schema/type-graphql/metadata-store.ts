import "reflect-metadata";
import { getMetadataStorage } from "type-graphql";

export type MetadataStore = ReturnType<typeof getMetadataStorage>;
export type FieldRecord = MetadataStore["fields"][number];
/** How type-graphql's records name a class. */
export type Class = FieldRecord["target"];

/**
 * type-graphql keeps all metadata in one global store, and a build writes its results into the records. So
 * `build` runs against a copy, in which it may declare and drop what it likes: the application's own store,
 * and any other server in the process, see none of it. It must not await, since the copy is global meanwhile.
 */
export function withOwnMetadata<Result>(
  resolvers: readonly Class[],
  build: (store: MetadataStore) => Result,
): Result {
  const shared = getMetadataStorage();
  completeInputs(shared);
  const store = copyOf(shared, new Set(resolvers.flatMap(lineageOf)));
  Reflect.set(globalThis, "TypeGraphQLMetadataStorage", store);
  try {
    return build(store);
  } finally {
    Reflect.set(globalThis, "TypeGraphQLMetadataStorage", shared);
  }
}

/** A class and its ancestors. */
export function lineageOf(target: Class): Class[] {
  const parent = Object.getPrototypeOf(target) as Class;
  return parent.prototype ? [target, ...lineageOf(parent)] : [target];
}

/** On every request, a user's resolver looks up its inputs' fields in the shared store. */
function completeInputs(shared: MetadataStore): void {
  const outputs = { objectTypes: [], interfaceTypes: [], fieldResolvers: [], resolverClasses: [] };
  const handlers = { queries: [], mutations: [], subscriptions: [] };
  Object.assign(clone(shared), outputs, handlers).build({ resolvers: [] });
}

function copyOf(shared: MetadataStore, resolvers: ReadonlySet<Class>): MetadataStore {
  const store = clone(shared);
  const listed = <Entry extends { target: Class }>(records: Entry[]): Entry[] =>
    records.filter(({ target }) => resolvers.has(target)).map((record) => ({ ...record }));
  // An earlier build by the application may have filled in `fields`, with those of resolvers not listed here.
  store.objectTypes = shared.objectTypes.map((record) => ({ ...record, fields: undefined }));
  store.interfaceTypes = shared.interfaceTypes.map((record) => ({ ...record, fields: undefined }));
  // Before 2.0.0-rc.3, such a build also left a field in the store for each of its field resolvers.
  const external = shared.fieldResolvers.filter(({ kind }) => kind === "external");
  store.fields = shared.fields
    .filter(({ getType }) => !external.some((resolver) => resolver.getType === getType))
    .map((record) => ({ ...record }));
  store.params = shared.params.map((record) => ({ ...record }));
  store.fieldResolvers = shared.fieldResolvers
    .filter(({ kind, target }) => kind === "internal" || resolvers.has(target))
    .map((record) => ({ ...record }));
  store.resolverClasses = listed(shared.resolverClasses);
  store.queries = listed(shared.queries);
  store.mutations = listed(shared.mutations);
  store.subscriptions = listed(shared.subscriptions);
  return store;
}

/** Versions before 2.0.0-rc.3 have no `clone`, and the oldest have no records of guards on whole classes. */
function clone(shared: MetadataStore): MetadataStore {
  const store = new (shared.constructor as new () => MetadataStore)();
  const lists = Object.entries(shared).filter((entry): entry is [string, unknown[]] =>
    Array.isArray(entry[1]),
  );
  const copies = Object.fromEntries(lists.map(([name, records]) => [name, [...records]]));
  return Object.assign(store, { authorizedResolver: [], resolverMiddlewares: [] }, copies);
}
