import { execFile, type ProcessEnvOptions } from "node:child_process";
import { existsSync } from "node:fs";
import fs from "node:fs/promises";
import path from "node:path";
import { promisify } from "node:util";
import { ConfigurationError } from "../../errors/errors";
import { type Account, handOver, isRoot, NAMELESS, NOBODY } from "./accounts";
import type { Binaries } from "./binaries";

/** PostgreSQL's own data directory, and how to run a program on it. */
export interface Cluster {
  readonly path: string;
  readonly account?: Account;
}

const UNFINISHED = "postgres.unfinished-";

const INITDB_OPTIONS = [
  "--username=postgres",
  // The socket's folder decides who gets in.
  "--auth-local=trust",
  "--auth-host=reject",
  // The built-in locale knows Unicode's cases, and no upgrade of the system can change its order.
  "--encoding=UTF8",
  "--locale=C",
  "--locale-provider=builtin",
  "--builtin-locale=C.UTF-8",
];

export function clusterExists(dataFolder: string): boolean {
  return existsSync(clusterPath(dataFolder));
}

/** Made under another name first, so that a start that is cut short leaves no half of a cluster. */
export async function createCluster(dataFolder: string, binaries: Binaries): Promise<void> {
  for (const entry of await fs.readdir(dataFolder)) {
    if (!entry.startsWith(UNFINISHED)) continue;
    await fs.rm(path.join(dataFolder, entry), { recursive: true, force: true, maxRetries: 10 });
  }
  const draft = await fs.mkdtemp(path.join(dataFolder, UNFINISHED));
  const account = isRoot() ? NOBODY : undefined;
  if (account) await handOver(draft, account);
  try {
    const initdb = path.join(binaries.folder, "bin/initdb");
    await promisify(execFile)(initdb, INITDB_OPTIONS, processOptions({ path: draft, account }));
  } catch (cause) {
    const { stderr, message } = cause as Error & { stderr?: string };
    throw new Error((stderr?.trim() || message).split("\n")[0], { cause });
  }
  if (account) await handOver(draft, NAMELESS);
  await fs.rename(draft, clusterPath(dataFolder));
}

export async function openCluster(dataFolder: string, binaries: Binaries): Promise<Cluster> {
  const folder = clusterPath(dataFolder);
  const major = (await fs.readFile(path.join(folder, "PG_VERSION"), "utf8")).trim();
  if (major !== binaries.major) {
    throw new ConfigurationError(
      `The data in ${dataFolder} is from PostgreSQL ${major}, and the embedded server is PostgreSQL ${binaries.major}. ` +
        "Dump it with the version of Relata that made it, and restore it into a new data folder.",
    );
  }
  // A folder that was copied or restored may have lost its mode and its owner.
  await fs.chmod(folder, 0o700);
  if (!isRoot()) return { path: folder };
  if ((await fs.stat(folder)).uid === 0) await handOver(folder, NAMELESS);
  const { uid, gid } = await fs.stat(folder);
  return { path: folder, account: { uid, gid } };
}

export function processOptions({ path: folder, account }: Cluster): ProcessEnvOptions {
  // The account may not pass through the folders above, such as root's home. But a child enters its
  // working directory while it is still root, and Linux gives that directory a path of its own.
  const PGDATA = account && process.platform === "linux" ? "/proc/self/cwd" : folder;
  return { cwd: folder, env: { PATH: process.env.PATH, LC_ALL: "C", TZ: "UTC", PGDATA }, ...account };
}

export function clusterPath(dataFolder: string): string {
  return path.join(dataFolder, "postgres");
}
