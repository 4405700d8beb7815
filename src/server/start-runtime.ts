import type { Logger } from "pino";
import type { Database } from "../database/database";
import { migrateRelataSchema } from "../database/migrations/migrate";
import { Documents } from "../execution/documents/documents";
import { loggable } from "../execution/errors/loggable";
import { InFlight } from "../execution/in-flight";
import { limitsOf } from "../execution/limits";
import type { Runtime } from "../execution/runtime";
import { savePlans } from "../history/capture/plans";
import { History } from "../history/history";
import { removeExpiredKeys } from "../history/storage/idempotency";
import { MemoryBudget } from "../memory/budget";
import { defaultMemoryBytes } from "../memory/default-budget";
import { restrictsData } from "../model/field-access";
import type { Model } from "../model/model";
import { loadClasses } from "../model/typeorm/class-files";
import { addEntities } from "../model/typeorm/metadata";
import { unheededWarning } from "../model/typeorm/unheeded";
import { settingsSource } from "./auth/settings";
import type { Config } from "./config";
import { modelOf, schemaOf } from "./describe";
import { createLogger } from "./logger";
import { openDatabase, type Progress } from "./open-database";
import { readOperations } from "./read-operations";

export interface ServerRuntime extends Runtime {
  readonly config: Config;
  close(): Promise<void>;
}

const KEY_SWEEP_MS = 10 * 60_000;
const FILING_MS = 60_000;
const MIN_SECRET_BYTES = 32;

export async function startRuntime(config: Config, progress: Progress): Promise<ServerRuntime> {
  const log = createLogger(config.logger);
  const secret = config.auth?.jwt?.secret;
  if (secret !== undefined && Buffer.byteLength(secret) < MIN_SECRET_BYTES) {
    log.warn(`auth.jwt.secret can be guessed from a token. Use at least ${MIN_SECRET_BYTES} random bytes.`);
  }

  const { database, close } = await openDatabase(config, progress, (message) => {
    log.warn(message);
  });
  try {
    if (config.migrations?.length) {
      progress("Running migrations");
      await runUserMigrations(config, database);
    }
    progress("Building the schema");
    const model = await modelOf(config, database);
    const unheeded = unheededWarning(model);
    if (unheeded) log.warn(unheeded);
    for (const { kind, subject, reason } of model.notes) {
      if (kind === "warning") log.warn(`${subject}: ${reason}`);
    }
    const schema = schemaOf(config, model);
    const history =
      config.history === false
        ? undefined
        : await History.open(database, model, config.auth?.history !== undefined);
    if (history) await database.query(savePlans(model, { replace: true }));
    const storesKeys = history !== undefined || (await migrateRelataSchema(database, { optional: true }));
    const limits = limitsOf(config);
    const documents = new Documents(schema, limits, {
      introspection: config.introspection ?? true,
      operations: config.operations === undefined ? undefined : readOperations(config.operations),
    });
    const sweeper = storesKeys ? sweepKeys(database, log) : undefined;
    const filing = history && fileCaptured(history, log);

    return {
      config,
      limits,
      log,
      database,
      model,
      schema,
      history,
      storesKeys,
      inFlight: new InFlight(),
      documents,
      memory: new MemoryBudget(limits.memoryBytes ?? defaultMemoryBytes()),
      settingsFor: settingsSource(config.auth?.settings),
      mayReadHistory: historyGate(config, model),
      async close() {
        clearInterval(sweeper);
        clearInterval(filing);
        await close();
      },
    };
  } catch (error) {
    await close();
    throw error;
  }
}

async function runUserMigrations(config: Config, database: Database): Promise<void> {
  // Migrations may use the entities, and count on the extensions that TypeORM installs for their columns.
  const { entities = [] } = await loadClasses(config);
  await addEntities(database.dataSource, entities);
  await database.runUserMigrations();
}

/** History ignores access rules and row security, so with either it is closed to all whom `auth.history` does not admit. */
function historyGate({ auth }: Config, model: Model): Runtime["mayReadHistory"] {
  const rule = auth?.history;
  const open = !auth?.settings && !restrictsData(model);
  return async (claims) => {
    if (!rule) return open;
    // In JavaScript, a rule may give any value. Only these two admit.
    const verdict: unknown = await rule({ claims });
    return verdict === "readable" ? verdict : verdict === true;
  };
}

function sweepKeys(database: Database, log: Logger): NodeJS.Timeout {
  const sweep = (): void => {
    removeExpiredKeys(database).catch((error: unknown) => {
      log.warn({ error: loggable(error) }, "expired idempotency keys were not removed");
    });
  };
  return setInterval(sweep, KEY_SWEEP_MS).unref();
}

/** Readers of history see to this themselves. Without any, staged writes would pile up for the first to come. */
function fileCaptured({ filer }: History, log: Logger): NodeJS.Timeout {
  const file = (): void => {
    filer.fileAll().catch((error: unknown) => {
      log.warn({ error: loggable(error) }, "captured transactions were not filed");
    });
  };
  return setInterval(file, FILING_MS).unref();
}
