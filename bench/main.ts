import { mkdirSync } from "node:fs";
import { Command, Option } from "commander";
import { describeMachine } from "./harness/machine";
import { withPostgres } from "./harness/postgres";
import { progress } from "./harness/report";
import { collectionSize } from "./parts/collection-size";
import { CONTENDERS } from "./parts/contenders";
import { latency, LATENCY_CASES } from "./parts/latency";
import { memory } from "./parts/memory";
import type { Part } from "./parts/part";
import { scaling } from "./parts/scaling";
import { startUp } from "./parts/start-up";
import { throughput } from "./parts/throughput";

const PARTS: Record<string, Part> = {
  latency,
  throughput,
  "collection-size": collectionSize,
  scaling,
  memory,
  "start-up": startUp,
};

interface Flags {
  readonly parts: string[];
  readonly contenders: string[];
  readonly workloads: string[];
  readonly quick?: boolean;
  readonly profile?: string;
}

async function bench({ parts, workloads, quick = false, profile: profiles, ...flags }: Flags): Promise<void> {
  const contenders = CONTENDERS.filter(({ id }) => flags.contenders.includes(id));
  if (profiles !== undefined) mkdirSync(profiles, { recursive: true });
  await withPostgres(async (postgres) => {
    console.log(`# Benchmark\n\n${describeMachine(postgres)}.`);
    if (quick || profiles) console.log("A quick or profiled run: do not quote its figures.");
    for (const part of parts) await PARTS[part]({ postgres, contenders, workloads, quick, profiles });
  });
  progress("Every answer and every final state was right.");
}

function someOf(flag: string, description: string, choices: string[]): Option {
  return new Option(`${flag} <names...>`, description).choices(choices).default(choices, "all");
}

void new Command("npm run bench --")
  .description("Measures Relata against other servers, and at scale.")
  .addOption(someOf("--parts", "what to measure", Object.keys(PARTS)))
  .addOption(
    someOf(
      "--contenders",
      "whom to measure",
      CONTENDERS.map(({ id }) => id),
    ),
  )
  .addOption(
    someOf(
      "--workloads",
      "for latency and throughput",
      LATENCY_CASES.map(({ id }) => id),
    ),
  )
  .option("--quick", "send few requests: checks the answers, gives rough figures")
  .option("--profile <folder>", "write CPU profiles of Relata's measured requests there")
  .action(bench)
  .parseAsync();
