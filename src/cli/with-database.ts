import type { Database } from "../database/database";
import { clusterExists } from "../database/embedded/cluster";
import { runningEmbedded } from "../database/embedded/start-embedded";
import { ConfigurationError } from "../errors/errors";
import type { Config } from "../server/config";
import { unusedDatabaseHint } from "../server/database-hints";
import { databaseUrlOf, dataDirOf, openDatabase } from "../server/open-database";
import { say, StepReporter } from "./terminal";

/** For commands that look at an existing database: unlike `serve`, it never makes a new one. */
export async function withDatabase<T>(config: Config, work: (database: Database) => Promise<T>): Promise<T> {
  const databaseUrl = databaseUrlOf(config) ?? (await runningEmbedded(dataDirOf(config)));
  if (!databaseUrl && !clusterExists(dataDirOf(config))) {
    const remedy = unusedDatabaseHint() ?? "Pass --database-url or --data-dir.";
    throw new ConfigurationError(
      `There is no database to read: none is embedded in ${dataDirOf(config)}. ${remedy}`,
    );
  }
  const steps = new StepReporter();
  const { database, close } = await openDatabase(
    { ...config, databaseUrl, migrations: undefined },
    steps.begin,
    say,
  ).finally(() => {
    steps.end();
  });
  try {
    return await work(database);
  } finally {
    await close();
  }
}
