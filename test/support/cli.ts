import { spawn } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { graphqlClient } from "./graphql-client";
import { freePort } from "./waiting";

export const projectRoot = path.resolve(__dirname, "../..");

interface CliOptions {
  env?: Record<string, string>;
  cwd?: string;
  /** The program and its first arguments. By default, the built command of this checkout. */
  command?: string[];
}

export type CliServer = Awaited<ReturnType<typeof serveCli>>;

// Whatever a failed test left behind goes when its file ends.
const running = new Set<ReturnType<typeof spawnCli>>();
const folders: string[] = [];
afterAll(async () => {
  await Promise.all([...running].map((cli) => cli.kill()));
  for (const folder of folders) fs.rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
});

/** An empty folder, mode 700, that is removed after the last test of the file. */
export function scratchFolder() {
  folders.push(fs.mkdtempSync(path.join(os.tmpdir(), "relata-test-")));
  return folders.at(-1)!;
}

/** Runs `relata` to its end. */
export async function runCli(args: string[], options: CliOptions = {}) {
  const cli = spawnCli(args, options);
  return { code: await cli.exited, stdout: cli.stdout, stderr: cli.stderr };
}

/** `relata serve` on a free port, once it is ready. `config` is the source of an .mjs configuration file. */
export async function serveCli(
  options: CliOptions & { databaseUrl?: string; config?: string; args?: string[] },
) {
  const port = await freePort();
  const args = ["serve", "--port", String(port), ...(options.args ?? [])];
  if (options.databaseUrl) args.push("--database-url", options.databaseUrl);
  if (options.config) {
    const file = path.join(scratchFolder(), "relata.config.mjs");
    fs.writeFileSync(file, options.config);
    args.push("--config", file);
  }

  const cli = spawnCli(args, options);
  const url = `http://127.0.0.1:${port}`;
  const readiness = () =>
    fetch(`${url}/readyz`).then(
      (response) => response.status,
      () => undefined,
    );
  while ((await readiness()) !== 200) {
    if (!running.has(cli)) throw new Error(`The server did not start:\n${cli.stdout}${cli.stderr}`);
    await sleep(50);
  }
  return Object.assign(cli, { url, readiness, ...graphqlClient(() => url) });
}

export function spawnCli(args: string[], { env, cwd, command }: CliOptions = {}) {
  const [program, ...first] = command ?? [process.execPath, path.join(projectRoot, "dist/cli/main.js")];
  const { DATABASE_URL, HOST, PORT, ...inherited } = process.env;
  const child = spawn(program, [...first, ...args], {
    cwd: cwd ?? scratchFolder(),
    env: { ...inherited, ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const cli = {
    child,
    stdout: "",
    stderr: "",
    /** The exit code, or null if a signal ended it. */
    exited: new Promise<number | null>((resolve) => child.on("close", resolve)),
    kill(signal: NodeJS.Signals = "SIGKILL"): Promise<number | null> {
      child.kill(signal);
      return cli.exited;
    },
  };
  child.stdout.setEncoding("utf8").on("data", (text) => (cli.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (cli.stderr += text));
  running.add(cli);
  child.on("close", () => running.delete(cli));
  return cli;
}
