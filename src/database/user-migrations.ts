import { type DataSource, MigrationExecutor } from "typeorm";
import { ConfigurationError } from "../errors/errors";
import { reasonOf } from "./endpoints/first-contact";

/**
 * Applies the user's pending TypeORM migrations, all or none, and gives their names. Servers that start
 * together take turns, under a lock that ends with the transaction and so is safe behind a pooler.
 */
export async function runUserMigrations(dataSource: DataSource): Promise<string[]> {
  if (dataSource.migrations.length === 0) return [];
  try {
    // Generated migrations count on the extensions that TypeORM installs for the entities' column types.
    dataSource.setOptions({ installExtensions: true });
    await dataSource.driver.afterConnect();

    return await dataSource.transaction("READ COMMITTED", async (manager) => {
      await manager.query("SELECT pg_advisory_xact_lock(hashtextextended('relata: user migrations', 0))");
      const applied = await new MigrationExecutor(dataSource, manager.queryRunner).executePendingMigrations();
      return applied.map(({ name }) => name);
    });
  } catch (cause) {
    throw new ConfigurationError(`The migrations failed, and none was applied: ${reasonOf(cause)}.`, {
      cause,
    });
  }
}
