import type { Pool } from "pg";
import type { DataSource } from "typeorm";
import { RelataError } from "../errors/errors";
import { type MemoryShare, unboundedMemory } from "../memory/budget";
import { observeAttempt } from "../telemetry/database";
import type { Charset } from "./charset";
import type { RawRow } from "./connection";
import { type DataSourceSettings, openDataSource, type PoolSettings } from "./data-source";
import { Deadline } from "./deadline";
import { Endpoint } from "./endpoints/endpoint";
import { makeContact } from "./endpoints/first-contact";
import { parsePosition, POSITION_AFTER_COMMIT } from "./endpoints/log-position";
import { Probe } from "./endpoints/probe";
import { readCharset } from "./endpoints/read-charset";
import { Replicas } from "./endpoints/replicas";
import { unavailable } from "./failures";
import {
  type Completed,
  endDryRun,
  type Ending,
  endRead,
  endWithCommit,
  type Outcome,
  runAttempt,
  type TransactionWork,
} from "./transactions/attempt";
import { beginScript } from "./transactions/begin";
import type { CallerSettings } from "./transactions/caller-settings";
import { withRetries } from "./transactions/retries";
import { type Stats, Transaction } from "./transactions/transaction";
import { readUrl } from "./url/read-url";
import { runUserMigrations } from "./user-migrations";
import type { PipelinedClient } from "./wire/pipelined-client";
import { StatementNaming } from "./wire/prepared-statements";

type Isolation = "read committed" | "serializable";

export interface DatabaseOptions extends DataSourceSettings {
  readonly pool?: Partial<PoolSettings>;
  readonly preparedStatements?: boolean;
  readonly isolation?: Isolation;
  /** Hears of changes that an operator should know, such as a replica that falls behind. */
  readonly log?: (message: string) => void;
}

export interface OperationOptions {
  readonly signal?: AbortSignal;
  /** For all attempts together, and the waits between them. */
  readonly timeoutMs?: number;
  readonly stats?: Stats;
  readonly memory?: MemoryShare;
  readonly settings?: CallerSettings | undefined;
}

/** For a read that must see all that has been committed, which only the primary can promise. */
export const EVERY_COMMIT = { everyCommit: true } as const;

/** What a read must see: the `readAfter` of a write, or every commit. */
export type ReadAfter = string | typeof EVERY_COMMIT;

interface ReadOptions extends OperationOptions {
  readonly after?: ReadAfter;
}

interface WriteOptions extends OperationOptions {
  readonly dryRun?: boolean;
  /** SQL to send with the BEGIN. */
  readonly setUp?: string | undefined;
  readonly isolation?: Isolation;
}

/** One operation's transaction, as each of its attempts runs it. */
interface TransactionPlan<T> extends Pick<OperationOptions, "stats" | "memory" | "settings"> {
  readonly characteristics: string;
  readonly setUp?: string | undefined;
  readonly writable: boolean;
  readonly charset: Charset;
  readonly work: TransactionWork<T>;
  readonly ending: Ending;
  readonly deadline: Deadline;
}

/** The way to PostgreSQL: each piece of work gets a transaction, and is run again if it loses a race. */
export class Database {
  private readonly running = new Set<Deadline>();
  private closed: Promise<void> | undefined;

  private constructor(
    readonly dataSource: DataSource,
    private readonly primary: Endpoint,
    private readonly replicas: Replicas | undefined,
    private readonly probes: readonly Probe[],
    private readonly settings: {
      readonly isolation: Isolation;
      readonly poolSize: number;
      readonly charset: Charset;
    },
  ) {}

  static async connect(options: DatabaseOptions): Promise<Database> {
    const { url, replicas: replicaUrls = [], isolation = "read committed", log = () => undefined } = options;
    const pool = { size: options.pool?.size ?? 10, waitMs: options.pool?.waitMs ?? 5_000 };
    const urls = [
      readUrl(url, "the database"),
      ...replicaUrls.map((each, n) => readUrl(each, `replica ${n + 1}`)),
    ];
    for (const warning of urls.flatMap(({ warnings }) => warnings)) log(warning);
    const [primaryUrl, ...otherUrls] = urls.map(({ forDriver }) => forDriver);

    const probes = urls.map((each) => new Probe(each));
    const endpointOf = (each: Pool, n: number): Endpoint =>
      new Endpoint(each, probes[n], new StatementNaming(options.preparedStatements ?? true, log));
    let dataSource: DataSource | undefined;
    try {
      await makeContact(probes[0]);
      const charset = await readCharset(probes[0]);
      const opened = await openDataSource({ ...options, url: primaryUrl, replicas: otherUrls }, pool);
      dataSource = opened.dataSource;
      const [primary, ...others] = [opened.primary, ...opened.replicas].map(endpointOf);

      const replicas = others.length > 0 ? new Replicas(primary, others, log) : undefined;
      await replicas?.watch();
      return new Database(dataSource, primary, replicas, probes, { isolation, poolSize: pool.size, charset });
    } catch (error) {
      await Promise.all([dataSource?.destroy(), ...probes.map((probe) => probe.close())]);
      throw error;
    }
  }

