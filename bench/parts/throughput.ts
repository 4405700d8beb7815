import { median } from "../harness/numbers";
import { printTable, progress } from "../harness/report";
import { STORE_TRACKS } from "../music/data";
import { editOneTrack, replaceLines } from "../music/workloads";
import { withContenders } from "./contenders";
import { profiled, type Part } from "./part";
import { interleave, openLane, send, warmUp, type Lane } from "./rounds";

const CLIENTS = 16;

const CASES = [
  { id: "edit", title: "Append or remove 1 of 100 tracks", create: editOneTrack, size: 100 },
  { id: "lines", title: "Replace 20 invoice lines", create: replaceLines, size: 20 },
];

/** Each client has a playlist or an invoice of its own. */
export const throughput: Part = (run) =>
  withContenders(run.postgres, run.contenders, STORE_TRACKS, async (running) => {
    const rows: (string | number)[][] = [];
    for (const { id, title, create, size } of CASES.filter((it) => run.workloads.includes(it.id))) {
      progress(`Throughput: ${title}`);
      const lanes: Lane[] = [];
      for (const it of running) lanes.push(await openLane(it, CLIENTS, () => create(it.database, size)));
      await warmUp(lanes, run.quick);
      await profiled(run, `throughput-${id}`, running, () =>
        interleave(lanes, run.quick ? 1 : 5, async (lane) =>
          lane.samples.push(await requestsPerSecond(lane, run.quick ? 100 : 300)),
        ),
      );
      rows.push([title, ...lanes.map(({ samples }) => median(samples))]);
    }
    const head = ["Workload", ...running.map(({ title }) => title)];
    printTable(`Requests a second from ${CLIENTS} clients on separate owners`, head, rows);
  });

async function requestsPerSecond(lane: Lane, ms: number): Promise<number> {
  const start = performance.now();
  const answered = await send(lane, { requests: Infinity, ms });
  return (1000 * answered.length) / (performance.now() - start);
}
