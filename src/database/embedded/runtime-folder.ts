import fs from "node:fs/promises";
import net from "node:net";
import os from "node:os";
import path from "node:path";
import { isOpenToAll, isRoot } from "./accounts";

/** A temporary folder with a short path, because a socket's address holds only about 100 bytes. */
export interface RuntimeFolder {
  readonly path: string;
  /** Mode 700. Whoever can enter it can use the database. */
  readonly sockets: string;
  readonly socket: string;
  /** A symbolic link to the data folder, however long that one's path is. */
  readonly data: string;
  /** A process holds the data folder for as long as it listens here. */
  readonly lock: string;
}

/** Only a part of the socket's name: no TCP port is opened. */
export const PORT = 5432;

const LONGEST_PARENT_BYTES = 60;

export async function createRuntimeFolder(dataFolder: string): Promise<RuntimeFolder> {
  const parent = (await isSuitable(os.tmpdir())) ? os.tmpdir() : "/tmp";
  const runtime = runtimeFolderAt(await fs.mkdtemp(path.resolve(parent, "relata-")));
  await fs.mkdir(runtime.sockets, { mode: 0o700 });
  await fs.symlink(dataFolder, runtime.data);
  if (isRoot()) await fs.chmod(runtime.path, 0o755);
  return runtime;
}

export function runtimeFolderAt(folder: string): RuntimeFolder {
  const [sockets, data] = [path.join(folder, "sockets"), path.join(folder, "data")];
  return { path: folder, sockets, socket: `${sockets}/.s.PGSQL.${PORT}`, data, lock: `${data}/lock` };
}

export function urlOf({ sockets }: RuntimeFolder): string {
  return `postgres://postgres@${encodeURIComponent(sockets)}:${PORT}/postgres?sslmode=disable`;
}

async function isSuitable(parent: string): Promise<boolean> {
  // PostgreSQL reads commas, quotes and spaces in a socket folder's name as list syntax.
  const isPlain = /^[\w/.+-]+$/.test(parent) && parent.length <= LONGEST_PARENT_BYTES;
  return isPlain && (!isRoot() || (await isOpenToAll(parent)));
}

/** Unlike a process id, a socket cannot seem alive after its process has died. */
export function isListening(socketPath: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = net.connect(socketPath, () => {
      socket.destroy();
      resolve(true);
    });
    socket.on("error", () => resolve(false));
  });
}
