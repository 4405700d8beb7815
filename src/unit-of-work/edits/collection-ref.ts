import type { Row } from "../../loading/row";
import { columnsShownByRelation } from "../../model/field-access";
import type { CollectionRelation, Column } from "../../model/model";
import { inOrder, loadMembers, type Member } from "../links/members";
import { byPrimaryKey } from "../state/indexes";
import type { Work } from "../work";
import type { Editor } from "./editor";

/** One owner's collection, in the hands of one user of the unit of work. */
export interface CollectionRef {
  readonly work: Work;
  readonly editor: Editor;
  readonly relation: CollectionRelation;
  readonly owner: Row;
  readonly tag?: unknown;
  /** Through a proxy: the column that must be readable for a member to be seen. */
  readonly seenBy?: Column;
}

/** The members that the editor may see, read in full and in their order. */
export async function loadInOrder(collection: CollectionRef): Promise<readonly Member[]> {
  const { work, relation, owner } = collection;
  return readableMembers(
    collection,
    inOrder(work.store, relation, owner, await loadMembers(work.store, relation, owner, "none", true)),
  );
}

export async function readableMembers(
  { work, editor, relation, seenBy }: CollectionRef,
  all: readonly Member[],
): Promise<readonly Member[]> {
  if (!editor.byCaller) return all;
  const members =
    work.hasSettings && relation.target.rowSecurity ? await admittedByPolicy(work, relation, all) : all;
  if (!work.permissions.restricted) return members;
  const rows = members.flatMap(({ item, carrier }) => [item, carrier]);
  const columns = [...columnsShownByRelation(relation), ...(seenBy ? [seenBy] : [])];
  const seen = new Set(await work.permissions.filterReadable(rows, columns));
  return members.filter(({ item, carrier }) => seen.has(item) && seen.has(carrier));
}

/** A junction with no policy of its own also names the items that row security hides. Those stay stubs when read. */
async function admittedByPolicy(
  { store }: Work,
  { target }: CollectionRelation,
  members: readonly Member[],
): Promise<Member[]> {
  const keys = members
    .filter(({ item }) => item.stub)
    .map(({ item }) => item.storedValues(target.primaryKey));
  await store.fetch(byPrimaryKey(target), keys, { lock: "none" });
  return members.filter(({ item }) => !item.stub);
}
