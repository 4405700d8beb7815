import { groupBy } from "../../model/maps";
import type { Cell, Row } from "../../loading/row";
import type { CollectionRelation, Entity, ForeignKey, Relation } from "../../model/model";
import { lockToRemove, lockToRemoveNamed } from "../edits/collection-edits";
import { mayPresume, preferLinked } from "../edits/link-changes";
import type { Scope } from "../edits/scope";
import { fetchChildren, fetchPairs, fetchParents, parentOf, pointsAt, rowsAt } from "../links/neighbours";
import { guardsOwner, lockToLink } from "../links/stakes";
import { demand } from "../permissions";
import { byCollectionKey, byReferenced } from "../store/indexes";
import type { Work } from "../work";
import { completed, fetchAll, findRows, lookupFor, type Search, wholeKeys } from "./find-rows";
import { type CollectionInput, hasRelations, type ItemInput, type Key, type RowInput } from "./row-input";
import { searchToLink, searchToRemove } from "./searches";

/**
 * An input is applied strictly in order, since each part may depend on the one before. That would cost
 * statements for every item, so this first reads what it is going to need, level by level and all items at
 * once. It changes nothing and decides nothing: whatever it misses is read when its turn comes.
 */
export async function prefetch(
  work: Work,
  scope: Scope,
  row: Row | undefined,
  input: RowInput,
): Promise<void> {
  await Promise.all([
    ...input.references.map(async ({ relation, item }) => {
      if (relation.kind === "children")
        return prefetchCollection(work, scope, row, { relation, replace: item ? [item] : [] });
      await Promise.all([
        item && prefetchItems(work, scope, relation, row, [item]),
        row && !row.stub && lockParents(work, relation.foreignKey, [row]),
      ]);
    }),
    ...input.collections.map((collection) => prefetchCollection(work, scope, row, collection)),
  ]);
}

async function prefetchCollection(
  work: Work,
  scope: Scope,
  owner: Row | undefined,
  { relation, replace, remove, append }: CollectionInput,
): Promise<void> {
  const [linked, removed] = await Promise.all([
    prefetchItems(work, scope, relation, owner, replace ?? append ?? []),
    findKnown(searchToRemove(work, scope, relation, owner), remove ?? []),
    replace && owner && fetchChildren(work, relation.foreignKey, [owner], lockToRemove(relation)),
  ]);
  const leaving = removed.filter((row) => row !== undefined);
  const pairs = relation.kind === "junction" && owner && !replace;
  await Promise.all([
    relation.kind === "children" && lockParents(work, relation.foreignKey, linked),
    pairs && fetchPairs(work, relation, owner, linked, "none"),
    pairs && fetchPairs(work, relation, owner, leaving, lockToRemoveNamed(relation)),
    owner && fetchHolders(work, relation, owner, replace ?? append ?? [], linked),
  ]);
  if (scope.byCaller && work.permissions.restricted)
    await work.permissions.unmet([...linked, ...leaving].map((row) => demand(row, "update")));
}

/** Gives the stored rows that the items name. */
async function prefetchItems(
  work: Work,
  scope: Scope,
  relation: Relation,
  owner: Row | undefined,
  items: readonly ItemInput[],
): Promise<Row[]> {
  const groups = [...groupBy(items, ({ update }) => update !== undefined)];
  const found = await Promise.all(
    groups.map(async ([updates, group]) => {
      const rows = await findItems(searchToLink(work, scope, relation, owner, updates), group);
      const inputs = group.flatMap((item, n) => [
        ...("input" in item && !rows[n] ? [{ row: undefined, input: item.input }] : []),
        ...(item.update ? [{ row: rows[n], input: item.update }] : []),
      ]);
      await Promise.all([
        fetchNamedParents(
          work,
          relation.target,
          inputs.map(({ input }) => input),
        ),
        ...inputs
          .filter(({ input }) => hasRelations(input))
          .map(({ row, input }) => prefetch(work, scope, row, input)),
      ]);
      return rows.filter((row) => row !== undefined);
    }),
  );
  return found.flat();
}

async function findItems(search: Search, items: readonly ItemInput[]): Promise<(Row | undefined)[]> {
  const keys = items.map((item) => (item.kind === "connect" ? item.key : undefined));
  const lookups = items.map((item) =>
    item.kind === "connectOrCreate" ? wholeKeys(search, completed(search, item.input.columns)) : undefined,
  );
  const [connected] = await Promise.all([
    findKnown(search, keys),
    fetchAll(
      search,
      lookups.flatMap((each) => each ?? []),
    ),
  ]);
  const rows = connected.map(
    (row, n) =>
      row ?? preferLinked(lookups[n]?.flatMap(({ index, cells }) => rowsAt(search.work, index, cells)) ?? []),
  );
  if (search.scope.byCaller && search.work.permissions.restricted)
    await search.work.permissions.filterReadable(rows.filter((row) => row !== undefined));
  return rows;
}

/** Skips the keys that only a row yet to be made can complete. */
async function findKnown(search: Search, keys: readonly (Key | undefined)[]): Promise<(Row | undefined)[]> {
  const usable = keys.map((key) => (key && (search.owner ?? lookupFor(search, key)) ? key : undefined));
  const rows = await findRows(
    search,
    usable.filter((key) => key !== undefined),
  );
  let next = 0;
  return usable.map((key) => key && rows[next++]);
}

/** The parents that inputs name by their foreign key's columns. */
async function fetchNamedParents(work: Work, entity: Entity, inputs: readonly RowInput[]): Promise<void> {
  const keys = entity.foreignKeys.filter(({ toParent }) => inputs.length > 1 && !mayPresume(work, toParent));
  await Promise.all(
    keys.map((key) =>
      work.stored.fetch(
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
  found: readonly Row[],
): Promise<void> {
  const { keyBy, foreignKey } = relation;
  const index = byCollectionKey(relation);
  if (!keyBy || !index) return;
  const keys = new Set<Cell>(
    items.map(
      (item) => ("input" in item ? item.input.columns.get(keyBy) : undefined) ?? item.link?.get(keyBy),
    ),
  );
  for (const row of relation.kind === "children" ? found : []) {
    if (pointsAt(row, foreignKey, owner)) keys.delete(row.values[keyBy.index]);
    else keys.add(row.values[keyBy.index]);
  }
  const cells = owner.cells(foreignKey.referenced);
  await work.stored.fetch(
    index,
    [...keys].map((key) => [...cells, key]),
    { lock: "write" },
  );
}

/** The owners that these rows are about to leave. */
async function lockParents(work: Work, foreignKey: ForeignKey, children: readonly Row[]): Promise<void> {
  await fetchParents(work, foreignKey, children);
  if (guardsOwner(foreignKey.toChildren))
    await work.stored.hold(
      children.flatMap((child) => parentOf(work, child, foreignKey) ?? []),
      "write",
    );
}
