/** The shape of a `where` argument, keyed by GraphQL field names. */
export type Filter = Readonly<Record<string, unknown>>;

/** The shape of an `orderBy` argument, such as `[{ author: { name: "ASC" } }, { id: "DESC" }]`. */
export type OrderBy = readonly OrderEntry[];

interface OrderEntry {
  readonly [field: string]: "ASC" | "DESC" | OrderEntry | null | undefined;
}
