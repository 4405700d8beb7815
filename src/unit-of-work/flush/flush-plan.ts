import { entryOf, groupBy } from "../../model/maps";
import { isConcrete } from "../../loading/row";
import type { Column } from "../../model/column";
import type { Entity } from "../../model/model";
import { noWriteOrder } from "../refusals";
import { type Dependency, findDependencies } from "./dependencies";
import { sortInBatches, withoutCycles } from "./sort-in-batches";
import { canSpare } from "./spare-values";
import { claimedBy, shapeOf, type Write } from "./write";

/** The writes of a flush, in an order that the constraints accept, with what it took to get one. */
export interface FlushPlan {
  /** Constraints to defer, by name. */
  readonly deferred: Map<string, Entity>;
  /** Updates that let go of a value early. Where `spare` is set, that column needs a stand-in for a null. */
  readonly preludes: (Write & { readonly spare?: Column })[];
  /** Each is one statement. A batch of several shapes changes a key together with what points at it. */
  readonly batches: Write[][];
  /** Updates that fill in foreign keys which were written as null. */
  readonly patches: Write[];
}

/** Writes that go in one statement. */
type Cluster = Write[];

/** Deletes free values and inserts claim them, so this order also suits indexes that the model cannot see. */
const PHASES: readonly Write["kind"][] = ["delete", "update", "insert"];

export function planFlush(writes: readonly Write[]): FlushPlan {
  const plan: FlushPlan = { deferred: new Map(), preludes: [], batches: [], patches: [] };
  const dependencies = findDependencies(writes);
  const clusterOf = cluster(dependencies);
  const edges = dependencies
    .filter(({ together }) => !together)
    .map((dependency) => ({
      dependency,
      before: clusterOf(dependency.first),
      after: clusterOf(dependency.second),
    }));
  const acyclic = withoutCycles<Cluster, (typeof edges)[number]>(edges, (cycle) => {
    for (const remedy of [defer, writeNull, useSpare]) {
      const broken = cycle.find(({ dependency }) => remedy(plan, dependency));
      if (broken) return broken;
    }
    throw noWriteOrder(cycle.map(({ dependency }) => describe(dependency)));
  });

  const clusters = [...new Set(writes.map(clusterOf))];
  const groups = [
    ...groupBy(clusters, (members) =>
      members.length > 1 && members[0].kind === "update" ? "rekey" : shapeOf(members[0]),
    ).values(),
  ];
  groups.sort(
    ([[a]], [[b]]) =>
      PHASES.indexOf(a.kind) - PHASES.indexOf(b.kind) ||
      (a.row.entity.rank - b.row.entity.rank) * (a.kind === "delete" ? -1 : 1),
  );
  for (const batch of sortInBatches(groups, acyclic)) plan.batches.push(batch.flat());
  return plan;
}

function cluster(dependencies: readonly Dependency[]): (write: Write) => Cluster {
  const clusters = new Map<Write, Cluster>();
  const clusterOf = (write: Write): Cluster => entryOf(clusters, write, () => [write]);
  for (const { first, second, together } of dependencies) {
    const [small, large] = [clusterOf(first), clusterOf(second)].sort((a, b) => a.length - b.length);
    if (!together || small === large) continue;
    for (const write of small) {
      large.push(write);
      clusters.set(write, large);
    }
  }
  return clusterOf;
}

function defer(plan: FlushPlan, dependency: Dependency): boolean {
  const { reason, constraint, second } = dependency;
  if (!constraint.deferrable) return false;
  // The child needs the key now; and only the check is ever deferred, never a cascade.
  if (reason === "parentArrives" && !isConcrete(claimedBy(second, constraint.columns) ?? [undefined]))
    return false;
  if (reason === "childLeaves" && constraint.databaseAction !== "noAction") return false;
  plan.deferred.set(constraint.name, constraint.columns[0].entity);
  return true;
}

function writeNull(plan: FlushPlan, { reason, constraint, first, second }: Dependency): boolean {
  const columns =
    reason === "valueIsFreed"
      ? parkable(first, constraint.columns).filter(({ nullable }) => nullable)
      : constraint.clearable;
  if (columns.length === 0) return false;
  if (reason === "parentArrives") {
    plan.patches.push({ kind: "update", row: second.row, values: second.values.slice(), columns });
    for (const { index } of columns) second.values[index] = null;
    rewrite(second, columns);
  } else {
    plan.preludes.push({
      kind: "update",
      row: first.row,
      values: first.row.entity.columns.map(() => null),
      columns,
    });
    rewrite(first, columns);
  }
  return true;
}

function useSpare(plan: FlushPlan, { reason, constraint, first }: Dependency): boolean {
  const spare = reason === "valueIsFreed" ? parkable(first, constraint.columns).find(canSpare) : undefined;
  if (!spare) return false;
  plan.preludes.push({ kind: "update", row: first.row, values: [], columns: [spare], spare });
  rewrite(first, [spare]);
  return true;
}

/** The columns that can hold another value for a moment: nothing finds the row by them. */
function parkable({ row: { entity } }: Write, columns: readonly Column[]): Column[] {
  return columns.filter(
    (column) =>
      !column.generated &&
      !entity.primaryKey.includes(column) &&
      !entity.referencedBy.some(({ referenced }) => referenced.includes(column)),
  );
}

function rewrite(write: Write, columns: readonly Column[]): void {
  if (write.kind === "update")
    write.columns = write.row.entity.columns.filter(
      (column) => write.columns.includes(column) || columns.includes(column),
    );
}

function describe({ constraint: { columns } }: Dependency): string {
  return `${columns[0].entity.name}.${columns.map((column) => column.name).join("+")}`;
}
