import { createServer } from "../../src";
import { Transaction } from "../../src/database/transactions/transaction";
import { graphqlClient } from "./graphql-client";
import { createDatabase, type ScratchDatabase } from "./scratch-database";

interface AppOptions {
  /** Tables and rows for a new database. */
  sql?: string;
  config?: any;
  /** An existing database to serve instead. It outlives the app. */
  database?: ScratchDatabase;
}

export type App = ReturnType<typeof newApp>;

/** One server and one database for the enclosing `describe`, or, with `each`, new ones for every test. */
export function useApp(options: AppOptions & { each?: boolean }) {
  const app = newApp(options);
  (options.each ? beforeEach : beforeAll)(() => app.start());
  (options.each ? afterEach : afterAll)(() => app.close());
  return app;
}

/** A running server, for the caller to close. If the start fails, nothing is left behind. */
export async function startApp(options: AppOptions) {
  const app = newApp(options);
  await app.start();
  return app;
}

function newApp({ sql, config, database }: AppOptions) {
  let cleanUps: (() => Promise<unknown>)[] = [];

  const app = {
    ...graphqlClient((): string => app.url),
    /** The origin, such as http://127.0.0.1:40123. */
    url: "",
    server: undefined as unknown as Awaited<ReturnType<typeof createServer>>,
    database: database as ScratchDatabase,

    run: (text: string, values?: unknown[]): Promise<void> => app.database.run(text, values),
    rows: (text: string, values?: unknown[]): Promise<(string | null)[][]> => app.database.rows(text, values),
    column: (text: string, values?: unknown[]): Promise<(string | null)[]> =>
      app.database.column(text, values),
    sqlOf,
    statementsOf: async (action: () => Promise<unknown>) => (await sqlOf(action)).length,

    async start() {
      try {
        if (!database) {
          app.database = await createDatabase(sql);
          cleanUps.unshift(() => app.database.drop());
        }
        // TEST_LOG=1 shows what lies behind an INTERNAL_SERVER_ERROR.
        const quiet = process.env.TEST_LOG ? {} : { logger: false };
        app.server = await createServer({ databaseUrl: app.database.url, ...quiet, ...config });
        cleanUps.unshift(() => app.server.close());
        app.url = new URL((await app.server.listen({ port: 0, host: "127.0.0.1" })).url).origin;
      } catch (error) {
        await app.close();
        throw error;
      }
    },
    async close() {
      const steps = cleanUps;
      cleanUps = [];
      for (const step of steps) await step();
    },
  };
  return app;
}

/** The text of each statement that servers in this process send during `action`, less BEGIN and COMMIT. */
async function sqlOf(action: () => Promise<unknown>) {
  const spy = jest.spyOn(Transaction.prototype, "query");
  try {
    await action();
    return spy.mock.calls.map(([statement]) => statement.text);
  } finally {
    spy.mockRestore();
  }
}
