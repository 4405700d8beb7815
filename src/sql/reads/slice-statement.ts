import type { Statement } from "../../database/connection";
import type { CollectionRelation } from "../../model/model";
import { allOf } from "../conditions";
import { narrowingOf } from "../filters/narrowing";
import { firstRows } from "../order/first-rows";
import { orderClause } from "../order/keyset";
import { sortingOf } from "../order/sort-keys";
import { orderTerms } from "../order/terms";
import { columnOf } from "../text";
import { keyOnCarrier, pageTables } from "./page-plan";
import { type Owners, ownersOf, readStatement, type Selection, sourceOf } from "./selection";

/** The indexes from `start` up to `end`. */
export interface Slice {
  readonly start: number;
  readonly end: number;
}

/** For each owner, a slice of its members in their default order: the carrier's key, the item's, and the owner's number. */
export function sliceStatement(
  selection: Selection & { readonly relation: CollectionRelation },
  owners: Owners,
  slices: readonly Slice[],
  most: number,
): Statement {
  const { entity, relation, visibility } = selection;
  const source = sourceOf(selection);
  const { parameters, aliases, where } = source;
  const { table, owned, held } = ownersOf(relation, owners, source);
  const [start, end] = (["start", "end"] as const).map(
    (side) =>
      `(${parameters.add(
        slices.map((slice) => String(slice[side])),
        "int8[]",
      )})[o.n]`,
  );
  const all = parameters.add(most, "int8");
  const sorting = sortingOf(entity, orderTerms(selection, []), aliases, source.sight);
  const keys = sorting.keys.map((key) => keyOnCarrier(key, relation, aliases));
  const select = [
    ...relation.foreignKey.child.primaryKey.map((column) => columnOf(aliases.carrier, column)),
    ...entity.primaryKey.map((column) => columnOf(aliases.item, column)),
  ];
  const names = select.map((_, n) => `c${n}`).join(", ");
  if (relation.foreignKey.indexed) {
    const from = pageTables(selection, keys, source);
    const rows = firstRows(
      { select, from, where, keys, owner: held, ...narrowingOf(selection, visibility) },
      end,
    );
    const text = `SELECT ${names}, o.n FROM ${table}, LATERAL (SELECT ${names} FROM (${rows}) r(${names}) OFFSET ${start}) p LIMIT ${all}`;
    return readStatement(entity, text, parameters, []);
  }
  // With no index, a slice for each owner would scan the table once for each.
  const place = `row_number() OVER (PARTITION BY o.n ${orderClause(keys)})`;
  const ranked = `SELECT ${select.join(", ")}, o.n, ${place} FROM ${table}, ${source.from} WHERE ${allOf([owned, where])}`;
  const text = `SELECT ${names}, n FROM (${ranked}) o(${names}, n, place) WHERE place > ${start} AND place <= ${end} ORDER BY n, place LIMIT ${all}`;
  return readStatement(entity, text, parameters, []);
}