  /** One statement, or one script, in a transaction of its own on the primary. */
  async query(text: string, values: readonly unknown[] = []): Promise<RawRow[]> {
    const work: TransactionWork<RawRow[]> = (connection) => connection.query({ text, values });
    return (await this.write({ isolation: "read committed" }, work)).result;
  }

  /** Runs `work` on one snapshot: a replica's if one is fit to answer, and otherwise the primary's. */
  read<T>(options: ReadOptions, work: TransactionWork<T>): Promise<T> {
    const { after, stats, memory, settings } = options;
    return this.within(options, async (deadline) => {
      const replicas = after === EVERY_COMMIT ? undefined : this.replicas;
      const position = typeof after === "string" ? parsePosition(after) : undefined;
      const characteristics = "REPEATABLE READ READ ONLY";
      const { charset } = this.settings;
      const plan = {
        characteristics,
        writable: false,
        charset,
        work,
        ending: endRead,
        deadline,
        stats,
        memory,
        settings,
      };
      const answered = replicas && (await readOnReplica(replicas, plan, position));
      return (answered ?? (await this.onPrimary(plan))).result;
    });
  }

  /**
   * Runs `work` and commits. Statements that it sent and did not await travel with the COMMIT, and their
   * failure is the transaction's.
   */
  write<T>(options: WriteOptions, work: TransactionWork<T>): Promise<Completed<T>> {
    const { dryRun, setUp, isolation = this.settings.isolation, stats, memory, settings } = options;
    const characteristics = isolation === "serializable" ? "SERIALIZABLE" : "READ COMMITTED";
    const ending = dryRun ? endDryRun : endWithCommit(this.replicas && POSITION_AFTER_COMMIT);
    const { charset } = this.settings;
    return this.within(options, (deadline) =>
      this.onPrimary({
        characteristics,
        setUp,
        writable: true,
        charset,
        work,
        ending,
        deadline,
        stats,
        memory,
        settings,
      }),
    );
  }

  get poolSize(): number {
    return this.settings.poolSize;
  }

  /** Whether the primary answers. */
  isReady(): Promise<boolean> {
    return this.primary.probe.ask("SELECT 'ready'").then(
      () => true,
      () => false,
    );
  }

  runUserMigrations(): Promise<string[]> {
    return runUserMigrations(this.dataSource);
  }

  /** Whatever still runs is rolled back, unless its COMMIT is already on the way. */
  close(): Promise<void> {
    return (this.closed ??= this.shutDown());
  }

  private async shutDown(): Promise<void> {
    this.replicas?.stop();
    for (const deadline of this.running) deadline.interrupt(shuttingDown());
    await Promise.all([this.dataSource.destroy(), ...this.probes.map((probe) => probe.close())]);
  }

  private async within<T>(limits: OperationOptions, run: (deadline: Deadline) => Promise<T>): Promise<T> {
    if (this.closed) throw shuttingDown();
    const deadline = new Deadline(limits.timeoutMs, limits.signal);
    this.running.add(deadline);
    if (limits.memory) limits.memory.onRefusal = (error) => deadline.interrupt(error);
    try {
      return await run(deadline);
    } finally {
      this.running.delete(deadline);
      deadline.dispose();
    }
  }

  private onPrimary<T>(plan: TransactionPlan<T>): Promise<Completed<T>> {
    const { deadline, stats } = plan;
    return withRetries({ deadline, stats, poolSize: this.settings.poolSize }, async () =>
      attemptOn(await this.primary.lease(deadline), plan),
    );
  }
}

/** Gives nothing where the replica could not answer, for whatever reason of its own. */
async function readOnReplica<T>(
  replicas: Replicas,
  plan: TransactionPlan<T>,
  after: bigint | undefined,
): Promise<{ result: T } | undefined> {
  const client = await replicas.lease(plan.deadline, after);
  if (!client) return undefined;
  try {
    const outcome = await attemptOn(client, plan);
    if (outcome.kind === "done") return outcome;
  } catch (error) {
    if (!(error instanceof RelataError && error.code === "UNAVAILABLE")) throw error;
  }
  if (plan.stats) plan.stats.retries++;
  return undefined;
}

async function attemptOn<T>(client: PipelinedClient, plan: TransactionPlan<T>): Promise<Outcome<T>> {
  const { characteristics, writable, charset, deadline, memory = unboundedMemory(), settings } = plan;
  const begin = beginScript(client, characteristics, deadline.timeoutMs, plan.setUp);
  const transaction = new Transaction(client, { begin, writable, charset, memory, settings }, plan.stats);
  const heldBefore = memory.held;
  const outcome = await observeAttempt(plan.stats?.retries ?? 0, () =>
    runAttempt(transaction, deadline, plan.work, plan.ending),
  );
  if (outcome.kind !== "done") memory.keepOnly(heldBefore);
  return outcome;
}

function shuttingDown(): RelataError {
  return unavailable("The server is shutting down");
}
