import { linkingValues } from "../../loading/polymorphism";
import { type Cell, isComplete, pick, type Row } from "../../loading/row";
import { essentialColumns } from "../../model/essential-columns";
import { isGuarded } from "../../model/field-access";
import { addTo } from "../../model/maps";
import type { Column, Entity, Relation } from "../../model/model";
import { incompleteKey } from "../../sql/values/keys";
import type { LockMode } from "../../sql/writes/locks";
import type { Index } from "../../sql/writes/lookups";
import type { Editor } from "../edits/editor";
import { draftRow } from "../edits/linking";
import { preferLinked, rowsAt } from "../links/neighbours";
import { rowsOrStub } from "../links/stubs";
import type { Equality } from "../state/equality";
import {
  byItemKeys,
  byPrimaryKey,
  byUniqueIndexes,
  byUniqueKeys,
  fillsIndex,
  type Lookup,
} from "../state/indexes";
import { ambiguousKeys, heldByAnotherRow } from "../state/refusals";
import { readUnread } from "../store/unread-columns";
import type { Work } from "../work";
import { mayComeBack } from "./coming-back";
import { completeKeys, hasDefaults } from "./defaults";
import { chosenColumns, seesAll, withoutUnreadable } from "./readable-rows";
import type { Key } from "./row-input";

/** Where, and for whom, rows are looked for. */
export interface Search {
  readonly work: Work;
  readonly editor: Editor;
  readonly entity: Entity;
  readonly lock: LockMode;
  /** The relation that the rows are meant for. In a one-to-many, its owner completes their keys. */
  readonly relation?: Relation;
  readonly owner?: Row;
  /** A primary key may stand for its row, unread. */
  readonly allowsStubs?: boolean;
  readonly includeDeleted?: boolean;
}

/** For each key, the row that matches all of it, if the editor may see one. */
export async function findRows(search: Search, given: readonly Key[]): Promise<(Row | undefined)[]> {
  const keys = hasDefaults(search.entity)
    ? await completeKeys(search, given, (key) => !!lookupFor(search, key))
    : given;
  const { work, entity, includeDeleted } = search;
  const lookups = keys.map((key) => {
    const lookup = lookupFor(search, key);
    if (!lookup) throw incompleteKey(entity);
    return lookup;
  });
  const takesStub = ({ index }: Lookup, n: number): boolean =>
    search.allowsStubs === true && index === byPrimaryKey(entity) && keys[n].size === index.columns.length;
  const unread = lookups.filter((lookup, n) => !takesStub(lookup, n));
  if (unread.length > 0) await fetchAll(search, unread);

  await readCompared(search, keys, lookups);
  const rows = await work.store.compared(() =>
    lookups.map((lookup, n) => {
      const { index, cells } = lookup;
      const holders = takesStub(lookup, n)
        ? rowsOrStub(work.store, entity, cells)
        : rowsAt(work.store, index, cells);
      return preferLinked(
        holders,
        (row) =>
          (includeDeleted === true || row.visible) && matchesRest(work.state.equality, row, keys[n], index),
      );
    }),
  );
  if (seesAll(work, search.editor, entity)) return rows;
  return withoutUnreadable(
    work,
    rows.map((row, n) => ({ row, by: [...given[n].keys(), ...chosenColumns(lookups[n])] })),
  );
}

/** The one row that the lookups find, for an input that makes a row if there is none. */
export async function findByAnyKey(search: Search, lookups: readonly Lookup[]): Promise<Row | undefined> {
  await fetchAll(search, lookups);
  const found = lookups.map(({ index, cells }) => {
    const holders = rowsAt(search.work.store, index, cells);
    return preferLinked(holders, (row) => row.visible) ?? holders.at(0);
  });
  const { work, editor, entity } = search;
  const seen = seesAll(work, editor, entity)
    ? found
    : await withoutUnreadable(
        work,
        found.map((row, n) => ({ row, by: chosenColumns(lookups[n]) })),
      );
  const usable = new Set(seen.filter((row) => row?.visible));
  if (usable.size > 1) throw ambiguousKeys(search.entity);
  if (usable.size === 1) return [...usable][0];
  // One who may create no such row must not learn whether a hidden one has the key.
  if (editor.byCaller) await work.permissions.requireCreatable(entity);
  // Creating it would fail, and in a way that looks like a lost race. With a guarded key the caller must still get
  // that far, since a refusal on the way would otherwise tell that the value is free.
  const blocked = lookups.findIndex(
    (lookup, n) => found[n] && isEnforced(lookup.index) && !chosenColumns(lookup).some(isGuarded),
  );
  if (blocked < 0) return undefined;
  const holder = seen[blocked];
  const { columns, definition } = lookups[blocked].index;
  if (search.includeDeleted && holder && (await mayComeBack(search, holder, columns))) return holder;
  throw heldByAnotherRow(entity, definition?.keyColumns ?? columns);
}

