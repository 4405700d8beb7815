import fs from "node:fs/promises";
import path from "node:path";
import { clusterPath } from "./cluster";
import { type RuntimeFolder, runtimeFolderAt } from "./runtime-folder";

/** What a postmaster says about itself in its cluster's postmaster.pid. */
interface PidFile {
  readonly pid: number;
  readonly isReady: boolean;
  /** Absent if it has gone, or if the file came with a copy of another data folder. */
  readonly runtime: RuntimeFolder | undefined;
}

export function pidFileOf(dataFolder: string): string {
  return path.join(clusterPath(dataFolder), "postmaster.pid");
}

export async function readPidFile(dataFolder: string): Promise<PidFile | undefined> {
  const text = await fs.readFile(pidFileOf(dataFolder), "utf8").catch(() => undefined);
  if (text === undefined) return undefined;
  // Its lines: process id, data directory, start time, port, socket folder, address, shared memory, status.
  const [pid, , , , sockets = "", , , status = ""] = text.split("\n");
  const runtime = runtimeFolderAt(path.dirname(sockets));
  return {
    pid: Number(pid),
    isReady: status.trim() === "ready",
    runtime: (await belongsTo(runtime, dataFolder)) ? runtime : undefined,
  };
}

async function belongsTo(runtime: RuntimeFolder, dataFolder: string): Promise<boolean> {
  const linked = await fs.realpath(runtime.data).catch(() => undefined);
  return path.basename(runtime.path).startsWith("relata-") && linked === (await fs.realpath(dataFolder));
}
