import { entryOf, groupBy } from "../../../model/maps";
import { noWriteOrder } from "../../state/refusals";
import { byShape, shapeOf, type Write } from "../write";
import { type CycleBreaks, REMEDIES } from "./cycle-breaking";
import type { Dependency } from "./dependencies";
import { sortInBatches, withoutCycles } from "./sort-in-batches";

// PostgreSQL checks most constraints row by row, so the order of writes matters: a parent is inserted before
// its child, and a name is given up before another row takes it. This sorts a flush's writes by those
// dependencies, into as few statements as they allow.

/** The writes of a flush, in an order that the constraints accept, with what it took to get one. */
export interface WriteOrder extends CycleBreaks {
  /** Each is one statement. A batch of several shapes changes a key together with what points at it. */
  readonly batches: Write[][];
}

/** Writes that go in one statement. */
type Cluster = Write[];

/** Deletes free values and inserts claim them, so this order also suits indexes that the model cannot see. */
const KINDS: readonly Write["kind"][] = ["delete", "update", "insert"];

export function orderWrites(writes: readonly Write[], dependencies: readonly Dependency[]): WriteOrder {
  const breaks: CycleBreaks = { deferred: new Map(), preUpdates: [], postUpdates: [] };

  if (dependencies.length === 0) {
    return { ...breaks, batches: byShape(writes).sort(([a], [b]) => usualOrder(a, b)) };
  }

  const clusterOf = cluster(dependencies);
  const edges = dependencies
    .filter(({ together }) => !together)
    .map((dependency) => ({
      dependency,
      before: clusterOf(dependency.first),
      after: clusterOf(dependency.second),
    }));
  const acyclic = withoutCycles<Cluster, (typeof edges)[number]>(edges, (cycle) => {
    for (const remedy of REMEDIES) {
      const broken = cycle.find(({ dependency }) => remedy(breaks, dependency));
      if (broken) return broken;
    }
    throw noWriteOrder(cycle.map(({ dependency }) => describe(dependency)));
  });

  const groups = [...groupBy(new Set(writes.map(clusterOf)), shapeOfCluster).values()];
  groups.sort(([[a]], [[b]]) => usualOrder(a, b));
  return { ...breaks, batches: sortInBatches(groups, acyclic).map((batch) => batch.flat()) };
}

/** Parents are inserted before their children, and deleted after them. */
function usualOrder(a: Write, b: Write): number {
  const byRank = a.row.entity.rank - b.row.entity.rank;
  return KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) || (a.kind === "delete" ? -byRank : byRank);
}

function shapeOfCluster(members: Cluster): string {
  return members.length > 1 && members[0].kind === "update" ? "rekey" : shapeOf(members[0]);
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

function describe({ constraint: { columns } }: Dependency): string {
  return `${columns[0].entity.name}.${columns.map((column) => column.name).join("+")}`;
}
