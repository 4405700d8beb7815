/** What live queries cost and how soon they answer, beside polling. bench/README.md has the method. */
import { createHmac } from "node:crypto";
import { readFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { Command } from "commander";
import { describeMachine } from "./harness/machine";
import { median, range, sum } from "./harness/numbers";
import { type Database, withPostgres } from "./harness/postgres";
import { startRelata } from "./harness/product";
import { printTable, progress } from "./harness/report";
import type { ServerProcess } from "./harness/server-process";
import { subscribe, type Subscription } from "./harness/subscriber";

const [OWNERS, SUBSCRIBERS, WRITES_PER_SECOND, TASKS] = [200, 2_000, 100, 10];
/** How often the subscribers come and go, while writers are compared with and without them. */
const TURNS = 4;
const SECRET = "only for the benchmark, on loopback";

// Nobody subscribes to the second half of the projects.
const SCHEMA = `
  CREATE TABLE project (id int PRIMARY KEY, name text NOT NULL);
  CREATE TABLE task (id int PRIMARY KEY, project_id int NOT NULL REFERENCES project, title text NOT NULL, stamp int NOT NULL);
  CREATE INDEX ON task (project_id);
  INSERT INTO project SELECT n, 'project ' || n FROM generate_series(0, ${2 * OWNERS - 1}) n;
  INSERT INTO task SELECT n, n / ${TASKS}, 'task ' || n, 0 FROM generate_series(0, ${2 * OWNERS * TASKS - 1}) n;
  ANALYZE`;

const PROJECT = "($id: Int!) { project(key: { id: $id }) { name tasks { nodes { id title stamp } } } }";
const WRITE =
  "mutation ($id: Int!, $stamp: Int!) { updateTask(key: { id: $id }, data: { stamp: $stamp }) { __typename } }";

interface Flags {
  readonly seconds: number;
  readonly distinctCallers?: boolean;
}

interface Project {
  readonly project: { readonly tasks: { readonly nodes: readonly { readonly stamp: number }[] } };
}

/** Times are the system's clock, which PostgreSQL reads too. */
interface Write {
  readonly stamp: number;
  readonly sentAt: number;
  revision?: string;
}

interface Phase {
  readonly times: readonly number[];
  readonly cpuPerSecond: number;
}

class Run {
  /** Each subscriber's first result that has a write. */
  readonly arrivals: { write: Write; at: number }[] = [];
  private readonly writesByOwner = range(2 * OWNERS).map((): Write[] => []);
  /** Kept for a connection that has closed, too. */
  private readonly cpuMsByPid = new Map<number, number>();
  private stamp = 0;

  constructor(
    readonly servers: readonly ServerProcess[],
    private readonly database: Database,
  ) {}

  /** Writes at a fixed rate to the owners from `firstOwner` on. Gives each write's time, and the database's load. */
  async write(firstOwner: number, seconds: number): Promise<Phase> {
    const [start, cpuBefore] = [performance.now(), await this.databaseCpuMs()];
    const writes: Promise<number>[] = [];
    for (let n = 0; n < seconds * WRITES_PER_SECOND; n++) {
      await sleep(Math.max(0, start + (1000 * n) / WRITES_PER_SECOND - performance.now()));
      writes.push(this.writeOnce(firstOwner + (n % OWNERS), this.servers[n % 2]));
    }
    const times = await Promise.all(writes);
    return { times, cpuPerSecond: ((await this.databaseCpuMs()) - cpuBefore) / seconds };
  }

  /** Each owner gets as many subscribers on one server as on the other. Resolves when all have a first result. */
  async subscribeAll(callerOf: (subscriber: number) => string): Promise<Subscription[]> {
    const subscriptions: Subscription[] = [];
    for (let round = 0; round < SUBSCRIBERS / OWNERS; round++) {
      const opening = range(OWNERS).map((owner) =>
        this.subscribeTo(owner, this.servers[round % 2], callerOf(round * OWNERS + owner)),
      );
      subscriptions.push(...(await Promise.all(opening)));
    }
    return subscriptions;
  }

  /** The database's time for asking every subscriber's query once, as the mean over so many `queries`. */
  async poll(queries: number): Promise<number> {
    const before = await this.databaseCpuMs();
    const waiting = range(queries);
    const poll = async (server: ServerProcess): Promise<void> => {
      for (let n; (n = waiting.pop()) !== undefined;) {
        await server.client.data({ query: `query ${PROJECT}`, variables: { id: n % OWNERS } });
      }
    };
    await Promise.all(range(8).map((n) => poll(this.servers[n % 2])));
    return (((await this.databaseCpuMs()) - before) * SUBSCRIBERS) / queries;
  }

  /**
   * In order of length. A revision's time is taken by the last statement before the COMMIT, so a delay that is
   * counted from it includes the commit and its wait for the disk, and is never too short.
   */
  async delays(): Promise<{ fromCommit: number[]; fromSending: number[] }> {
    const revisions = await this.database.rows<{ id: string; ms: number }>(
      "SELECT id, floor(extract(epoch FROM made_at) * 1000)::float8 AS ms FROM relata.revision",
    );
    const times = new Map<string | undefined, number>(revisions.map(({ id, ms }) => [id, ms]));
    const since = (start: (write: Write) => number): number[] =>
      this.arrivals.map(({ write, at }) => at - start(write)).sort((a, b) => a - b);
    const committedAt = ({ revision, sentAt }: Write): number => times.get(revision) ?? sentAt;
    return { fromCommit: since(committedAt), fromSending: since(({ sentAt }) => sentAt) };
  }

  async memory(): Promise<{ heap: number; resident: number }> {
    const uses = await Promise.all(this.servers.map((server) => server.memory()));
    return { heap: sum(uses.map(({ heap }) => heap)), resident: sum(uses.map(({ resident }) => resident)) };
  }

  private async writeOnce(owner: number, server: ServerProcess): Promise<number> {
    const stamp = ++this.stamp;
    const write: Write = { stamp, sentAt: Date.now() };
    // Another task each time, so that a stamp stays to be seen even if results are skipped.
    const id = owner * TASKS + (this.writesByOwner[owner].push(write) % TASKS);
    const { response, ms } = await server.client.send({ query: WRITE, variables: { id, stamp } });
    if (response.errors) throw new Error(`A write failed: ${JSON.stringify(response.errors)}`);
    write.revision = response.extensions?.revision;
    return ms;
  }

  private subscribeTo(owner: number, { port }: ServerProcess, caller: string): Promise<Subscription> {
    const writes = this.writesByOwner[owner];
    let seen = writes.length;
    return new Promise((resolve, reject) => {
      const request = { query: `subscription ${PROJECT}`, variables: { id: owner } };
      const onResult = ({ data }: { data?: Project | null }): void => {
        const newest = Math.max(...(data?.project.tasks.nodes ?? []).map(({ stamp }) => stamp));
        for (; seen < writes.length && writes[seen].stamp <= newest; seen++) {
          this.arrivals.push({ write: writes[seen], at: Date.now() });
        }
        resolve(subscription);
      };
      const subscription = subscribe(port, request, onResult, { authorization: `Bearer ${tokenOf(caller)}` });
      void subscription.ended.then((reason) => reject(new Error("A subscription ended.", { cause: reason })));
    });
  }

  /** Of the servers' connections, as Linux counts it. Elsewhere it is not a number. */
  private async databaseCpuMs(): Promise<number> {
    const backends = await this.database.rows<{ pid: number }>(
      "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'relata'",
    );
    for (const { pid } of backends) {
      const nanoseconds = parseInt(await readFile(`/proc/${pid}/schedstat`, "utf8").catch(() => ""));
      if (nanoseconds >= 0) this.cpuMsByPid.set(pid, nanoseconds / 1e6);
    }
    return this.cpuMsByPid.size > 0 ? sum([...this.cpuMsByPid.values()]) : NaN;
  }
}

async function measure(run: Run, { seconds, distinctCallers }: Flags): Promise<void> {
  progress("Warming up, and polling");
  await run.write(OWNERS, seconds / 2);
  await run.poll(100 * seconds);
  const polling = await run.poll(400 * seconds);

  const callerOf = (n: number): string => (distinctCallers ? `user ${n}` : "user");

  progress("Subscribing, and writing what the queries show");
  const memoryBefore = await run.memory();
  const subscriptions = await run.subscribeAll(callerOf);
  await run.write(0, 2);
  const memoryAfter = await run.memory();
  const affected = await writeAndDeliver(run, 2 * seconds);
  const { fromCommit, fromSending } = await run.delays();
  await closeAll(subscriptions);

  progress("Writing what no query shows, with and without subscribers in turn");
  const without = [await settledWrites(run, seconds / TURNS)];
  const unaffected: Phase[] = [];
  while (unaffected.length < TURNS) {
    const again = await run.subscribeAll(callerOf);
    unaffected.push(await settledWrites(run, seconds / TURNS));
    await closeAll(again);
    without.push(await settledWrites(run, seconds / TURNS));
  }

  const p99 = p99Of(fromCommit);
  const [heap, resident] = (["heap", "resident"] as const).map(
    (kind) => (memoryAfter[kind] - memoryBefore[kind]) / SUBSCRIBERS / 1000,
  );
  const [alone, beside] = [without, unaffected].map((phases) => median(phases.flatMap(({ times }) => times)));
  const [writesCpu, unaffectedCpu] = [without, unaffected].map(
    (phases) => sum(phases.map(({ cpuPerSecond }) => cpuPerSecond)) / phases.length,
  );
  printTable(
    "Live queries",
    ["Measure", "Value"],
    [
      ["From a commit to its subscribers, median, ms", median(fromCommit)],
      ["From a commit to its subscribers, p99, ms", p99],
      ["From sending the write, p99, ms", p99Of(fromSending)],
      ["Heap for each subscriber, kB", heap],
      ["Resident memory for each subscriber, kB", resident],
      ["A write with no subscriber, median, ms", alone],
      ["A write that affects no query, median, ms", beside],
      ["The second against the first", beside / alone],
      ["Database CPU for the writes alone, ms a second", writesCpu],
      ["Added by live queries that no write affects", unaffectedCpu - writesCpu],
      ["Added by live queries that every write affects", affected.cpuPerSecond - writesCpu],
      ["Added by polling each query once a second", polling],
    ],
  );
}

/** Only its own writes are left in the run's arrivals, and all of those must come. */
async function writeAndDeliver(run: Run, seconds: number): Promise<Phase> {
  await sleep(1_000);
  run.arrivals.length = 0;
  const phase = await run.write(0, seconds);
  const expected = (phase.times.length * SUBSCRIBERS) / OWNERS;
  for (let waits = 0; run.arrivals.length < expected && waits < 100; waits++) await sleep(100);
  if (run.arrivals.length < expected) {
    throw new Error(`Only ${run.arrivals.length} of ${expected} changes arrived.`);
  }
  return phase;
}

/** The first second is left out, in which the servers still clear up after the subscribers' coming or going. */
async function settledWrites(run: Run, seconds: number): Promise<Phase> {
  await run.write(OWNERS, 1);
  return run.write(OWNERS, seconds);
}

async function closeAll(subscriptions: readonly Subscription[]): Promise<void> {
  for (const subscription of subscriptions) subscription.close();
  await sleep(1_500);
}

function p99Of(sorted: readonly number[]): number {
  return sorted[Math.ceil(0.99 * sorted.length) - 1];
}

function tokenOf(sub: string): string {
  const text = [{ alg: "HS256" }, { sub }]
    .map((part) => Buffer.from(JSON.stringify(part)).toString("base64url"))
    .join(".");
  return `${text}.${createHmac("sha256", SECRET).update(text).digest("base64url")}`;
}

function main(flags: Flags): Promise<void> {
  return withPostgres((postgres) =>
    postgres.withDatabase(SCHEMA, async (database) => {
      const callers = flags.distinctCallers ? "each another caller" : "all equal callers";
      console.log(`# Live queries\n\n${describeMachine(postgres)}. ${SUBSCRIBERS} subscribers, ${callers}.`);
      const config = { auth: { jwt: { secret: SECRET }, anonymous: true } };
      const servers = await Promise.all(
        range(2).map(() => startRelata(postgres.folder, database.url, config)),
      );
      try {
        await measure(new Run(servers, database), flags);
      } finally {
        await Promise.all(servers.map((server) => server.kill()));
      }
    }),
  );
}

void new Command("npm run bench:live --")
  .option("--seconds <n>", "of writes that wake no query; those that do take twice as long", Number, 10)
  .option("--distinct-callers", "give each subscriber claims of its own, so that no two share a run")
  .action(main)
  .parseAsync();
