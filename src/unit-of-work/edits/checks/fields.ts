import type { Row } from "../../../loading/row";
import { memoize } from "../../../model/maps";
import type { Column, Entity, ForeignKey } from "../../../model/model";
import { fieldDemand } from "../../access/demands";
import type { Origin } from "../../state/origin";
import type { Work } from "../../work";
import type { Plan } from "../plan";
import { keysThrough, type Step } from "../step";

const ruledColumns = memoize(({ columns }: Entity) => columns.filter(({ access }) => access));

/** Refuses a plan that sets a field which the caller may not write, by whatever route. */
export async function checkFields(work: Work, plan: Plan, steps: readonly Step[]): Promise<void> {
  const demands = steps.flatMap((step) =>
    ruledColumns(step.row.entity)
      .filter((column) => isSetByCaller(work, plan, step, column))
      .map((column) => fieldDemand(step.row, column, "write")),
  );
  await work.permissions.requireThroughout(demands);
}

/** For columns that the caller sets outside a step: those of a new row, or of a link that is there already. */
export async function requireWritable(
  { permissions }: Work,
  { byCaller }: Origin,
  row: Row,
  columns: Iterable<Column>,
): Promise<void> {
  if (!byCaller) return;
  const ruled = [...columns].filter(({ access }) => access);
  await permissions.requireThroughout(ruled.map((column) => fieldDemand(row, column, "write")));
}

/**
 * For an edit whose outcome depends on what these columns hold, such as appending an item that is a member already.
 * Where the caller cannot read them, it needs the right to write them, so that a right guess fails like a wrong one.
 */
export async function requireNoGuess(
  { permissions }: Work,
  { byCaller }: Origin,
  rows: readonly Row[],
  columns: readonly Column[],
): Promise<void> {
  if (!byCaller) return;
  const unreadable = await permissions.unmet(
    rows.flatMap((row) => columns.map((column) => fieldDemand(row, column, "read"))),
  );
  await permissions.require(
    unreadable.flatMap(({ row, column }) => (column ? fieldDemand(row, column, "write") : [])),
  );
}

/** The columns that say which parent a row has. A tenant's column in a composite key says no such thing. */
export function parentColumns({ columns, referenced, linkingColumns }: ForeignKey): readonly Column[] {
  if (columns.length === 1) return linkingColumns;
  const common = columns.filter((column, n) => column.readOnly || referenced[n].access);
  return linkingColumns.filter((column) => !common.includes(column));
}

function isSetByCaller({ valueRules }: Work, { edit }: Plan, step: Step, column: Column): boolean {
  const { row } = step;
  if (step.setByServer?.includes(column)) return false;
  const changes = step.changes([column]);
  // Reading these is no condition for deleting or moving a row, so only a `write` rule of their own counts.
  if (column.managed === "softDelete") {
    // Deleting a row for good leaves the column as it is, but must be no way round its rule.
    return (changes || step.deletes) && column.access?.write !== undefined;
  }
  if (column.managed === "position") return step.reordered;
  if (column.managed ?? column.generated) return false;
  if (step.deletes || valueRules.areDefaults(row, [column], step)) return false;
  if (edit.isRevert) return !column.onUpdate && (row.stored ? changes : step.values[column.index] !== null);
  if (row.state === "draft") return step.values[column.index] !== undefined;
  // Naming it is enough. If the value that it holds were let through, the refusal would tell a wrong guess.
  if (changes || step.named?.includes(column)) return true;
  return keysThrough(column).some((key) => step.relinks(key) && parentColumns(key).includes(column));
}
