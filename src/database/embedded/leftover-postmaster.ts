import fs from "node:fs/promises";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Cluster } from "./cluster";
import { readPidFile, socketIn } from "./postmaster";
import { isListening, type RuntimeFolder, runtimeFolderAt } from "./runtime-folder";

const PATIENCE_MS = 60_000;

/**
 * Clears away what an earlier process left running when it was killed. The caller holds the folder's lock.
 * A process id alone proves nothing: it may have been reused, or the folder may be a copy of one in use.
 */
export async function stopLeftoverPostmaster(
  dataFolder: string,
  cluster: Cluster,
  log: (message: string) => void,
): Promise<void> {
  const leftover = await readPidFile(cluster);
  if (!leftover) return;

  const runtime = leftover.sockets ? runtimeFolderAt(path.dirname(leftover.sockets)) : undefined;
  if (runtime && (await belongsTo(runtime, dataFolder))) {
    const socket = socketIn(runtime.sockets);
    if (await isListening(socket)) {
      log("Stopping the PostgreSQL that an earlier run left behind");
      interrupt(leftover.pid);
      await untilClosed(socket, leftover.pid);
    }
    await fs.rm(runtime.path, { recursive: true, force: true });
  }
  // Safe even so: PostgreSQL will not start while an old process is attached to the cluster's shared memory.
  await fs.rm(path.join(cluster.path, "postmaster.pid"), { force: true });
}

async function belongsTo(runtime: RuntimeFolder, dataFolder: string): Promise<boolean> {
  const linked = await fs.realpath(runtime.data).catch(() => undefined);
  return path.basename(runtime.path).startsWith("relata-") && linked === (await fs.realpath(dataFolder));
}

function interrupt(pid: number): void {
  try {
    process.kill(pid, "SIGINT");
  } catch {
    // Its watchdog was faster.
  }
}

async function untilClosed(socket: string, pid: number): Promise<void> {
  const end = performance.now() + PATIENCE_MS;
  while (await isListening(socket)) {
    if (performance.now() > end) throw new Error(`process ${pid}, from an earlier run, does not stop.`);
    await sleep(50);
  }
}
