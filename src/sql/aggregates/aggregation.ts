import { memoize } from "../../model/maps";
import type { Column } from "../../model/model";

export const DATE_UNITS = ["HOUR", "DAY", "WEEK", "MONTH", "QUARTER", "YEAR"] as const;

/** One value of an aggregate. `key` is a column that the rows are grouped by. */
export type Measure =
  | { readonly kind: "count"; readonly column?: undefined }
  | { readonly kind: "key" | "sum" | "avg" | "min" | "max"; readonly column: Column };

export interface GroupKey {
  readonly column: Column;
  readonly unit?: (typeof DATE_UNITS)[number];
  readonly descending: boolean;
}

export interface Grouping {
  readonly keys: readonly GroupKey[];
  /** As PostgreSQL names it. */
  readonly timeZone: string;
  /** Ahead of the keys' own order. */
  readonly order: readonly { readonly measure: Measure; readonly descending: boolean }[];
  readonly first?: number;
}

/** What to work out about a connection's rows: for all of them, or for each group. */
export interface Aggregation {
  /** A result row has a value for each. There is at least one. */
  readonly measures: readonly Measure[];
  readonly grouping?: Grouping;
}

/** Equal for aggregations of one entity that one statement can answer. */
export const aggregationName = memoize((aggregation: Aggregation): string =>
  JSON.stringify(aggregation, (key, value: unknown) =>
    key === "column" ? (value as Column | undefined)?.index : value,
  ),
);

/** The columns that it reads. */
export function columnsAggregated({ measures, grouping }: Aggregation): Column[] {
  const sortedBy = grouping?.order.map(({ measure }) => measure) ?? [];
  return [
    ...new Set([...measures, ...sortedBy, ...(grouping?.keys ?? [])].flatMap(({ column }) => column ?? [])),
  ];
}
