import type { Reference } from "../../api/unit-of-work";
import { hasReleased, type Row } from "../../loading/row";
import type { ChildRelation, ParentRelation } from "../../model/model";
import type { Scope } from "../edits/editor";
import { loadInOrder } from "../edits/collection-ref";
import { InputRun } from "../inputs/apply-input";
import { fetchParents, parentOf } from "../links/neighbours";
import { expose, type Work } from "../work";
import { editing, reading } from "./calls";
import { parseItem } from "./parse-values";

export function referenceHandle(
  work: Work,
  scope: Scope,
  relation: ParentRelation | ChildRelation,
  owner: Row,
): Reference<object> {
  return {
    load: () =>
      reading(work, async () => {
        const row =
          relation.kind === "parent"
            ? await loadParent(work, scope, relation, owner)
            : (await loadInOrder({ work, scope, relation, owner })).at(0)?.item;
        return row ? expose(work, scope, row) : null;
      }),
    set: (item, { tag } = {}) =>
      editing(work, scope, () =>
        new InputRun(work, scope, tag).setReference(owner, {
          relation,
          item: item === null ? null : parseItem(work, relation, item),
        }),
      ),
  };
}

async function loadParent(
  work: Work,
  scope: Scope,
  { foreignKey }: ParentRelation,
  child: Row,
): Promise<Row | undefined> {
  await Promise.all([work.stored.hold([child], "none"), fetchParents(work, foreignKey, [child])]);
  const parent = hasReleased(child, foreignKey) ? undefined : parentOf(work, child, foreignKey);
  if (!parent) return undefined;
  await work.stored.hold([parent], "none");
  const seen = !scope.byCaller || (await work.permissions.filterReadable([parent])).length > 0;
  return seen && parent.visible ? parent : undefined;
}
