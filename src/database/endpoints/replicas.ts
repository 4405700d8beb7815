/*
 * Replicas take queries off the primary, but one may be down or far behind, and a client must be able to read
 * its own write. Both are told by positions in the write-ahead log: a replica's against the primary's, and
 * against the one that the client's mutation returned.
 */
import type { Deadline } from "../deadline";
import type { PipelinedClient } from "../wire/pipelined-client";
import type { Endpoint } from "./endpoint";
import { reasonOf, remedyFor } from "./first-contact";
import { hasReached, parsePosition, POSITION_OF_PRIMARY, POSITION_OF_REPLICA } from "./log-position";

const CHECK_EVERY_MS = 500;
/** A replica serves while it has all that the primary had this many checks ago. */
const CHECKS_OF_LAG = 6;

type ReplicaStatus = "serving" | "lagging" | "unreachable" | "not a replica";

/** Watches the replicas, and hands out connections to those that are fit to answer. */
export class Replicas {
  private readonly statuses = new Map<Endpoint, ReplicaStatus>();
  private readonly primaryPositions: bigint[] = [];
  private leases = 0;
  private timer: NodeJS.Timeout | undefined;
  private stopped = false;

  constructor(
    private readonly primary: Endpoint,
    private readonly endpoints: readonly Endpoint[],
    private readonly log: (message: string) => void,
  ) {}

  /** Resolves after the first round of checks, and goes on checking until `stop`. */
  async watch(): Promise<void> {
    await this.notePrimaryPosition();
    await Promise.all(this.endpoints.map((replica) => this.check(replica)));
    if (!this.stopped) this.timer = setTimeout(() => void this.watch(), CHECK_EVERY_MS).unref();
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
  }

  /** A connection to the next replica in service, if that one has replayed the log as far as `after`. */
  async lease(deadline: Deadline, after?: bigint): Promise<PipelinedClient | undefined> {
    const serving = this.endpoints.filter((replica) => this.statuses.get(replica) === "serving");
    if (serving.length === 0) return undefined;
    const replica = serving[this.leases++ % serving.length];
    let client: PipelinedClient | undefined;
    try {
      client = await replica.lease(deadline);
      if (after === undefined) return client;
      // Asked before the transaction, whose snapshot would otherwise be older than the answer.
      const { rows } = await deadline.race(client.run(POSITION_OF_REPLICA));
      if (hasReached(rows[0][0], after)) return client;
    } catch {
      // The primary will answer, or say why nobody can.
    }
    client?.release();
    return undefined;
  }

  private async notePrimaryPosition(): Promise<void> {
    // While the primary is away nothing is written, so its last position stays the measure.
    const row = await this.primary.probe.ask(POSITION_OF_PRIMARY).catch(() => undefined);
    const position = row?.[0] ? parsePosition(row[0]) : this.primaryPositions.at(-1);
    if (position !== undefined) this.primaryPositions.push(position);
    if (this.primaryPositions.length > CHECKS_OF_LAG) this.primaryPositions.shift();
  }

  private async check(replica: Endpoint): Promise<void> {
    const { status, advice = "" } = await this.examine(replica);
    if (this.stopped || status === this.statuses.get(replica)) return;
    this.statuses.set(replica, status);
    if (status === "unreachable") replica.disconnectAll();
    const consequence = status === "serving" ? "queries" : "and gets no queries";
    this.log(`Replica ${this.endpoints.indexOf(replica) + 1} is ${status} ${consequence}${advice}`);
  }

  private async examine({ probe }: Endpoint): Promise<{ status: ReplicaStatus; advice?: string }> {
    try {
      const [position] = await probe.ask(POSITION_OF_REPLICA);
      if (position === null) return { status: "not a replica" };
      return { status: hasReached(position, this.primaryPositions.at(0) ?? 0n) ? "serving" : "lagging" };
    } catch (error) {
      const remedy = remedyFor(error, probe.url);
      return { status: "unreachable", advice: remedy && `: ${reasonOf(error)}. ${remedy}` };
    }
  }
}
