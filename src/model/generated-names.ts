/**
 * Every name that the GraphQL schema derives from the model. The model keeps its own names clear of all of
 * them, apart from each `YieldingName`, so a schema that takes its names from here has no clash.
 */

const SCALARS = [
  "Int",
  "Float",
  "Boolean",
  "String",
  "ID",
  "UUID",
  "JSON",
  "Date",
  "DateTime",
  "LocalDateTime",
  "Bytes",
  "BigInt",
  "Decimal",
];

/** The types that a schema may have whatever its model. */
export const RESERVED_TYPES: readonly string[] = [
  "Query",
  "Mutation",
  "Subscription",
  "PageInfo",
  "OrderDirection",
  "AsOf",
  "Revision",
  "RevisionConnection",
  "RevisionEdge",
  "RevertPayload",
  "Change",
  "ChangeConnection",
  "ChangeEdge",
  "ChangeKind",
  // For values that travel as PostgreSQL's text, and so have no pattern matching.
  "TextFilter",
  "TextListFilter",
  ...SCALARS.flatMap((scalar) => [scalar, ...Object.values(valueTypes(scalar))]),
];

export const RESERVED_QUERIES: readonly string[] = ["revision", "revisions"];

/** A filter's own words, and the history fields of every entity type. */
export const RESERVED_FIELDS: readonly string[] = ["and", "or", "not", "_revision", "_history"];

/** A payload holds the row under `Entity.singular`, beside this. */
export const RESERVED_PAYLOAD_FIELDS: readonly string[] = ["changes"];

/** With `relay: true`. Relay knows the first three by these names, so tables and fields give way to them. */
export const RELAY_NAMES = {
  interface: "Node",
  query: "node",
  id: "id",
  rowId: "rowId",
  deletedIds: "deletedIds",
} as const;

type Names<Role extends string> = Readonly<Record<Role, string>>;

/** For a scalar's or an enum's name. */
export function valueTypes(name: string): Names<"filter" | "listFilter"> {
  return { filter: `${name}Filter`, listFilter: `${name}ListFilter` };
}

/** For `Entity.name`. */
export function entityTypes(
  name: string,
): Names<
  "key" | "filter" | "toManyFilter" | "order" | "connection" | "edge" | "create" | "update" | "payload"
> {
  return {
    key: `${name}Key`,
    filter: `${name}Filter`,
    toManyFilter: `${name}ToManyFilter`,
    order: `${name}Order`,
    connection: `${name}Connection`,
    edge: `${name}Edge`,
    create: `${name}Create`,
    update: `${name}Update`,
    payload: `${name}Payload`,
  };
}

/** For `Entity.name`. */
export function entityMutations(name: string): Names<"create" | "update" | "delete" | "restore"> {
  return {
    create: `create${name}`,
    update: `update${name}`,
    delete: `delete${name}`,
    restore: `restore${name}`,
  };
}

/** For the `stem` of a to-many relation or a view. A to-one relation has `item` alone. */
export function relationTypes(
  stem: string,
): Names<"connection" | "edge" | "item" | "edit" | "link" | "linkInput"> {
  return {
    connection: `${stem}Connection`,
    edge: `${stem}Edge`,
    item: `${stem}Item`,
    edit: `${stem}Edit`,
    link: `${stem}Link`,
    linkInput: `${stem}LinkInput`,
  };
}

/** For the `stem` of a relation. */
export function relationMutations(stem: string): Names<"append" | "remove" | "replace" | "move"> {
  return { append: `append${stem}`, remove: `remove${stem}`, replace: `replace${stem}`, move: `move${stem}` };
}

/** For the `stem` of a proxy. */
export function proxyTypes(stem: string): Names<"entry" | "entryInput"> {
  return { entry: `${stem}Entry`, entryInput: `${stem}EntryInput` };
}

/** A name that gives way if a table, an enum or the user's own code has it. The schema reads it from the model. */
export interface YieldingName {
  readonly kind: "type" | "query" | "mutation";
  readonly wanted: string;
}

/** For `Model.feedNames`. A subscription shares its name with a query. */
export const FEED_NAMES = {
  changeFeed: { kind: "query", wanted: "changeFeed" },
  changeFeedPage: { kind: "type", wanted: "ChangeFeedPage" },
  changeFeedEntry: { kind: "type", wanted: "ChangeFeedEntry" },
} as const satisfies Record<string, YieldingName>;

/** The part of `Entity.extras` that is the same for all entities. */
export const SHARED_EXTRAS = {
  dateUnit: { kind: "type", wanted: "DateUnit" },
  countOrder: { kind: "type", wanted: "CountOrder" },
  manyPayload: { kind: "type", wanted: "ManyPayload" },
} as const satisfies Record<string, YieldingName>;

/** The rest of `Entity.extras`, for `Entity.name` and its plural in the same case. */
export const ENTITY_EXTRAS = {
  aggregate: (name) => ({ kind: "type", wanted: `${name}Aggregate` }),
  values: (name) => ({ kind: "type", wanted: `${name}Values` }),
  numbers: (name) => ({ kind: "type", wanted: `${name}Numbers` }),
  grouping: (name) => ({ kind: "type", wanted: `${name}Grouping` }),
  groupOrder: (name) => ({ kind: "type", wanted: `${name}GroupOrder` }),
  field: (name) => ({ kind: "type", wanted: `${name}Field` }),
  increment: (name) => ({ kind: "type", wanted: `${name}Increment` }),
  upsert: (name) => ({ kind: "mutation", wanted: `upsert${name}` }),
  updateMany: (_, plural) => ({ kind: "mutation", wanted: `updateMany${plural}` }),
  deleteMany: (_, plural) => ({ kind: "mutation", wanted: `deleteMany${plural}` }),
} as const satisfies Record<string, (name: string, plural: string) => YieldingName>;

/** For `Entity.trash`. */
export function trashNames(name: string, plural: string): Readonly<Record<"list" | "purge", YieldingName>> {
  return {
    list: { kind: "query", wanted: `deleted${plural}` },
    purge: { kind: "mutation", wanted: `purge${name}` },
  };
}

export type FeedNames = Names<keyof typeof FEED_NAMES>;
export type ExtraNames = Names<keyof typeof SHARED_EXTRAS | keyof typeof ENTITY_EXTRAS>;

/** What the user's resolvers and classes call their types and root fields. */
export type UserNames = Readonly<Record<YieldingName["kind"], readonly string[]>>;
