import fs from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { pidFileOf, readPidFile } from "./pid-file";
import { isListening } from "./runtime-folder";

const PATIENCE_MS = 60_000;

/**
 * Clears away what an earlier process left running when it was killed. The caller holds the folder's lock.
 * A process id alone proves nothing: it may have been reused, or the folder may be a copy of one in use.
 */
export async function stopLeftoverPostmaster(
  dataFolder: string,
  log: (message: string) => void,
): Promise<void> {
  const leftover = await readPidFile(dataFolder);
  if (!leftover) return;

  const { pid, runtime } = leftover;
  if (runtime) {
    if (await isListening(runtime.socket)) {
      log("Stopping the PostgreSQL that an earlier run left behind");
      interrupt(pid);
      await untilClosed(runtime.socket, pid);
    }
    await fs.rm(runtime.path, { recursive: true, force: true });
  }
  // Safe even so: PostgreSQL will not start while an old process is attached to the cluster's shared memory.
  await fs.rm(pidFileOf(dataFolder), { force: true });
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
