import { mapKeyAt, mapKeyOf } from "../../../loading/map-key";
import { givenParent, isCompleteAt, isConcrete } from "../../../loading/row";
import { groupBy } from "../../../model/maps";
import type { Column, ForeignKey, UniqueKey } from "../../../model/model";
import { affects, awaitsKey, sameShape, valuesAfter, type Write } from "../write";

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
  const byEntity = groupBy(writes, ({ row }) => row.entity);
  let dependencies: Dependency[] = [];
  for (const [entity, group] of byEntity) {
    for (const key of entity.foreignKeys) {
      const parents = byEntity.get(key.parent);
      if (parents) dependencies = dependencies.concat(throughForeignKey(key, group, parents));
    }
    for (const key of entity.uniqueKeys) dependencies = dependencies.concat(throughUniqueKey(key, group));
  }
  return dependencies;
}

function throughForeignKey(
  constraint: ForeignKey,
  children: readonly Write[],
  parents: readonly Write[],
): Dependency[] {
  const { columns, referenced } = constraint;
  const byRow = new Map(parents.map((write) => [write.row, write]));
  const vacated = holdersLeaving(parents, referenced);
  const dependencies: Dependency[] = [];
  for (const child of children) {
    const { row, kind } = child;
    // With no constraint to satisfy, a child waits only for a key that its parent's insert has yet to give.
    if (constraint.byRule && (kind === "delete" || !awaitsKey(child))) continue;
    const given = kind === "delete" ? undefined : givenParent(row, constraint);
    const arriving = given && byRow.get(given);
    const leaving =
      row.stored && !constraint.byRule && affects(child, columns)
        ? vacated.get(mapKeyAt(row.stored, columns, referenced))
        : undefined;
    if (arriving && affects(arriving, referenced)) {
      const together = arriving === leaving || insertsTogether(arriving, child, constraint);
      dependencies.push({ reason: "parentArrives", constraint, first: arriving, second: child, together });
    }
    if (leaving && leaving !== arriving) {
      const together = leaving === child || (kind === "delete" && sameShape(child, leaving));
      dependencies.push({ reason: "childLeaves", constraint, first: child, second: leaving, together });
    }
  }
  return dependencies;
}

function throughUniqueKey(constraint: UniqueKey, writes: readonly Write[]): Dependency[] {
  const { columns } = constraint;
  // Positions need no order, since they are parked while the writes run.
  if (writes.length < 2 || columns.some(({ managed }) => managed === "position")) return [];
  const takers = writes.filter(
    (write) => write.kind !== "delete" && affects(write, columns) && isCompleteAt(write.values, columns),
  );
  if (takers.length === 0) return [];
  const freed = holdersLeaving(writes, columns);
  const dependencies: Dependency[] = [];
  for (const second of freed.size > 0 ? takers : []) {
    const cells = valuesAfter(second, columns);
    const first = cells && freed.get(mapKeyOf(columns, cells));
    if (first && first !== second) {
      dependencies.push({ reason: "valueIsFreed", constraint, first, second, together: false });
    }
  }
  return dependencies;
}

/** The writes that give up their stored values in `columns`, by those values. */
function holdersLeaving(writes: readonly Write[], columns: readonly Column[]): Map<string, Write> {
  const holders = new Map<string, Write>();
  for (const write of writes) {
    const { stored } = write.row;
    if (!stored || !affects(write, columns) || !isCompleteAt(stored, columns)) continue;
    const mapKey = mapKeyAt(stored, columns);
    if (!holders.has(mapKey)) holders.set(mapKey, write);
  }
  return holders;
}

function insertsTogether(parent: Write, child: Write, { columns }: ForeignKey): boolean {
  if (child.kind !== "insert" || !sameShape(parent, child)) return false;
  const cells = valuesAfter(child, columns);
  return cells !== undefined && isConcrete(cells);
}
