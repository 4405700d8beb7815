import fs from "node:fs/promises";
import path from "node:path";

/** PostgreSQL refuses to run as root, so root runs it as one of these. */
export interface Account {
  readonly uid: number;
  readonly gid: number;
}

/** initdb insists on an account that has a name. */
export const NOBODY: Account = { uid: 65534, gid: 65534 };

/** The server does not, so it gets an id from a reserved range, shared with no daemon that runs as nobody. */
export const NAMELESS: Account = { uid: 65432, gid: 65432 };

export function isRoot(): boolean {
  return process.geteuid?.() === 0;
}

export async function handOver(folder: string, { uid, gid }: Account): Promise<void> {
  const entries = await fs.readdir(folder, { recursive: true });
  await Promise.all(entries.map((entry) => fs.lchown(path.join(folder, entry), uid, gid)));
  await fs.chown(folder, uid, gid);
}

/** Whether every account may pass through all the folders down to this one. */
export async function isOpenToAll(folder: string): Promise<boolean> {
  for (let current = await fs.realpath(folder); ; current = path.dirname(current)) {
    if (((await fs.stat(current)).mode & fs.constants.S_IXOTH) === 0) return false;
    if (current === path.dirname(current)) return true;
  }
}
