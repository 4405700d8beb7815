import { median } from "../harness/numbers";
import type { Database } from "../harness/postgres";
import { format, printTable, progress } from "../harness/report";
import { STORE_TRACKS } from "../music/data";
import type { Workload } from "../music/workload";
import { editOneTrack, readArtists, replaceLines, replaceTracks } from "../music/workloads";
import { withContenders, type Contender, type Running } from "./contenders";
import { profiled, type Part, type Run } from "./part";
import { interleave, openLane, send, warmUp, type Lane } from "./rounds";

interface Case {
  readonly id: string;
  readonly title: string;
  readonly requestsPerTurn: number;
  readonly create: (database: Database) => Promise<Workload>;
}

export const LATENCY_CASES: readonly Case[] = [
  {
    id: "edit",
    title: "Append or remove 1 of 3,290 tracks",
    requestsPerTurn: 80,
    create: (database) => editOneTrack(database, 3290),
  },
  {
    id: "replace",
    title: "Replace 1,000 tracks, half new",
    requestsPerTurn: 6,
    create: (database) => replaceTracks(database, 1000),
  },
  {
    id: "lines",
    title: "Replace 20 invoice lines",
    requestsPerTurn: 30,
    create: (database) => replaceLines(database, 20),
  },
  {
    id: "read",
    title: "Read 50 artists, 3 levels deep",
    requestsPerTurn: 6,
    create: (database) => readArtists(database, 50),
  },
];

type Medians = ReadonlyMap<Contender, number>;

export const latency: Part = (run) =>
  withContenders(run.postgres, run.contenders, STORE_TRACKS, async (running) => {
    const rows: string[][] = [];
    for (const it of LATENCY_CASES.filter(({ id }) => run.workloads.includes(id))) {
      progress(`Latency: ${it.title}`);
      const medians = await measure(run, running, it);
      rows.push([it.title, ...cells(medians)]);
    }
    const head = ["Workload", ...running.map(({ title }) => title)];
    printTable("Median latency in ms (and as a multiple of the fastest peer)", head, rows);
  });

async function measure(
  run: Run,
  running: Running[],
  { id, requestsPerTurn, create }: Case,
): Promise<Medians> {
  const lanes: Lane[] = [];
  for (const contender of running) lanes.push(await openLane(contender, 1, () => create(contender.database)));
  await warmUp(lanes, run.quick);
  await profiled(run, id, running, () =>
    interleave(lanes, run.quick ? 1 : 20, async (lane) =>
      lane.samples.push(...(await send(lane, { requests: requestsPerTurn, ms: 100 }))),
    ),
  );
  return new Map(lanes.map(({ contender, samples }) => [contender, median(samples)]));
}

function cells(medians: Medians): string[] {
  const ofPeers = [...medians].filter(([{ kind }]) => kind === "peer").map(([, ms]) => ms);
  const fastest = Math.min(...ofPeers);
  return [...medians.values()].map((ms) =>
    ofPeers.length > 0 ? `${format(ms)} (${format(ms / fastest)})` : format(ms),
  );
}
