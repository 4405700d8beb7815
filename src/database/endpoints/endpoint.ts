import type { Pool, PoolClient } from "pg";
import { observePoolWait } from "../../telemetry/database";
import type { Deadline } from "../deadline";
import { outage, unavailable } from "../failures";
import { PipelinedClient } from "../wire/pipelined-client";
import type { StatementNaming } from "../wire/prepared-statements";
import type { Probe } from "./probe";

/** A timer that fires so late was held up by this process, which then could not have taken a connection either. */
const STALL_MS = 250;

/** One PostgreSQL server, the primary or a replica, and the connections to it. */
export class Endpoint {
  private readonly clients = new Map<PoolClient, PipelinedClient>();

  constructor(
    private readonly pool: Pool,
    readonly probe: Probe,
    private readonly naming: StatementNaming,
  ) {
    pool.on("remove", (pgClient) => this.clients.delete(pgClient));
  }

  lease(deadline: Deadline): Promise<PipelinedClient> {
    return observePoolWait(this.pool.options, () => this.takeFromPool(deadline));
  }

  private async takeFromPool(deadline: Deadline): Promise<PipelinedClient> {
    deadline.check();
    const giveUpAt = performance.now() + (this.pool.options.connectionTimeoutMillis ?? Infinity);
    const leased = this.pool.connect().then((pgClient) => this.clientFor(pgClient));
    try {
      return await deadline.race(leased);
    } catch (error) {
      leased.then(
        (client) => client.release(),
        () => undefined,
      );
      if (error === deadline.error) throw error;
      if (performance.now() > giveUpAt + STALL_MS) return this.lease(deadline);
      // pg-pool's errors differ only in their wording.
      const isFull = (error as Error).message === "timeout exceeded when trying to connect";
      throw isFull ? unavailable("Every connection to the database stayed busy", error) : outage(error);
    }
  }

  /** For a server that has stopped answering: whoever waits for it stops waiting. */
  disconnectAll(): void {
    for (const client of this.clients.values()) client.disconnect();
  }

  private clientFor(pgClient: PoolClient): PipelinedClient {
    let client = this.clients.get(pgClient);
    if (!client) {
      client = new PipelinedClient(pgClient, this.naming);
      this.clients.set(pgClient, client);
    }
    return client;
  }
}
