import { once } from "node:events";
import { existsSync } from "node:fs";
import fs from "node:fs/promises";
import net from "node:net";
import path from "node:path";
import { ConfigurationError } from "../../errors/errors";
import { clusterExists } from "./cluster";
import { isListening, type RuntimeFolder } from "./runtime-folder";

/** The layout of the data folder. A release that changes it must still open folders of every earlier one. */
const FORMAT = 1;

export async function createDataFolder(folder: string): Promise<void> {
  if (existsSync(folder)) {
    if ((await fs.stat(folder)).isDirectory()) return;
    throw new ConfigurationError(
      `${folder} is not a folder. Choose another place for the data with --data-dir.`,
    );
  }
  await fs.mkdir(path.dirname(folder), { recursive: true });
  await fs.mkdir(folder, { recursive: true, mode: 0o700 });
  await fs.writeFile(path.join(folder, ".gitignore"), "*\n");
}

/** Claims the folder by listening on a socket in it, and gives the function that lets it go. */
export async function lockDataFolder(folder: string, runtime: RuntimeFolder): Promise<() => Promise<void>> {
  const address = runtime.lock;
  let lock = await listen(address);
  if (!lock && !(await isListening(address))) {
    await fs.rm(address, { force: true });
    lock = await listen(address);
  }
  if (!lock) {
    throw new ConfigurationError(
      `Another Relata process is using the data folder ${folder}. Stop it, or choose another with --data-dir.`,
    );
  }
  return async () => {
    await once(lock.close(), "close");
  };
}

async function listen(address: string): Promise<net.Server | undefined> {
  const server = net.createServer((socket) => socket.destroy());
  try {
    await once(server.listen({ path: address, exclusive: true }), "listening");
    return server;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EADDRINUSE") return undefined;
    throw error;
  }
}

export async function checkFormat(folder: string): Promise<void> {
  const marker = path.join(folder, "relata-format");
  // A full disk or a kill may have left the first start's marker empty.
  if (!existsSync(marker) || (await fs.stat(marker)).size === 0) {
    if (clusterExists(folder) || existsSync(path.join(folder, "PG_VERSION"))) {
      throw new ConfigurationError(
        `${folder} holds data that Relata did not make. Choose another folder with --data-dir, or set DATABASE_URL.`,
      );
    }
    await fs.writeFile(marker, `${FORMAT}\n`, { flush: true });
  }
  const found = (await fs.readFile(marker, "utf8")).trim();
  if (found !== String(FORMAT)) {
    throw new ConfigurationError(
      `The data folder ${folder} has format ${JSON.stringify(found)}, and this version of Relata reads format ${FORMAT}. Upgrade Relata.`,
    );
  }
}
