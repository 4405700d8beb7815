import { Pool, type PoolClient, type PoolConfig } from "pg";
import { AbstractLogger, DataSource, type DataSourceOptions, type Driver } from "typeorm";
import { ConfigurationError } from "../errors/errors";
import { reasonOf } from "./endpoints/first-contact";

export interface DataSourceSettings extends Pick<
  DataSourceOptions,
  "migrations" | "migrationsTableName" | "namingStrategy" | "entityPrefix"
> {
  readonly url: string;
  readonly replicas?: readonly string[];
}

export interface PoolSettings {
  /** Connections to each server. */
  readonly size: number;
  /** How long an operation waits for one of them. */
  readonly waitMs: number;
}

/** Long, because a connection's prepared statements go with it. */
const IDLE_CONNECTION_MS = 300_000;

type Leased = (error: Error | undefined, client: PoolClient | undefined, release: () => void) => void;

/** TypeORM's data source, and the pools that it made. */
export async function openDataSource(
  { url, replicas = [], migrations, migrationsTableName, namingStrategy, entityPrefix }: DataSourceSettings,
  { size, waitMs }: PoolSettings,
): Promise<{ dataSource: DataSource; primary: Pool; replicas: Pool[] }> {
  const slaves = replicas.map((replica) => ({ url: replica }));
  const dataSource = new DataSource({
    type: "postgres",
    ...(slaves.length > 0 ? { replication: { master: { url }, slaves, defaultMode: "master" } } : { url }),
    migrations,
    migrationsTableName,
    namingStrategy,
    entityPrefix,
    driver: { Pool: poolClassFor(url) },
    logger: new SilentLogger(),
    installExtensions: false,
    applicationName: "relata",
    poolSize: size,
    connectTimeoutMS: waitMs,
    extra: {
      pipeline: true,
      keepAlive: true,
      keepAliveInitialDelayMillis: 30_000,
      idleTimeoutMillis: IDLE_CONNECTION_MS,
    } satisfies PoolConfig,
  });
  try {
    await dataSource.initialize();
  } catch (cause) {
    throw new ConfigurationError(`TypeORM could not start: ${reasonOf(cause)}.`, { cause });
  }
  const pools = dataSource.driver as Driver & { master: Pool; slaves: Pool[] };
  return { dataSource, primary: pools.master, replicas: pools.slaves };
}

/** TypeORM tries each pool once as it starts, and gives up if one fails. But a replica is allowed to be down. */
function poolClassFor(primaryUrl: string): typeof Pool {
  return class extends Pool {
    private isOnTrial = this.options.connectionString !== primaryUrl;

    override connect(): Promise<PoolClient>;
    override connect(callback: Leased): void;
    override connect(callback?: Leased): Promise<PoolClient> | undefined {
      if (!callback) return super.connect();
      if (this.isOnTrial) callback(undefined, undefined, () => undefined);
      else super.connect(callback);
      this.isOnTrial = false;
      return undefined;
    }
  };
}

/** TypeORM prints about migrations even with its logging off, and standard output belongs to the command. */
class SilentLogger extends AbstractLogger {
  protected writeLog(): void {
    // Whatever matters is also thrown.
  }
}
