import type { Cell, Row } from "../../loading/row";
import { groupBy } from "../../model/maps";
import type { CollectionRelation, Entity, ForeignKey, Relation } from "../../model/model";
import { demand } from "../access/demands";
import type { Editor } from "../edits/editor";
import { guardsOwner, lockToLink, lockToRemove, lockToRemoveNamed } from "../links/lock-policy";
import {
  fetchChildren,
  fetchPairs,
  fetchParents,
  parentOf,
  pointsAt,
  preferLinked,
  rowsAt,
} from "../links/neighbours";
import { mayLinkUnread } from "../links/stubs";
import { byCollectionKey, byReferenced } from "../state/indexes";
import type { Work } from "../work";
import { completeKeys, hasDefaults, withDefaults } from "./defaults";
import { completed, fetchAll, findRows, lookupFor, type Search, wholeKeys } from "./find-rows";
import {
  type CollectionInput,
  hasRelations,
  type ItemInput,
  type Key,
  type ReferenceInput,
  type RowInput,
} from "./row-input";
import { searchToLink, searchToRemove } from "./searches";

/**
 * An input is applied strictly in order, since each part may depend on the one before. That would cost
 * statements for every item, so this first reads what it is going to need, level by level and all items at
 * once. It changes nothing and decides nothing: whatever it misses is read when its turn comes.
 */
export function prefetch(
  work: Work,
  editor: Editor,
  row: Row | undefined,
  input: RowInput,
): Promise<unknown> {
  return Promise.all([
    ...input.references.map((reference) => prefetchReference(work, editor, row, reference)),
    ...input.collections.map((collection) => prefetchCollection(work, editor, row, collection)),
  ]);
}

function prefetchReference(
  work: Work,
  editor: Editor,
  row: Row | undefined,
  { relation, item }: ReferenceInput,
): Promise<unknown> {
  const items = item ? [item] : [];
  if (relation.kind !== "parent") {
    return prefetchCollection(work, editor, row, { relation, replace: items });
  }
  return Promise.all([
    prefetchItems(work, editor, relation, row, items),
    row && !row.stub && lockParents(work, relation.foreignKey, [row]),
  ]);
}

async function prefetchCollection(
  work: Work,
  editor: Editor,
  owner: Row | undefined,
  { relation, replace, remove, append }: CollectionInput,
): Promise<void> {
  const items = replace ?? append;
  const [linked = [], leaving = []] = await Promise.all([
    items && prefetchItems(work, editor, relation, owner, items),
    remove && findNamed(searchToRemove(work, editor, relation, owner), remove).then(found),
    replace && owner && fetchChildren(work.store, relation.foreignKey, [owner], lockToRemove(relation)),
  ]);
  const byPairs = relation.kind === "junction" && owner && !replace;
  await Promise.all([
    relation.kind === "children" && linked.length > 0 && lockParents(work, relation.foreignKey, linked),
    byPairs && items && fetchPairs(work.store, relation, owner, linked, "none"),
    byPairs && remove && fetchPairs(work.store, relation, owner, leaving, lockToRemoveNamed(relation)),
    relation.keyBy && owner && items && fetchHolders(work, relation, owner, items, linked),
  ]);
  if (editor.byCaller && work.permissions.restricted) {
    await work.permissions.unmet([...linked, ...leaving].map((row) => demand(row, "update")));
  }
}

/** Gives the stored rows that the items name. Those that are to be updated need another lock than the rest. */
async function prefetchItems(
  work: Work,
  editor: Editor,
  relation: Relation,
  owner: Row | undefined,
  items: readonly ItemInput[],
): Promise<Row[]> {
  const groups = [...groupBy(items, ({ update }) => update !== undefined)];
  const rows = await Promise.all(
    groups.map(([updates, group]) =>
      prefetchAlike(searchToLink(work, editor, relation, owner, updates), group),
    ),
  );
  return ([] as Row[]).concat(...rows);
}

