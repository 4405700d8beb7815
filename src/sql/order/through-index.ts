import type { Column, ForeignKey, SortedIndex } from "../../model/model";
import { allOf } from "../conditions";
import { equalsOf, operatorOf } from "../text";
import { level, plainKey, type SortKey } from "./keyset";

// The planner assumes that an owner's items are spread evenly over their table. Where they are not, its plan for
// a short page reads the whole table: it walks the primary key in search of them. It may do so because it drops a
// column with one value from `ORDER BY`. So that column is **pinned**: `shop_id = ANY (ARRAY[7]) ORDER BY shop_id,
// id` says the same, but only an index that starts with `shop_id` can give that order.

/** A key that has one value, given as SQL, in all the rows that are read. */
export interface Held {
  readonly key: SortKey;
  readonly value: string | null;
}

/** How to ask for some rows in order. */
export interface IndexPath {
  readonly condition: string;
  readonly order: readonly SortKey[];
  /** An index has the rows in that order. */
  readonly isSorted?: boolean;
}

/** The carriers of one owner. */
export function heldByOwner({ columns }: ForeignKey, carrier: string, values: readonly string[]): Held[] {
  return columns.map((column, n) => {
    const key = plainKey(column, carrier);
    return { key: equalsOf(column) === "=" ? { ...key, operatorSchema: undefined } : key, value: values[n] };
  });
}

/** Has one owner's carriers read through the foreign key's index, and sorted by `keys`. */
export function throughOwnersIndex(owner: readonly Held[], keys: readonly SortKey[] = []): IndexPath {
  const isOwnKey = ({ key: { stored } }: Held): boolean =>
    stored?.column.entity.primaryKey.includes(stored.column) ?? false;
  const lead = owner.find((each) => !isOwnKey(each)) ?? owner[0];
  const leadKey = { ...lead.key, descending: keys.at(0)?.descending ?? false };
  return { condition: matching(owner, lead), order: [leadKey, ...keys] };
}

/** Has rows read in the order of `keys` through an index that gives it, if there is one. */
export function throughSortedIndex(
  held: readonly Held[],
  keys: readonly SortKey[],
  constants: ReadonlySet<Column>,
): IndexPath | undefined {
  const [key] = keys;
  const parts = indexFor(held, key, constants)?.parts;
  if (!parts) return undefined;
  const at = parts.findIndex(({ column }) => column === key.stored?.column);
  const isBackward = parts[at].descending !== key.descending;
  const leading = parts.slice(0, at).flatMap(({ column, descending }) => {
    const own = heldIn(column, held);
    return own ? [{ ...own.key, descending: descending !== isBackward }] : [];
  });
  // Before PostgreSQL 17, `ANY` on a later column of an index costs the index its order.
  return {
    condition: matching(held, heldIn(parts[0].column, held)),
    order: [...leading, ...keys],
    isSorted: true,
  };
}

/** An index in which `key` follows all of `held`, and besides only `constants`: columns that a filter gives one value. */
export function indexFor(
  held: readonly Held[],
  { stored }: SortKey,
  constants: ReadonlySet<Column>,
): SortedIndex | undefined {
  return stored?.column.entity.sortedIndexes.find(({ parts }) => {
    const columns = parts.map(({ column }) => column);
    const at = columns.indexOf(stored.column);
    const leading = columns.slice(0, at);
    return (
      at >= 0 &&
      held.every(({ key }) => key.stored?.alias === stored.alias && leading.includes(key.stored.column)) &&
      leading.every((column) => constants.has(column) || heldIn(column, held))
    );
  });
}

/** An array cannot hold arrays, so a column of those goes without a pin. */
export function matching(held: readonly Held[], pinned?: Held): string {
  return allOf(
    held.map((each) => {
      const { key, value } = each;
      if (each !== pinned || value === null || key.stored?.column.type.kind === "List") {
        return level(key, value);
      }
      return `${key.sql} ${operatorOf(key, "=")} ANY (ARRAY[${value}])`;
    }),
  );
}

function heldIn(column: Column, held: readonly Held[]): Held | undefined {
  return held.find(({ key }) => key.stored?.column === column);
}
