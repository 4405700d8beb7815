import type { Pool, PoolClient } from "pg";
import type { Deadline } from "../deadline";
import { outage, unavailable } from "../failures";
import { Line } from "../wire/pipelined-client";
import type { StatementNaming } from "../wire/prepared-statements";
import type { Probe } from "./probe";
import { missingSettings } from "./session-settings";

/** One PostgreSQL server, the primary or a replica, and the connections to it. */
export class Endpoint {
  /** What each transaction has to set here. */
  settings: readonly string[] = [];
  private readonly lines = new Map<PoolClient, Line>();

  constructor(
    private readonly pool: Pool,
    readonly probe: Probe,
    private readonly naming: StatementNaming,
  ) {
    pool.on("remove", (client) => this.lines.delete(client));
  }

  async learnSettings(): Promise<void> {
    this.settings = await missingSettings(this.probe);
  }

  async lease(deadline: Deadline): Promise<Line> {
    deadline.check();
    const leased = this.pool.connect().then((client) => this.lineOf(client));
    try {
      return await deadline.race(leased);
    } catch (error) {
      leased.then(
        (line) => line.release(),
        () => undefined,
      );
      if (error === deadline.error) throw error;
      // pg-pool's errors differ only in their wording.
      const isFull = (error as Error).message === "timeout exceeded when trying to connect";
      throw isFull ? unavailable("Every connection to the database stayed busy", error) : outage(error);
    }
  }

  /** For a server that has stopped answering: whoever waits for it stops waiting. */
  cutAllLines(): void {
    for (const line of this.lines.values()) line.cut();
  }

  private lineOf(client: PoolClient): Line {
    let line = this.lines.get(client);
    if (!line) this.lines.set(client, (line = new Line(client, this.naming)));
    return line;
  }
}
