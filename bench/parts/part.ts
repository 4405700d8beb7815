import path from "node:path";
import type { Postgres } from "../harness/postgres";
import { progress } from "../harness/report";
import type { Contender, Running } from "./contenders";

export interface Run {
  readonly postgres: Postgres;
  readonly contenders: readonly Contender[];
  /** The workloads that `latency` and `throughput` are to run. */
  readonly workloads: readonly string[];
  /** Few requests: enough to check the answers, too few to trust the figures. */
  readonly quick: boolean;
  /** The folder for CPU profiles of Relata, if any are wanted. */
  readonly profiles?: string;
}

/** Prints its tables. */
export type Part = (run: Run) => Promise<void>;

/** The parts that measure Relata alone take the first variant chosen: history on, unless it is left out. */
export function relataOf(run: Run): Contender | undefined {
  return run.contenders.find(({ kind }) => kind === "relata");
}

/** Runs `work`, under the profiler in each Relata process if the run asks for that. */
export async function profiled<T>(
  run: Run,
  name: string,
  [first, ...others]: readonly Running[],
  work: () => Promise<T>,
): Promise<T> {
  if (!first || run.profiles === undefined) return work();
  const rest = (): Promise<T> => profiled(run, name, others, work);
  if (first.kind !== "relata") return rest();
  const file = path.resolve(run.profiles, `${first.id}.${name}.cpuprofile`);
  progress(`Profiling into ${file}`);
  return first.server.profile(file, rest);
}
