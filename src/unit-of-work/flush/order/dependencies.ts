import { givenParent, isCompleteAt, isConcrete, pick } from "../../../loading/row";
import { groupBy } from "../../../model/maps";
import type { Column, Entity, ForeignKey, UniqueIndex, UniqueKey } from "../../../model/model";
import type { Index } from "../../../sql/writes/lookups";
import type { Equality } from "../../state/equality";
import { byUniqueIndexes } from "../../state/indexes";
import type { Store } from "../../store/store";
import { affects, awaitsKey, goesRowByRow, resolved, sameShape, valuesAfter, type Write } from "../write";

/** One write that a constraint wants before another. */
export type Dependency = {
  readonly first: Write;
  readonly second: Write;
  /** One statement can do both, because foreign keys are checked when it ends. */
  readonly together: boolean;
} & (
  | { readonly reason: "parentArrives"; readonly constraint: ForeignKey }
  | { readonly reason: "childLeaves"; readonly constraint: ForeignKey }
  | { readonly reason: "valueIsFreed"; readonly constraint: UniqueKey | UniqueIndex }
);

/** `isParked` tells the position columns that need no order, since their rows are out of the way while the writes run. */
export async function findDependencies(
  store: Store,
  writes: readonly Write[],
  isParked: (column: Column) => boolean,
): Promise<Dependency[]> {
  if (writes.length < 2) return [];
  const byEntity = groupBy(writes, ({ row }) => row.entity);
  const throughIndexes = [...byEntity].flatMap(([entity, group]) =>
    byUniqueIndexes(entity)
      .filter(({ columns }) => !columns.some(isParked))
      .map((index) => throughUniqueIndex(store, index, group)),
  );
  const found = await Promise.all([
    store.compared(() => throughKeys(store.state.equality, byEntity, isParked)),
    ...throughIndexes,
  ]);
  return found.flat();
}

function throughKeys(
  equality: Equality,
  byEntity: ReadonlyMap<Entity, readonly Write[]>,
  isParked: (column: Column) => boolean,
): Dependency[] {
  let dependencies: Dependency[] = [];
  for (const [entity, group] of byEntity) {
    for (const key of entity.foreignKeys) {
      const parents = byEntity.get(key.parent);
      if (parents) dependencies = dependencies.concat(throughForeignKey(equality, key, group, parents));
    }
    for (const key of entity.uniqueKeys) {
      if (!key.columns.some(isParked)) {
        dependencies = dependencies.concat(throughUniqueKey(equality, key, group));
      }
    }
  }
  return dependencies;
}

function throughForeignKey(
  equality: Equality,
  constraint: ForeignKey,
  children: readonly Write[],
  parents: readonly Write[],
): Dependency[] {
  const { columns, referenced } = constraint;
  const byRow = new Map(parents.map((write) => [write.row, write]));
  const vacated = holdersLeaving(equality, parents, referenced);
  const dependencies: Dependency[] = [];
  for (const child of children) {
    const { row, kind } = child;
    // With no constraint to satisfy, a child waits only for a key that its parent's insert has yet to give.
    if (constraint.byRule && (kind === "delete" || !awaitsKey(child))) continue;
    const given = kind === "delete" ? undefined : givenParent(row, constraint);
    const arriving = given && byRow.get(given);
    const leaving =
      row.stored && !constraint.byRule && affects(child, columns)
        ? vacated.get(equality.keyOf(referenced, pick(row.stored, columns)))
        : undefined;
    if (arriving && affects(arriving, referenced)) {
      const together = arriving === leaving || insertsTogether(arriving, child, constraint);
      dependencies.push({ reason: "parentArrives", constraint, first: arriving, second: child, together });
    }
    if (leaving && leaving !== arriving) {
      const together =
        leaving === child || (kind === "delete" && sameShape(child, leaving) && !goesRowByRow(child));
      dependencies.push({ reason: "childLeaves", constraint, first: child, second: leaving, together });
    }
  }
  return dependencies;
}

function throughUniqueKey(equality: Equality, constraint: UniqueKey, writes: readonly Write[]): Dependency[] {
  const { columns } = constraint;
  if (writes.length < 2) return [];
  const takers = writes.filter(
    (write) => write.kind !== "delete" && affects(write, columns) && isCompleteAt(write.values, columns),
  );
  if (takers.length === 0) return [];
  const freed = holdersLeaving(equality, writes, columns);
  const dependencies: Dependency[] = [];
  for (const second of freed.size > 0 ? takers : []) {
    const cells = valuesAfter(second, columns);
    const first = cells && freed.get(equality.keyOf(columns, cells));
    if (first && first !== second) {
      dependencies.push({ reason: "valueIsFreed", constraint, first, second, together: false });
    }
  }
  return dependencies;
}

/** PostgreSQL is asked which stored rows the new values clash with. Those that are written must go first. */
async function throughUniqueIndex(
  store: Store,
  index: Index,
  writes: readonly Write[],
): Promise<Dependency[]> {
  const { columns, definition: constraint } = index;
  const affecting = writes.filter((write) => affects(write, columns));
  const leaving = new Map(affecting.filter(({ row }) => row.stored).map((write) => [write.row, write]));
  const takers = affecting.filter(({ kind }) => kind !== "delete");
  if (!constraint || affecting.length < 2 || leaving.size === 0) return [];
  const tuples = takers.map(({ values }) => pick(values, columns).map(resolved));
  await store.fetchStored(index, tuples, { lock: "none" });
  return takers.flatMap((second, n) =>
    store.get(index, tuples[n]).flatMap((holder): Dependency[] => {
      const first = leaving.get(holder);
      return first && first !== second
        ? [{ reason: "valueIsFreed", constraint, first, second, together: false }]
        : [];
    }),
  );
}

/** The writes that give up their stored values in `columns`, by those values. */
function holdersLeaving(
  equality: Equality,
  writes: readonly Write[],
  columns: readonly Column[],
): Map<string, Write> {
  const holders = new Map<string, Write>();
  for (const write of writes) {
    const { stored } = write.row;
    if (!stored || !affects(write, columns) || !isCompleteAt(stored, columns)) continue;
    const mapKey = equality.keyOf(columns, pick(stored, columns));
    if (!holders.has(mapKey)) holders.set(mapKey, write);
  }
  return holders;
}

function insertsTogether(parent: Write, child: Write, { columns }: ForeignKey): boolean {
  if (child.kind !== "insert" || !sameShape(parent, child)) return false;
  const cells = valuesAfter(child, columns);
  return cells !== undefined && isConcrete(cells);
}
