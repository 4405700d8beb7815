import fs from "node:fs/promises";
import path from "node:path";
import { ConfigurationError } from "../../errors/errors";
import { findBinaries, makeRunnable } from "./binaries";
import { clusterExists, createCluster, openCluster } from "./cluster";
import { checkFormat, createDataFolder, lockDataFolder } from "./data-folder";
import { stopLeftoverPostmaster } from "./leftover-postmaster";
import { readPidFile } from "./pid-file";
import { startPostmaster } from "./postmaster";
import { createRuntimeFolder, isListening, urlOf } from "./runtime-folder";

export interface EmbeddedPostgres {
  readonly url: string;
  stop(): Promise<void>;
}

/**
 * Runs a PostgreSQL server of its own for this process, with its data under `dataDir`. It listens only on
 * a socket in a private folder, and stops when this process does, however that comes about.
 */
export async function startEmbedded(
  dataDir: string,
  log: (message: string) => void = () => undefined,
): Promise<EmbeddedPostgres> {
  const folder = path.resolve(dataDir);
  const undo: (() => Promise<void>)[] = [];
  let stopped: Promise<void> | undefined;
  const unwind = async (): Promise<void> => {
    for (const step of undo.toReversed()) await step();
  };

  try {
    const installed = await findBinaries();
    await createDataFolder(folder);
    const runtime = await createRuntimeFolder(folder);
    undo.push(() => fs.rm(runtime.path, { recursive: true, force: true }));
    undo.push(await lockDataFolder(folder, runtime));
    await checkFormat(folder);

    const binaries = await makeRunnable(installed, runtime);
    if (!clusterExists(folder)) {
      log(`Creating a PostgreSQL ${binaries.major} database in ${folder}`);
      await createCluster(folder, binaries);
    }
    const cluster = await openCluster(folder, binaries);
    await stopLeftoverPostmaster(folder, log);
    undo.push(await startPostmaster({ dataFolder: folder, binaries, cluster, runtime, log }));

    return { url: urlOf(runtime), stop: () => (stopped ??= unwind()) };
  } catch (error) {
    await unwind();
    if (error instanceof ConfigurationError) throw error;
    throw new ConfigurationError(
      `The embedded PostgreSQL could not start in ${folder}: ${(error as Error).message}`,
      { cause: error },
    );
  }
}

/** The URL of the PostgreSQL that another process is running on `dataDir`, if one is. */
export async function runningEmbedded(dataDir: string): Promise<string | undefined> {
  const { isReady, runtime } = (await readPidFile(dataDir)) ?? {};
  return isReady && runtime && (await isListening(runtime.lock)) ? urlOf(runtime) : undefined;
}
