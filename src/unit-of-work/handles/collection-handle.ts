import type { AppendOptions, Collection, CollectionChanges, EditOptions } from "../../api/unit-of-work";
import type { Row } from "../../loading/row";
import { isSoftDeleted } from "../../model/soft-delete";
import { fromProperty } from "../../sql/values/codecs";
import { move, pop, remove } from "../edits/collection-edits";
import { type CollectionRef, loadInOrder, readableMembers } from "../edits/collection-ref";
import { InputWalker } from "../inputs/apply-input";
import { findRows } from "../inputs/find-rows";
import type { CollectionInput } from "../inputs/row-input";
import { findHolders, findMembers } from "../links/members";
import { addedAndRemoved } from "../state/collection-diffs";
import { editing, handOut, handOutOne, reading } from "./calls";
import { knownRow } from "./known-row";
import { itemList, parseColumns, parseItems, parseValues } from "./parse-values";

export function collectionHandle(collection: CollectionRef): Collection<object> {
  const { work, editor, relation, owner } = collection;
  const objectsOf = (rows: readonly Row[]): Promise<object[]> => handOut(work, editor, rows);
  const rowsOf = (items: readonly unknown[]): Row[] =>
    items.flatMap((item) => (item === null ? [] : (knownRow(work, item, relation.target) ?? [])));
  const membersAmong = async (rows: readonly Row[]): Promise<Row[]> =>
    (await readableMembers(collection, await findMembers(work.store, relation, owner, rows, "none"))).map(
      ({ item }) => item,
    );
  const edit = async (input: Omit<CollectionInput, "relation">, tag: unknown): Promise<void> => {
    await new InputWalker(work, editor, tag).editCollection(owner, { relation, ...input });
  };

  return {
    load: () =>
      reading(work, editor, async () => objectsOf((await loadInOrder(collection)).map(({ item }) => item))),
    has: (item) => reading(work, editor, async () => (await membersAmong(rowsOf([item]))).length > 0),
    count: () => reading(work, editor, () => countMembers(collection)),
    get: (key) =>
      reading(work, editor, async () => {
        const [member] = relation.keyBy
          ? await holderOf(collection, key)
          : await membersAmong(await rowsByKey(collection, key));
        await work.store.load(member ? [member] : [], "none");
        return handOutOne(work, editor, member);
      }),
    append: (items, { at, link, tag }: AppendOptions = {}) =>
      editing(work, editor, () => {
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
      editing(work, editor, () =>
        remove({ ...collection, tag }, [...new Set(rowsOf(itemList(work, relation, items)))]),
      ),
    replace: (items, { tag }: EditOptions = {}) =>
      editing(work, editor, () => edit({ replace: parseItems(work, relation, items) }, tag)),
    clear: ({ tag }: EditOptions = {}) => editing(work, editor, () => edit({ replace: [] }, tag)),
    move: (item, to) => editing(work, editor, () => move(collection, rowsOf([item]).at(0), to)),
    pop: (index = -1) =>
      editing(work, editor, async () => {
        const item = await pop(collection, index);
        return handOutOne(work, editor, item);
      }),
    changes: () =>
      reading(work, editor, async (): Promise<CollectionChanges<object>> => {
        const changed = addedAndRemoved(work.state.operationDiffs.all().at(relation, owner));
        await work.store.load([...changed.added, ...changed.removed], "none");
        const seen = (rows: Row[]): Promise<readonly Row[]> | Row[] =>
          editor.byCaller ? work.permissions.filterReadable(rows) : rows;
        const [added, removed] = await Promise.all([seen(changed.added), seen(changed.removed)]);
        return { added: await objectsOf(added), removed: await objectsOf(removed) };
      }),
  };
}

async function countMembers({ work, editor, relation, owner }: CollectionRef): Promise<number> {
  const wasVisible = owner.stored && !isSoftDeleted(owner.entity, owner.stored);
  const stored = wasVisible ? await work.readers.for(editor.byCaller).count({ owner, relation }, ALL) : 0;
  return owner.visible ? stored + (work.state.unflushedDiffs.all().at(relation, owner)?.growth ?? 0) : 0;
}

const ALL = {};

async function holderOf(collection: CollectionRef, key: unknown): Promise<(Row | undefined)[]> {
  const { work, relation, owner } = collection;
  const memberKeys = relation.keyBy ? [{ owner, key: fromProperty(relation.keyBy, key) }] : [];
  const [holders] = await findHolders(work.store, relation, memberKeys, "none");
  return (await readableMembers(collection, holders)).map(({ item }) => item);
}

async function rowsByKey({ work, editor, relation, owner }: CollectionRef, key: unknown): Promise<Row[]> {
  const entity = relation.target;
  const values = typeof key === "object" && key !== null ? key : { [entity.primaryKey[0].name]: key };
  const rows = await findRows({ work, editor, entity, lock: "none", relation, owner }, [
    parseColumns(entity, values),
  ]);
  return rows.filter((row) => row !== undefined);
}
