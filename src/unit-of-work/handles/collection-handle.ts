import type { AppendOptions, Collection, CollectionChanges, EditOptions } from "../../api/unit-of-work";
import type { Row } from "../../loading/row";
import { fromProperty } from "../../sql/values/codecs";
import { addedAndRemoved } from "../state/collection-diffs";
import { move, pop, remove } from "../edits/collection-edits";
import { loadInOrder, readableMembers, type Target } from "../edits/collection-ref";
import { InputRun } from "../inputs/apply-input";
import { findRows } from "../inputs/find-rows";
import type { CollectionInput } from "../inputs/row-input";
import { findHolders, findMembers } from "../links/members";
import { expose } from "../work";
import { editing, reading } from "./calls";
import { knownRow } from "./known-row";
import { itemList, parseColumns, parseItems, parseValues } from "./parse-values";

export function collectionHandle(target: Target): Collection<object> {
  const { work, scope, relation, owner } = target;
  const objectOf = (row: Row): object => expose(work, scope, row);
  const rowsOf = (items: readonly unknown[]): Row[] =>
    items.flatMap((item) => (item === null ? [] : (knownRow(work, item, relation.target) ?? [])));
  const membersAmong = async (rows: readonly Row[]): Promise<Row[]> =>
    (await readableMembers(target, await findMembers(work, relation, owner, rows, "none"))).map(
      ({ item }) => item,
    );
  const edit = async (input: Omit<CollectionInput, "relation">, tag: unknown): Promise<void> => {
    await new InputRun(work, scope, tag).editCollection(owner, { relation, ...input });
  };

  return {
    load: () => reading(work, async () => (await loadInOrder(target)).map(({ item }) => objectOf(item))),
    has: (item) => reading(work, async () => (await membersAmong(rowsOf([item]))).length > 0),
    count: () => reading(work, () => countMembers(target)),
    get: (key) =>
      reading(work, async () => {
        const [member] = relation.keyBy
          ? await holderOf(target, key)
          : await membersAmong(await rowsByKey(target, key));
        await work.stored.hold(member ? [member] : [], "none");
        return member ? objectOf(member) : null;
      }),
    append: (items, { at, link, tag }: AppendOptions = {}) =>
      editing(work, scope, () => {
        if (link && relation.kind !== "junction") {
          throw new TypeError(`${relation.label} has no junction, so it takes no link values.`);
        }
        const values =
          link && parseValues(work, { entity: relation.foreignKey.child }, link, "update").columns;
        return edit(
          { append: parseItems(work, relation, items).map((item) => ({ ...item, link: values })), at },
          tag,
        );
      }),
    remove: (items, { tag }: EditOptions = {}) =>
      editing(work, scope, () =>
        remove({ ...target, tag }, [...new Set(rowsOf(itemList(work, relation, items)))]),
      ),
    replace: (items, { tag }: EditOptions = {}) =>
      editing(work, scope, () => edit({ replace: parseItems(work, relation, items) }, tag)),
    clear: ({ tag }: EditOptions = {}) => editing(work, scope, () => edit({ replace: [] }, tag)),
    move: (item, to) => editing(work, scope, () => move(target, rowsOf([item]).at(0), to)),
    pop: (index = -1) =>
      editing(work, scope, async () => {
        const item = await pop(target, index);
        return item ? objectOf(item) : null;
      }),
    changes: () =>
      reading(work, async (): Promise<CollectionChanges<object>> => {
        const changed = addedAndRemoved(work.tallies.operation.all().at(relation, owner));
        await work.stored.hold([...changed.added, ...changed.removed], "none");
        const seen = (rows: Row[]): Promise<readonly Row[]> | Row[] =>
          scope.byCaller ? work.permissions.filterReadable(rows) : rows;
        const [added, removed] = await Promise.all([seen(changed.added), seen(changed.removed)]);
        return { added: added.map(objectOf), removed: removed.map(objectOf) };
      }),
  };
}

async function countMembers({ work, scope, relation, owner }: Target): Promise<number> {
  const { softDelete } = owner.entity;
  const wasVisible = owner.stored && (!softDelete || owner.stored[softDelete.index] === null);
  const stored = wasVisible ? await work.readerFor(scope.byCaller).count({ owner, relation }, ALL) : 0;
  return owner.visible ? stored + (work.tallies.unflushed.all().at(relation, owner)?.growth ?? 0) : 0;
}

const ALL = {};

async function holderOf(target: Target, key: unknown): Promise<(Row | undefined)[]> {
  const { work, relation, owner } = target;
  const slots = relation.keyBy ? [{ owner, key: fromProperty(relation.keyBy, key) }] : [];
  const [holders] = await findHolders(work, relation, slots, "none");
  return (await readableMembers(target, holders)).map(({ item }) => item);
}

async function rowsByKey({ work, scope, relation, owner }: Target, key: unknown): Promise<Row[]> {
  const entity = relation.target;
  const values = typeof key === "object" && key !== null ? key : { [entity.primaryKey[0].name]: key };
  const rows = await findRows({ work, scope, entity, lock: "none", relation, owner }, [
    parseColumns(entity, values),
  ]);
  return rows.filter((row) => row !== undefined);
}
