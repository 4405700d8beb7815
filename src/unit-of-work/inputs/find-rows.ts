import { entryOf } from "../../model/maps";
import { type Cell, isComplete, type Row } from "../../loading/row";
import { tokenOf } from "../../loading/token";
import type { Column } from "../../model/column";
import type { Entity, Relation } from "../../model/model";
import { incompleteKey } from "../../sql/keys";
import type { LockMode } from "../../sql/locks";
import type { Index } from "../../sql/writes/lookups";
import { preferLinked, presumedRows } from "../edits/link-changes";
import type { Scope } from "../edits/scope";
import { rowsAt } from "../links/neighbours";
import { ambiguousKeys, heldByAnotherRow } from "../refusals";
import { byCollectionKey, byPrimaryKey, byUniqueKeys, type Lookup } from "../store/indexes";
import type { Work } from "../work";
import type { Key } from "./row-input";

/** Where, and for whom, rows are looked for. */
export interface Search {
  readonly work: Work;
  readonly scope: Scope;
  readonly entity: Entity;
  readonly lock: LockMode;
  /** The relation that the rows are meant for. In a one-to-many, its owner completes their keys. */
  readonly relation?: Relation;
  readonly owner?: Row;
  /** A primary key may stand for its row, unread. */
  readonly presume?: boolean;
  readonly includeDeleted?: boolean;
}

/** For each key, the row that matches all of it, if the scope may see one. */
export async function findRows(search: Search, keys: readonly Key[]): Promise<(Row | undefined)[]> {
  const { work, entity, relation, presume, includeDeleted } = search;
  const lookups = keys.map((key) => {
    const lookup = lookupFor(search, key);
    if (!lookup) throw incompleteKey(entity);
    return lookup;
  });
  const presumed = (n: number): boolean =>
    presume === true &&
    lookups[n].index === byPrimaryKey(entity) &&
    keys[n].size === entity.primaryKey.length;
  await fetchAll(
    search,
    lookups.filter((_, n) => !presumed(n)),
  );

  const rows = lookups.map(({ index, cells }, n) => {
    const holders =
      relation && presumed(n) ? presumedRows(work, relation, cells) : rowsAt(work, index, cells);
    return preferLinked(
      holders.filter((row) => (includeDeleted === true || row.visible) && matchesRest(row, keys[n], index)),
    );
  });
  const seen = await seenAmong(search, rows);
  return seen ? rows.map((row) => (row && seen.has(row) ? row : undefined)) : rows;
}

/** The one row that the lookups find. */
export async function findByAnyKey(search: Search, lookups: readonly Lookup[]): Promise<Row | undefined> {
  await fetchAll(search, lookups);
  const found = lookups.map(({ index, cells }) => preferLinked(rowsAt(search.work, index, cells)));
  const seen = await seenAmong(search, found);
  const usable = new Set(found.filter((row) => row?.visible && (!seen || seen.has(row))));
  if (usable.size > 1) throw ambiguousKeys(search.entity);
  if (usable.size === 1) return [...usable][0];
  // Creating it would fail, and in a way that looks like a lost race.
  const blocked = lookups.find(({ index }, n) => found[n] && index !== collectionKey(search));
  if (blocked) throw heldByAnotherRow(search.entity, blocked.index.columns);
  return undefined;
}

export function lookupFor(search: Search, key: ReadonlyMap<Column, Cell>): Lookup | undefined {
  return wholeKeys(search, key, 1).at(0) ?? wholeKeys(search, completed(search, key), 1).at(0);
}

export function wholeKeys(search: Search, values: ReadonlyMap<Column, Cell>, most = Infinity): Lookup[] {
  const keyed = collectionKey(search);
  const lookups: Lookup[] = [];
  for (const index of keyed ? [...byUniqueKeys(search.entity), keyed] : byUniqueKeys(search.entity)) {
    const cells = index.columns.map((column) => values.get(column));
    if (isComplete(cells) && lookups.push({ index, cells }) === most) break;
  }
  return lookups;
}

export function completed(
  { relation, owner }: Search,
  values: ReadonlyMap<Column, Cell>,
): ReadonlyMap<Column, Cell> {
  if (relation?.kind !== "children" || !owner) return values;
  const { columns, referenced } = relation.foreignKey;
  const cells = owner.cells(referenced);
  return new Map([...columns.map((column, n): [Column, Cell] => [column, cells[n]]), ...values]);
}

export async function fetchAll({ work, lock }: Search, lookups: readonly Lookup[]): Promise<void> {
  const byIndex = new Map<Index, (readonly Cell[])[]>();
  for (const { index, cells } of lookups) entryOf(byIndex, index, () => []).push(cells);
  await Promise.all([...byIndex].map(([index, tuples]) => work.stored.fetch(index, tuples, { lock })));
}

/** A keyed collection's key finds its item even where no constraint says so. */
function collectionKey({ relation, entity }: Search): Index | undefined {
  const index = relation?.kind === "children" ? byCollectionKey(relation) : null;
  const declared = ({ columns }: Index): boolean =>
    columns.length === index?.columns.length && columns.every((column) => index.columns.includes(column));
  return index && !byUniqueKeys(entity).some(declared) ? index : undefined;
}

function matchesRest(row: Row, key: Key, index: Index): boolean {
  for (const [column, value] of key) {
    if (
      !index.columns.includes(column) &&
      tokenOf([column], [value]) !== tokenOf([column], [row.values[column.index]])
    )
      return false;
  }
  return true;
}

/** Absent where everything is seen. */
async function seenAmong(
  { work, scope, entity }: Search,
  rows: readonly (Row | undefined)[],
): Promise<ReadonlySet<Row | undefined> | undefined> {
  if (!scope.byCaller || work.permissions.readable(entity) === true) return undefined;
  return new Set(await work.permissions.filterReadable(rows.filter((row) => row !== undefined)));
}