async function prefetchAlike(search: Search, items: readonly ItemInput[]): Promise<Row[]> {
  const { work, editor, entity } = search;
  const rows = await findItems(search, items);
  const inputs: RowInput[] = [];
  const deeper: Promise<unknown>[] = [];
  const follow = (row: Row | undefined, input: RowInput): void => {
    inputs.push(input);
    if (hasRelations(input)) deeper.push(prefetch(work, editor, row, input));
  };
  items.forEach((item, n) => {
    if ("input" in item && !rows[n]) follow(undefined, item.input);
    if (item.update) follow(rows[n], item.update);
  });
  if (inputs.length > 1) deeper.push(fetchNamedParents(work, entity, inputs));
  if (deeper.length > 0) await Promise.all(deeper);
  return found(rows);
}

async function findItems(search: Search, items: readonly ItemInput[]): Promise<(Row | undefined)[]> {
  const { work, editor } = search;
  const keys = items.map((item) => (item.kind === "connect" ? item.key : undefined));
  const inputs = items.map((item) => (item.kind === "connectOrCreate" ? item.input : undefined));
  const values = hasDefaults(search.entity)
    ? await Promise.all(inputs.map(async (input) => input && withDefaults(search, input)))
    : inputs.map((input) => input?.columns);
  const lookups = values.map((columns) => columns && wholeKeys(search, completed(search, columns)));
  const sought = found(lookups).flat();
  const [connected] = await Promise.all([
    findNamed(search, keys),
    sought.length > 0 && fetchAll(search, sought),
  ]);
  const rows = connected.map(
    (row, n) =>
      row ??
      (lookups[n] &&
        preferLinked(lookups[n].flatMap(({ index, cells }) => rowsAt(work.store, index, cells)))),
  );
  if (editor.byCaller && work.permissions.restricted) await work.permissions.filterReadable(found(rows));
  return rows;
}

/** Skips the keys that only a row yet to be made can complete. */
async function findNamed(search: Search, keys: readonly (Key | undefined)[]): Promise<(Row | undefined)[]> {
  const isWhole = (key: Key): boolean => lookupFor(search, key) !== undefined;
  const whole = hasDefaults(search.entity)
    ? await completeKeys(
        search,
        keys.map((key) => key ?? new Map()),
        isWhole,
      )
    : keys;
  const usable = whole.map((key, n) => (keys[n] && key && (search.owner ?? isWhole(key)) ? key : undefined));
  const rows = await findRows(search, found(usable));
  let next = 0;
  return usable.map((key) => key && rows[next++]);
}

function found<T>(items: readonly (T | undefined)[]): T[] {
  return items.filter((item) => item !== undefined);
}

/** The parents that inputs name by their foreign key's columns. */
async function fetchNamedParents(work: Work, entity: Entity, inputs: readonly RowInput[]): Promise<void> {
  const keys = entity.foreignKeys.filter(({ toParent }) => !mayLinkUnread(work, toParent));
  await Promise.all(
    keys.map((key) =>
      work.store.fetch(
        byReferenced(key),
        inputs.map(({ columns }) => key.columns.map((column) => columns.get(column))),
        { lock: lockToLink(key.toParent) },
      ),
    ),
  );
}

/** The members of a keyed collection whose keys the items would take. */
async function fetchHolders(
  work: Work,
  relation: CollectionRelation,
  owner: Row,
  items: readonly ItemInput[],
  named: readonly Row[],
): Promise<void> {
  const { keyBy, foreignKey } = relation;
  const index = byCollectionKey(relation);
  if (!keyBy || !index) return;
  const keys = new Set<Cell>(
    items.map(
      (item) => ("input" in item ? item.input.columns.get(keyBy) : undefined) ?? item.link?.get(keyBy),
    ),
  );
  for (const row of relation.kind === "children" ? named : []) {
    if (pointsAt(work.store, row, foreignKey, owner)) keys.delete(row.values[keyBy.index]);
    else keys.add(row.values[keyBy.index]);
  }
  const cells = owner.cells(foreignKey.referenced);
  await work.store.fetch(
    index,
    [...keys].map((key) => [...cells, key]),
    { lock: "write" },
  );
}

/** The owners that these rows are about to leave. */
async function lockParents(work: Work, foreignKey: ForeignKey, children: readonly Row[]): Promise<void> {
  await fetchParents(work.store, foreignKey, children);
  if (guardsOwner(foreignKey.toChildren)) {
    await work.store.load(
      children.flatMap((child) => parentOf(work.store, child, foreignKey) ?? []),
      "write",
    );
  }
}
