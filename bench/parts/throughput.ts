import { median } from "../harness/numbers";
import { printTable, progress, type Target } from "../harness/report";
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
    const targets: Target[] = [];
    for (const { id, title, create, size } of CASES.filter((it) => run.workloads.includes(it.id))) {
      progress(`Throughput: ${title}`);
      const lanes: Lane[] = [];
      for (const it of running) lanes.push(await openLane(it, CLIENTS, () => create(it.database, size)));
      await warmUp(lanes, run.quick);
      await profiled(run, `throughput-${id}`, running, () =>
        interleave(lanes, run.quick ? 1 : 5, async (lane) =>
          lane.samples.push(await requestsPerSecond(lane, run.quick ? 100 : 400)),
        ),
      );
      rows.push([title, ...lanes.map(({ samples }) => median(samples))]);
      targets.push(...againstBestPeer(title, lanes));
    }
    const head = ["Workload", ...running.map(({ title }) => title)];
    printTable(`Requests a second from ${CLIENTS} clients on separate owners`, head, rows);
    return targets;
  });

async function requestsPerSecond(lane: Lane, ms: number): Promise<number> {
  const start = performance.now();
  const answered = await send(lane, { requests: Infinity, ms });
  return (1000 * answered.length) / (performance.now() - start);
}

function againstBestPeer(title: string, lanes: readonly Lane[]): Target[] {
  const relata = lanes.find(({ contender }) => contender.history === false);
  const [best] = lanes
    .filter(({ contender }) => contender.kind === "peer")
    .sort((a, b) => median(b.samples) - median(a.samples));
  if (!relata || !best) return [];
  const name = `${title}, ${CLIENTS} clients: ${relata.contender.title} / ${best.contender.title}`;
  return [{ name, measured: median(relata.samples) / median(best.samples), bound: "at least", limit: 1 }];
}
