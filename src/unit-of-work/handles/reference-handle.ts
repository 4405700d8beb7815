import type { Reference } from "../../api/unit-of-work";
import { hasReleased, type Row } from "../../loading/row";
import { columnsShownByLink } from "../../model/field-access";
import type { ParentRelation, Relation } from "../../model/model";
import { demand, fieldDemand } from "../access/demands";
import { loadInOrder } from "../edits/collection-ref";
import type { Editor } from "../edits/editor";
import { InputWalker } from "../inputs/apply-input";
import { fetchParents, parentOf } from "../links/neighbours";
import type { Work } from "../work";
import { editing, handOutOne, reading } from "./calls";
import { parseItem } from "./parse-values";

export function referenceHandle(
  work: Work,
  editor: Editor,
  relation: Relation,
  owner: Row,
): Reference<object> {
  return {
    load: () =>
      reading(work, editor, async () => {
        const row =
          relation.kind === "parent"
            ? await loadParent(work, editor, relation, owner)
            : (await loadInOrder({ work, editor, relation, owner })).at(0)?.item;
        return handOutOne(work, editor, row);
      }),
    set: (item, { tag } = {}) =>
      editing(work, editor, () =>
        new InputWalker(work, editor, tag).setReference(owner, {
          relation,
          item: item === null ? null : parseItem(work, relation, item),
        }),
      ),
  };
}

async function loadParent(
  work: Work,
  editor: Editor,
  { foreignKey }: ParentRelation,
  child: Row,
): Promise<Row | undefined> {
  await Promise.all([work.store.load([child], "none"), fetchParents(work.store, foreignKey, [child])]);
  const parent = hasReleased(child, foreignKey) ? undefined : parentOf(work.store, child, foreignKey);
  if (!parent) return undefined;
  await work.store.load([parent], "none");
  if (!parent.visible) return undefined;
  if (!editor.byCaller) return parent;
  const unmet = await work.permissions.unmet([
    demand(parent, "read"),
    ...columnsShownByLink(foreignKey).map((column) => fieldDemand(child, column, "read")),
  ]);
  return unmet.length === 0 ? parent : undefined;
}
