import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs/promises";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { handOver } from "./accounts";
import type { Binaries } from "./binaries";
import { type Cluster, processOptions } from "./cluster";
import { readPidFile } from "./pid-file";
import { PORT, type RuntimeFolder } from "./runtime-folder";

interface Launch {
  readonly dataFolder: string;
  readonly binaries: Binaries;
  readonly cluster: Cluster;
  readonly runtime: RuntimeFolder;
  readonly log: (message: string) => void;
}

/**
 * Waits for a line on its input. If the input closes without one, this process has died, perhaps by
 * `kill -9`: it shuts PostgreSQL down, and removes the runtime folder once the socket has gone.
 */
const WATCHDOG = `
read -r _ && exit
kill -INT "$1"
n=0
while [ -e "$2" ] && [ $n -lt 60 ]; do sleep 1; n=$((n + 1)); done
rm -rf "$3"`;

/** Starts PostgreSQL's main process, waits until it accepts connections, and gives the function that stops it. */
export async function startPostmaster(launch: Launch): Promise<() => Promise<void>> {
  const { dataFolder, runtime, log } = launch;
  const logFile = path.join(dataFolder, "postgres.log");
  const postmaster = await spawnPostmaster(launch, logFile);
  const watchdog = spawn(
    "/bin/sh",
    ["-c", WATCHDOG, "watchdog", String(postmaster.pid), runtime.socket, runtime.path],
    { detached: true, stdio: ["pipe", "ignore", "ignore"] },
  );
  watchdog.stdin.on("error", () => undefined);
  postmaster.once("exit", () => watchdog.stdin.end("\n"));

  while (!(await isReady(dataFolder, postmaster))) {
    if (hasExited(postmaster)) throw new Error(`${await lastComplaint(logFile)} (see ${logFile}).`);
    await sleep(10);
  }

  const report = (): void => log(`The embedded PostgreSQL has stopped unexpectedly; see ${logFile}`);
  postmaster.once("exit", report);
  return async () => {
    if (hasExited(postmaster)) return;
    postmaster.off("exit", report).kill("SIGINT");
    await once(postmaster, "exit");
  };
}

async function spawnPostmaster(
  { binaries, cluster, runtime }: Launch,
  logFile: string,
): Promise<ChildProcess> {
  if (cluster.account) await handOver(runtime.sockets, cluster.account);
  const settings = {
    listen_addresses: "",
    port: PORT,
    unix_socket_directories: runtime.sockets,
    // Refused statements would be logged with users' values.
    log_min_messages: "log",
    jit: "off",
  };
  const output = await fs.open(logFile, "w", 0o600);
  try {
    const postmaster = spawn(
      path.join(binaries.folder, "bin/postgres"),
      Object.entries(settings).flatMap(([name, value]) => ["-c", `${name}=${value}`]),
      // Detached, so that Ctrl-C reaches only this process, which first lets its requests finish.
      { ...processOptions(cluster), detached: true, stdio: ["ignore", output.fd, output.fd] },
    );
    await once(postmaster, "spawn");
    return postmaster;
  } finally {
    await output.close();
  }
}

async function isReady(dataFolder: string, postmaster: ChildProcess): Promise<boolean> {
  const state = await readPidFile(dataFolder);
  return state?.isReady === true && state.pid === postmaster.pid;
}

function hasExited(child: ChildProcess): boolean {
  return child.exitCode !== null || child.signalCode !== null;
}

async function lastComplaint(logFile: string): Promise<string> {
  const text = (await fs.readFile(logFile, "utf8")).trim();
  return /(?:FATAL|PANIC): +(.*)/.exec(text)?.[1] ?? (text.split("\n").at(-1) || "it gave no reason");
}
