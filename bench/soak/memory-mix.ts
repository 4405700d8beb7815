import { request as httpRequest } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { range } from "../harness/numbers";
import type { Postgres } from "../harness/postgres";
import { startRelata } from "../harness/product";
import { printTable, progress } from "../harness/report";
import type { ServerProcess } from "../harness/server-process";
import { LARGE_SCHEMA, type LargeRequest, largeRequests } from "./large-requests";
import { Random } from "./random";

const HEAP_MB = 512;
const CLIENTS = 12;
const PAUSE_MS = 250;
const PROBE_EVERY_MS = 20;
const TIMEOUT_MS = 120_000;
const SMALL: LargeRequest = {
  name: "A small query",
  fits: true,
  body: Buffer.from('{"query":"{ album(key: {id: 1}) { id } }"}'),
};
const EXPECTED = ["answered", "UNAVAILABLE", "LIMIT_EXCEEDED"];

/** Sends large requests to a server with a small heap, first one by one and then all at once. False if it failed. */
export function runMemoryMix(postgres: Postgres, seconds: number, seed: number): Promise<boolean> {
  return postgres.withDatabase(LARGE_SCHEMA, async (database) => {
    const server = await startRelata(postgres.folder, database.url, {}, [`--max-old-space-size=${HEAP_MB}`]);
    try {
      const requests = [...largeRequests(), SMALL];
      progress("Sending large requests one by one");
      const alone: string[] = [];
      for (const request of requests) alone.push(await send(server, request));

      progress("Sending large requests at once");
      const deadline = performance.now() + 1000 * seconds;
      const outcomes = new Map(requests.map((request): [LargeRequest, string[]] => [request, []]));
      const runClient = async (n: number): Promise<void> => {
        const random = new Random(`${seed}/${n}`);
        while (server.running && performance.now() < deadline) {
          const request = random.one(requests);
          outcomes.get(request)?.push(await send(server, request));
          await sleep(PAUSE_MS);
        }
      };
      const clients = Promise.all(range(CLIENTS).map(runClient));
      const waits = await probeHealth(server, clients);
      // Only a server that has got all its memory back has room for this.
      const afterwards = await send(server, requests[0]);

      printOutcomes(outcomes, alone, seconds);
      printWaits(waits);
      const problems = [
        ...requests.flatMap(({ name, fits }, n) =>
          alone[n] === (fits ? "answered" : "LIMIT_EXCEEDED") ? [] : `${name}, alone: ${alone[n]}`,
        ),
        ...new Set([...outcomes.values()].flat().filter((outcome) => !EXPECTED.includes(outcome))),
        ...(outcomes.get(SMALL) ?? []).flatMap((it) => (it === "answered" ? [] : `${SMALL.name}: ${it}`)),
        ...(afterwards === "answered" ? [] : [`${requests[0].name}, afterwards: ${afterwards}`]),
        ...(server.running ? [] : [`The server exited: ${server.log().slice(-2000)}`]),
      ];
      console.log(
        problems.length === 0
          ? "\nThe server stayed up, and every answer was as expected."
          : `\n${problems.join("\n")}`,
      );
      return problems.length === 0;
    } finally {
      await server.kill();
    }
  });
}

/** How long each request for `/healthz` took, until `work` is done. */
async function probeHealth(server: ServerProcess, work: Promise<unknown>): Promise<number[]> {
  const waits: number[] = [];
  const done = work.then(() => true);
  do {
    const start = performance.now();
    await exchange(server, "/healthz").catch(() => undefined);
    waits.push(performance.now() - start);
  } while (!(await Promise.race([done, sleep(PROBE_EVERY_MS, false)])));
  return waits;
}

/** Gives "answered", or an error's code. */
async function send(server: ServerProcess, request: LargeRequest): Promise<string> {
  const start = await exchange(server, "/graphql", request).catch((error: unknown) => String(error));
  return start.startsWith('{"data":') ? "answered" : (/"code":"(\w+)"/.exec(start)?.[1] ?? start);
}

/** Gives only the start of the answer: parsing all of it here would hold up the probes. */
function exchange({ port }: ServerProcess, path: string, post?: LargeRequest): Promise<string> {
  const headers = { "content-type": "application/json", ...post?.headers };
  const options = { host: "127.0.0.1", port, path, method: post ? "POST" : "GET", headers, agent: false };
  return new Promise((resolve, reject) => {
    const outgoing = httpRequest({ ...options, signal: AbortSignal.timeout(TIMEOUT_MS) }, (incoming) => {
      let start: string | undefined;
      incoming.on("data", (chunk: Buffer) => (start ??= chunk.toString("utf8", 0, 2000)));
      incoming.on("end", () => resolve(start ?? "")).on("error", reject);
    });
    outgoing.on("error", reject).end(post?.body);
  });
}

function printOutcomes(
  outcomes: ReadonlyMap<LargeRequest, string[]>,
  alone: readonly string[],
  seconds: number,
): void {
  printTable(
    `Large requests: ${CLIENTS} clients for ${seconds} s, and a heap of ${HEAP_MB} MB`,
    ["Request", "Alone", ...EXPECTED],
    [...outcomes].map(([{ name }, all], n) => [
      name,
      alone[n],
      ...EXPECTED.map((kind) => all.filter((it) => it === kind).length),
    ]),
  );
}

function printWaits(waits: readonly number[]): void {
  const sorted = [...waits].sort((a, b) => a - b);
  const at = (part: number): number => sorted[Math.ceil(part * sorted.length) - 1];
  printTable(
    "How long /healthz was kept waiting, in ms",
    ["Probes", "Median", "99th percentile", "Longest"],
    [[sorted.length, at(0.5), at(0.99), at(1)]],
  );
}
