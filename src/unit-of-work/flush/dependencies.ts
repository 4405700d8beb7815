import { entryOf, groupBy } from "../../model/maps";
import { isConcrete } from "../../loading/row";
import { tokenOf } from "../../loading/token";
import type { Column } from "../../model/column";
import type { ForeignKey, UniqueKey } from "../../model/model";
import { affects, claimedBy, shapeOf, type Write } from "./write";

/** One write that a constraint wants before another. */
export type Dependency = {
  readonly first: Write;
  readonly second: Write;
  /** One statement can do both, because foreign keys are checked when it ends. */
  readonly together: boolean;
} & (
  | { readonly reason: "parentArrives"; readonly constraint: ForeignKey }
  | { readonly reason: "childLeaves"; readonly constraint: ForeignKey }
  | { readonly reason: "valueIsFreed"; readonly constraint: UniqueKey }
);

export function findDependencies(writes: readonly Write[]): Dependency[] {
  if (writes.length < 2 && !writes.at(0)?.row.parents) return [];
  const byRow = new Map(writes.map((write) => [write.row, write]));
  const byEntity = groupBy(writes, ({ row }) => row.entity);
  const dependencies: Dependency[] = [];

  for (const [entity, group] of byEntity) {
    for (const constraint of entity.foreignKeys) {
      const parents = byEntity.get(constraint.parent);
      if (!parents) continue;
      const vacated = holdersLeaving(parents, constraint.referenced);
      for (const child of group) {
        const given = child.kind === "delete" ? undefined : child.row.parents?.get(constraint);
        const arriving = given && byRow.get(given);
        const leaving =
          vacated.size > 0 && affects(child, constraint.columns)
            ? holderAt(vacated, child, constraint.columns, constraint.referenced)
            : undefined;
        if (arriving && affects(arriving, constraint.referenced)) {
          const together = arriving === leaving || insertsTogether(arriving, child, constraint);
          dependencies.push({
            reason: "parentArrives",
            constraint,
            first: arriving,
            second: child,
            together,
          });
        }
        if (leaving && leaving !== arriving) {
          const together =
            leaving === child ||
            (entity === constraint.parent && child.kind === "delete" && leaving.kind === "delete");
          dependencies.push({ reason: "childLeaves", constraint, first: child, second: leaving, together });
        }
      }
    }
    // Positions need no order, since they are parked while the writes run.
    for (const constraint of entity.uniqueKeys.filter(({ columns }) =>
      columns.every(({ managed }) => managed !== "position"),
    )) {
      const { columns } = constraint;
      const freed = holdersLeaving(group, columns);
      for (const second of freed.size > 0 ? group : []) {
        const cells = affects(second, columns) ? claimedBy(second, columns) : undefined;
        const first = cells && freed.get(tokenOf(columns, cells));
        if (first && first !== second)
          dependencies.push({ reason: "valueIsFreed", constraint, first, second, together: false });
      }
    }
  }
  return dependencies;
}

/** The writes that give up their stored values in `columns`, by those values. */
function holdersLeaving(writes: readonly Write[], columns: readonly Column[]): Map<string, Write> {
  const holders = new Map<string, Write>();
  for (const write of writes) {
    const cells = write.row.storedValues(columns);
    if (affects(write, columns) && isConcrete(cells)) entryOf(holders, tokenOf(columns, cells), () => write);
  }
  return holders;
}

function holderAt(
  holders: ReadonlyMap<string, Write>,
  { row }: Write,
  columns: readonly Column[],
  comparedAs: readonly Column[],
): Write | undefined {
  return holders.get(tokenOf(comparedAs, row.storedValues(columns)));
}

function insertsTogether(parent: Write, child: Write, { columns }: ForeignKey): boolean {
  const cells = claimedBy(child, columns);
  return (
    child.kind === "insert" &&
    parent.row.entity === child.row.entity &&
    shapeOf(parent) === shapeOf(child) &&
    cells !== undefined &&
    isConcrete(cells)
  );
}
