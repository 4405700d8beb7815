import { entryOf, groupBy } from "../../../model/maps";

// A topological sort that knows nothing of rows. It finds cycles so that they can be broken, and keeps the
// nodes of a group together, because each batch costs one statement.

export interface Edge<N> {
  readonly before: N;
  readonly after: N;
}

/** Takes edges out until no cycle is left. `sacrifice` is given a cycle, and picks the edge to drop. */
export function withoutCycles<N, E extends Edge<N>>(
  edges: readonly E[],
  sacrifice: (cycle: readonly E[]) => E,
): E[] {
  const incoming = new Map<N, Set<E>>();
  for (const edge of edges) entryOf(incoming, edge.after, () => new Set()).add(edge);
  const outgoing = groupBy(edges, (edge) => edge.before);
  const dropped = new Set<E>();

  const satisfy = (first: readonly E[]): void => {
    const queue = [...first];
    for (const edge of queue) {
      const waiting = incoming.get(edge.after);
      if (!waiting?.delete(edge) || waiting.size > 0) continue;
      incoming.delete(edge.after);
      for (const next of outgoing.get(edge.after) ?? []) queue.push(next);
    }
  };
  satisfy(edges.filter((edge) => !incoming.has(edge.before)));
  for (const node of incoming.keys()) {
    while (incoming.has(node)) {
      const edge = sacrifice(cycleAbove(node, incoming));
      dropped.add(edge);
      satisfy([edge]);
    }
  }
  return edges.filter((edge) => !dropped.has(edge));
}

/** Every node that still waits does so for another that waits, so walking backwards must come round. */
function cycleAbove<N, E extends Edge<N>>(start: N, incoming: ReadonlyMap<N, ReadonlySet<E>>): E[] {
  const path: E[] = [];
  const visited = new Map<N, number>();
  let node = start;
  while (!visited.has(node)) {
    visited.set(node, path.length);
    const [edge] = incoming.get(node) ?? [];
    path.push(edge);
    node = edge.before;
  }
  return path.slice(visited.get(node));
}

/**
 * Orders the nodes of a graph without cycles, in few batches, each from one group. Groups are tried in the
 * order given, and one that can go whole is preferred to one that would have to be split.
 */
export function sortInBatches<N>(
  groups: readonly (readonly N[])[],
  edges: readonly Edge<N>[],
): (readonly N[])[] {
  if (edges.length === 0) return [...groups];
  const waits = new Map<N, number>();
  for (const { after } of edges) waits.set(after, (waits.get(after) ?? 0) + 1);
  const outgoing = groupBy(edges, (edge) => edge.before);
  const queues = groups.map((nodes) => ({
    ready: nodes.filter((node) => !waits.has(node)),
    left: nodes.length,
  }));
  const queueOf = new Map(groups.flatMap((nodes, n) => nodes.map((node) => [node, queues[n]] as const)));

  const batches: N[][] = [];
  for (;;) {
    const open = queues.filter(({ ready }) => ready.length > 0);
    const queue = open.find(({ ready, left }) => ready.length === left) ?? open.at(0);
    if (!queue) return batches;
    const batch = queue.ready.splice(0);
    queue.left -= batch.length;
    batches.push(batch);
    for (const { after } of batch.flatMap((node) => outgoing.get(node) ?? [])) {
      const left = (waits.get(after) ?? 0) - 1;
      waits.set(after, left);
      if (left === 0) queueOf.get(after)?.ready.push(after);
    }
  }
}
