import { randomInt } from "node:crypto";
import path from "node:path";
import { Command, InvalidArgumentError, Option } from "commander";
import { describeMachine } from "../harness/machine";
import { range } from "../harness/numbers";
import { withPostgres, type Database, type Postgres } from "../harness/postgres";
import { installCapture } from "../harness/product";
import { printTable, progress } from "../harness/report";
import { ServerProcess } from "../harness/server-process";
import { runClient } from "./client";
import { Fleet } from "./fleet";
import { Followers } from "./followers";
import { INVARIANTS, Ledger, type Fate } from "./ledger";
import { runMemoryMix } from "./memory-mix";
import { checkCaptured, runOutsideWriter } from "./outside-writer";
import { Random } from "./random";
import { checkReplay } from "./replay";
import { BOARDS, SCHEMA } from "./schema";
import { checkStoredState } from "./stored-state";

const SERVERS = 2;
const EXAMPLES_SHOWN = 3;

interface Flags {
  readonly seconds: number;
  readonly clients: number;
  readonly seed: number;
  readonly only?: "faults" | "memory";
}

interface Setting {
  readonly fleet: Fleet;
  readonly database: Database;
  readonly ledger: Ledger;
  readonly followers: Followers;
}

async function main(flags: Flags): Promise<void> {
  await withPostgres(async (postgres) => {
    console.log(`# Soak run\n\n${describeMachine(postgres)}.`);
    if (flags.only !== "memory") await runFaults(postgres, flags);
    if (flags.only !== "faults" && !(await runMemoryMix(postgres, flags.seconds, flags.seed))) {
      process.exitCode = 1;
    }
  });
}

function runFaults(postgres: Postgres, flags: Flags): Promise<void> {
  return postgres.withDatabase(SCHEMA, async (database) => {
    console.log(`${SERVERS} servers, ${flags.clients} clients, ${flags.seconds} s, seed ${flags.seed}.`);
    const consumedFile = path.join(postgres.folder, "consumed.txt");
    let starts = 0;
    const fleet = new Fleet(() =>
      ServerProcess.start({
        command: [require.resolve("./server"), consumedFile],
        databaseUrl: database.url,
        logFile: path.join(postgres.folder, `soak-${++starts}.log`),
      }),
    );
    const ledger = new Ledger();
    const followers = new Followers(fleet, ledger, new Random(`${flags.seed}/followers`), consumedFile);
    try {
      await fleet.start(SERVERS);
      await installCapture(database.url);
      await followers.start();
      await soak({ fleet, database, ledger, followers }, flags);
    } finally {
      followers.stop();
      await fleet.stop();
    }
  });
}

async function soak(
  { fleet, database, ledger, followers }: Setting,
  { seconds, clients, seed }: Flags,
): Promise<void> {
  const random = new Random(`${seed}`);
  // Made through the API, so that history starts from an empty database.
  for (const name of BOARDS) {
    await fleet
      .any(random)
      .client.data({ query: `mutation { createBoard(data: { name: "${name}" }) { __typename } }` });
  }

  progress("Sending operations and killing servers");
  const deadline = performance.now() + 1000 * seconds;
  const seen = new Map<string, string[]>();
  const [captured] = await Promise.all([
    runOutsideWriter(database.url, new Random(`${seed}/outside`), deadline),
    fleet.killAtRandom(random, deadline, ledger),
    ...range(clients).map((n) =>
      runClient({ name: `client-${n}`, random: new Random(`${seed}/${n}`), seen, fleet, ledger }, deadline),
    ),
  ]);

  progress("Checking the tables and replaying history");
  fleet.checkAlive(ledger);
  if (![...ledger.fates.values()].some(({ kind }) => kind === "applied")) {
    ledger.violated("errors", "No operation was applied, so the run shows nothing.");
  }
  await followers.check(database);
  await checkStoredState(database, ledger);
  const revisions = await checkReplay(fleet.any(random).client, database, ledger);
  await checkCaptured(database, captured, ledger);
  ledger.outsideWrites = captured.length;
  printCounts(ledger, fleet, revisions, await deadlocksIn(database));
  printViolations(ledger, fleet);
  if (ledger.violations.length > 0) process.exitCode = 1;
}

/** Each one stalls its operations until PostgreSQL detects it, so they explain a low count of mutations. */
async function deadlocksIn(database: Database): Promise<number> {
  const [{ deadlocks }] = await database.rows<{ deadlocks: number }>(
    "SELECT deadlocks::int FROM pg_stat_database WHERE datname = current_database()",
  );
  return deadlocks;
}

function printCounts(ledger: Ledger, fleet: Fleet, revisions: number, deadlocks: number): void {
  const outcomes = [...ledger.fates.values()].map(outcomeOf).sort();
  printTable(
    "Operations",
    ["What", "Count"],
    [
      ["Mutations", outcomes.length],
      ...[...new Set(outcomes)].map((outcome) => [outcome, outcomes.filter((it) => it === outcome).length]),
      ["Transactions of the outside writer", ledger.outsideWrites],
      ["Queries answered", ledger.queries],
      ["Mutations sent twice at once with one idempotency key", ledger.duplicates],
      ["Resends by clients, with the same key", ledger.resends],
      ["Retries inside the servers", fleet.retries()],
      ["Deadlocks that PostgreSQL broke", deadlocks],
      ["Servers killed", fleet.kills],
      ["Revisions replayed", revisions],
    ],
  );
}

function outcomeOf(fate: Fate): string {
  if (fate.kind === "refused") return `Mutations refused with ${fate.code}`;
  return fate.kind === "applied"
    ? "Mutations applied and answered"
    : "Mutations with an outcome unknown to the client";
}

function printViolations({ violations }: Ledger, fleet: Fleet): void {
  const groups = Object.entries(INVARIANTS).map(([id, title]) => ({
    title,
    details: violations.filter(({ invariant }) => invariant === id).map(({ detail }) => detail),
  }));
  printTable(
    `Violations: ${violations.length}`,
    ["Invariant", "Violations"],
    groups.map(({ title, details }) => [title, details.length]),
  );
  if (violations.length === 0) return;
  for (const { title, details } of [
    ...groups,
    { title: "Logged by a server", details: fleet.complaints() },
  ]) {
    for (const detail of details.slice(0, EXAMPLES_SHOWN)) {
      console.log(`\n${title}: ${detail.slice(0, 3000)}`);
    }
  }
}

function wholeNumber(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("Give a whole number above 0.");
  return Number(text);
}

void new Command("npm run soak --")
  .description(
    "Sends colliding operations to servers that are killed at random, then checks what was stored. " +
      "Then sends large requests to a server with a small heap.",
  )
  .option("--seconds <n>", "how long to send operations", wholeNumber, 60)
  .option("--clients <n>", "how many send at once", wholeNumber, 32)
  .option("--seed <n>", "of the clients' choices and the kills", wholeNumber, randomInt(1, 1e9))
  .addOption(new Option("--only <part>", "run one of the two parts").choices(["faults", "memory"]))
  .action(main)
  .parseAsync();
