import type { Row } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import { isFixedByDefault } from "../../model/lookups";
import type { Column, Relation } from "../../model/model";
import { selectDefaults } from "../../sql/writes/lookups";
import { demand, fieldDemand, softDeleteDemands } from "../access/demands";
import type { Editor } from "../edits/editor";
import { restoreRow } from "../edits/row-edits";
import { isUnused } from "../orphans/shared-orphans";
import { readUnread } from "../store/unread-columns";
import type { Work } from "../work";

// A row that the server soft-deleted as an orphan keeps its key. So that naming the key again does not fail for ever,
// the row comes back in place of a new one. That must give the caller nothing that they could not have made.

/** Who names the key, and for which collection. */
interface Naming {
  readonly work: Work;
  readonly editor: Editor;
  readonly relation?: Relation;
  readonly owner?: Row;
}

/** `key` has the columns that the row was found by. */
export async function mayComeBack(naming: Naming, row: Row, key: readonly Column[]): Promise<boolean> {
  const { work, editor, relation, owner } = naming;
  if (editor.byCaller && !(await couldWriteFields(work, row, key))) return false;
  if (relation?.kind !== "children" || !owner) return isUnused(work.store, row);
  const action = `change ${relation.label}`;
  const demands = [
    { row: owner, rule: relation.access, action },
    { row, rule: relation.inverse.access, action },
  ];
  if (editor.byCaller) await work.permissions.require(demands);
  return true;
}

/** It takes the right to create a row. But the row is a stored one, so an update of it is also judged as it was. */
export async function restoreInPlaceOfNew({ work, editor }: Naming, row: Row): Promise<void> {
  if (editor.byCaller) work.permissions.requireLater(demand(row, "create"));
  await restoreRow(work, { ...editor, byCaller: false }, row);
}

/** Each field is one that the caller may write, or holds what a new row would get without their naming it. */
async function couldWriteFields(work: Work, row: Row, key: readonly Column[]): Promise<boolean> {
  const { permissions } = work;
  if ((await permissions.unmet(softDeleteDemands(row))).length > 0) return false;
  const ruled = row.entity.columns.filter(
    ({ access, managed, generated }) => access && !managed && !generated,
  );
  const unwritable = await permissions.unmet(ruled.map((column) => fieldDemand(row, column, "write")));
  for (const column of unwritable.flatMap((each) => each.column ?? [])) {
    if (key.includes(column)) {
      if (isFixedByDefault(column)) continue;
      return false;
    }
    // Were a value that the caller cannot read compared, the outcome would tell whether it is the default.
    const isReadable = (await permissions.filterReadable([row], [column])).length > 0;
    if (!isReadable || column.sequential) return false;
    await readUnread(work.store, [row], (each) => each === column);
    if ((await defaultOf(work, column)) !== row.values[column.index]) return false;
  }
  return true;
}

async function defaultOf({ store, valueRules }: Work, column: Column): Promise<Raw> {
  const byRule = (await valueRules.evaluate("default", [column])).get(column);
  if (byRule !== undefined || !column.defaultSql) return byRule ?? null;
  const [[value]] = await store.connection.query(selectDefaults(column, 1));
  return value;
}
