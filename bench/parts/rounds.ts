import { range } from "../harness/numbers";
import type { Workload } from "../music/workload";
import { blaming, timed, type Running } from "./contenders";

/** A contender with a workload of its own, and the figures taken so far. */
export interface Lane {
  readonly contender: Running;
  readonly workloads: readonly Workload[];
  readonly samples: number[];
}

/** A turn ends at whichever comes first, so that a slow contender cannot hold up the run. */
export interface Turn {
  readonly requests: number;
  readonly ms: number;
}

/** V8 goes on compiling for some thousands of requests, and meanwhile each costs up to twice as much. */
const WARM_UP: Turn = { requests: 4000, ms: 3000 };
const QUICK_WARM_UP: Turn = { requests: 3, ms: 200 };

/** Gives each of `clients` a workload, and the planner its statistics. */
export async function openLane(
  contender: Running,
  clients: number,
  newWorkload: () => Promise<Workload>,
): Promise<Lane> {
  const workloads: Workload[] = [];
  while (workloads.length < clients) workloads.push(await newWorkload());
  await contender.database.rows("VACUUM ANALYZE");
  return { contender, workloads, samples: [] };
}

/** Leaves each database freshly vacuumed, since a faster contender has left more dead rows in its own. */
export function warmUp(lanes: readonly Lane[], quick: boolean): Promise<void> {
  return interleave(lanes, 1, async (lane) => {
    await send(lane, quick ? QUICK_WARM_UP : WARM_UP);
    await lane.contender.database.rows("VACUUM ANALYZE");
  });
}

/**
 * Lanes take turns, and each round starts one lane further on, so that the machine's drift and
 * whatever a turn leaves behind fall on all alike. The stored rows are checked after every turn.
 */
export async function interleave(
  lanes: readonly Lane[],
  rounds: number,
  takeTurn: (lane: Lane) => Promise<unknown>,
): Promise<void> {
  for (const round of range(rounds)) {
    for (const index of range(lanes.length, round)) {
      const lane = lanes[index % lanes.length];
      await takeTurn(lane);
      for (const workload of lane.workloads) await blaming(lane.contender, workload.checkState());
    }
  }
}

/** Each of the lane's clients sends requests one after the other; gives all their latencies. */
export async function send({ contender, workloads }: Lane, turn: Turn): Promise<number[]> {
  const deadline = performance.now() + turn.ms;
  const latencies: number[] = [];
  await Promise.all(
    workloads.map(async (workload) => {
      do {
        latencies.push(await timed(contender, workload.next()));
      } while (latencies.length < turn.requests && performance.now() < deadline);
    }),
  );
  return latencies;
}
