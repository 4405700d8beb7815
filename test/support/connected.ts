import type { Connection } from "../../src/database/connection";
import { Database, type DatabaseOptions } from "../../src/database/database";
import { type Proxy, startProxy } from "./proxy";
import { createDatabase, type ScratchDatabase } from "./scratch-database";
import { eventually } from "./waiting";

export const send = (connection: Connection, text: string, ...values: unknown[]) =>
  connection.query({ text, values });

/** For tests below GraphQL: a new scratch database for each test, and `Database`s that close after it. */
export function useConnections(sql = "") {
  let cleanUps: (() => Promise<unknown>)[] = [];
  const context = {
    scratch: undefined as unknown as ScratchDatabase,
    async connect(options: Partial<DatabaseOptions> = {}) {
      const database = await Database.connect({ url: context.scratch.url, ...options });
      cleanUps.unshift(() => database.close());
      return database;
    },
    async proxy(): Promise<Proxy> {
      const proxy = await startProxy(context.scratch.url);
      cleanUps.unshift(() => proxy.close());
      return proxy;
    },
  };
  beforeEach(async () => {
    const scratch = (context.scratch = await createDatabase(sql));
    cleanUps = [() => scratch.drop()];
  });
  afterEach(async () => {
    for (const step of cleanUps) await step();
  });
  return context;
}

/** Waits until the role's sessions that are not idle are exactly these, each given by what it is waiting for. */
export function untilBusySessionsAre(scratch: ScratchDatabase, expected: string[]) {
  return eventually(async () => {
    const busy = await scratch.column(
      `SELECT CASE WHEN state = 'active' THEN wait_event_type ELSE state END
       FROM pg_stat_activity WHERE usename = $1 AND state <> 'idle' ORDER BY 1`,
      [scratch.role],
    );
    expect(busy).toEqual(expected);
  }, 15_000);
}