function isEnforced(index: Index): boolean {
  return index.definition !== undefined || byUniqueKeys(index.entity).includes(index);
}

/** The first unique key that the values fill, if need be with the owner's help. */
export function lookupFor(search: Search, key: ReadonlyMap<Column, Cell>): Lookup | undefined {
  return firstWholeKey(search, key) ?? firstWholeKey(search, completed(search, key));
}

/** Every way in which a new row with these values could turn out to exist already. */
export function wholeKeys(search: Search, values: ReadonlyMap<Column, Cell>): Lookup[] {
  const keys = indexesFor(search).flatMap((index) => lookupIn(index, values) ?? []);
  const indexes = byUniqueIndexes(search.entity).filter(({ definition }) => !definition?.exclusion);
  if (indexes.length === 0) return keys;
  const draft = draftRow(search.entity, values);
  const lookups = indexes
    .filter(({ definition }) => definition?.keyColumns.some((column) => values.has(column)))
    .map((index) => ({ index, cells: pick(draft.values, index.columns) }));
  return [...keys, ...lookups.filter(({ index, cells }) => fillsIndex(index, cells))];
}

/** In a one-to-many, the values with the foreign key to the owner filled in. */
export function completed(
  { relation, owner }: Search,
  values: ReadonlyMap<Column, Cell>,
): ReadonlyMap<Column, Cell> {
  if (relation?.kind !== "children" || !owner) return values;
  return new Map([...linkingValues(relation.foreignKey, owner), ...values]);
}

export function fetchAll({ work, lock }: Search, lookups: readonly Lookup[]): Promise<unknown> {
  const byIndex = new Map<Index, (readonly Cell[])[]>();
  for (const { index, cells } of lookups) addTo(byIndex, index, cells);
  return Promise.all([...byIndex].map(([index, tuples]) => work.store.fetch(index, tuples, { lock })));
}

function firstWholeKey(search: Search, values: ReadonlyMap<Column, Cell>): Lookup | undefined {
  for (const index of indexesFor(search)) {
    const lookup = lookupIn(index, values);
    if (lookup) return lookup;
  }
  return undefined;
}

function lookupIn(index: Index, values: ReadonlyMap<Column, Cell>): Lookup | undefined {
  const cells = index.columns.map((column) => values.get(column));
  return isComplete(cells) ? { index, cells } : undefined;
}

function indexesFor({ relation, entity }: Search): readonly Index[] {
  return relation?.kind === "children" ? byItemKeys(relation) : byUniqueKeys(entity);
}

/** Users' code may put any column in a key, and the rows that were found may lack it. */
async function readCompared(
  { work, entity }: Search,
  keys: readonly Key[],
  lookups: readonly Lookup[],
): Promise<void> {
  const compared = new Set<Column>();
  for (const key of keys) for (const column of key.keys()) compared.add(column);
  for (const column of essentialColumns(entity)) compared.delete(column);
  if (compared.size === 0) return;
  const found = lookups.flatMap(({ index, cells }) => rowsAt(work.store, index, cells));
  await readUnread(work.store, found, (column) => compared.has(column));
}

/** Whether the row also holds those of the key's values that the index does not cover. */
function matchesRest(equality: Equality, row: Row, key: Key, { columns }: Index): boolean {
  for (const column of key.keys()) {
    if (!columns.includes(column) && !equality.areEqual(column, key.get(column), row.values[column.index])) {
      return false;
    }
  }
  return true;
}
