import { Database } from "../../../src/database/database";
import { installScript, runScript } from "../../../src/history/capture/install";
import { modelOf } from "../../../src/server/describe";
import { type App, useApp } from "../../support/app";
import { CHANGE } from "../helpers";

/** What `relata history capture` does when it is given no configuration, without a process of its own. */
export async function installCapture(adminUrl: string) {
  const database = await Database.connect({ url: adminUrl });
  try {
    const model = await modelOf({}, database);
    await runScript(database, await installScript(database, model, { hasRules: false, print: false }));
  } finally {
    await database.close();
  }
}

/** A new server for each test, which is already running when capture is installed. */
export function useCapturedApp(options: { sql: string; config?: object }) {
  const app = useApp({ ...options, each: true });
  beforeEach(() => installCapture(app.database.adminUrl));
  return app;
}

/** Newest first, each with its changes. */
export async function revisionsOf(app: App) {
  const { revisions } = await app.ok(
    `{ revisions { nodes { id actor changes(first: 1000) { nodes { ${CHANGE} } } } } }`,
  );
  return revisions.nodes.map((node: any) => ({ ...node, changes: node.changes.nodes }));
}

/** Runs a script as another program's transaction, and gives the newest revision. */
export async function outside(app: App, sql: string) {
  await app.run(sql);
  return (await revisionsOf(app))[0];
}

/** Every row of the relata schema, as text. */
export async function storedText(app: Pick<App, "column">) {
  const tables = await app.column("SELECT tablename FROM pg_tables WHERE schemaname = 'relata'");
  return (await app.column(tables.map((t) => `SELECT t::text FROM relata.${t} t`).join(" UNION ALL "))).join(
    "\n",
  );
}
