import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readFileSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { GraphQLClient } from "./graphql-client";
import type { MemoryUse, ProbeRequest } from "./probe";

const START_TIMEOUT_MS = 60_000;

interface Launch {
  /** Options for Node.js, then a script and its arguments. It finds `DATABASE_URL` and `PORT` in its environment. */
  readonly command: readonly string[];
  readonly databaseUrl: string;
  readonly logFile: string;
}

/** A GraphQL server in a Node.js process of its own, on a loopback port. */
export class ServerProcess {
  readonly client: GraphQLClient;
  /** From the spawn to the first 200 of `/readyz`. */
  startUpMs = 0;
  private readonly exited: Promise<unknown>;

  private constructor(
    private readonly child: ChildProcess,
    readonly port: number,
    private readonly logFile: string,
  ) {
    this.client = new GraphQLClient(port);
    this.exited = once(child, "exit");
  }

  static async start({ command, databaseUrl, logFile }: Launch): Promise<ServerProcess> {
    const port = await freePort();
    const log = openSync(logFile, "a");
    const spawnedAt = performance.now();
    const probe = ["--expose-gc", "--require", require.resolve("./probe")];
    const child = spawn(process.execPath, [...probe, ...command], {
      env: {
        ...process.env,
        NODE_ENV: "production",
        DATABASE_URL: databaseUrl,
        HOST: "127.0.0.1",
        PORT: String(port),
      },
      stdio: ["ignore", log, log, "ipc"],
    });
    closeSync(log);
    const server = new ServerProcess(child, port, logFile);
    await server.ready();
    server.startUpMs = performance.now() - spawnedAt;
    return server;
  }

  get running(): boolean {
    return this.child.exitCode === null && this.child.signalCode === null;
  }

  log(): string {
    return readFileSync(this.logFile, "utf8");
  }

  /** Measured after a full garbage collection. */
  async memory(): Promise<MemoryUse> {
    return (await this.ask({ kind: "memory" })) as MemoryUse;
  }

  /** Writes a CPU profile of what the server does during `work`. */
  async profile<T>(file: string, work: () => Promise<T>): Promise<T> {
    await this.ask({ kind: "start-profile" });
    const result = await work();
    await this.ask({ kind: "stop-profile", file });
    return result;
  }

  async kill(): Promise<void> {
    this.child.kill("SIGKILL");
    await this.exited;
    this.client.close();
  }

  private async ask(request: ProbeRequest): Promise<unknown> {
    this.child.send(request);
    const answer: unknown[] = await Promise.race([once(this.child, "message"), this.exited.then(() => [])]);
    if (answer.length === 0) throw new Error(`The server has exited:\n${this.log().slice(-2000)}`);
    return answer[0];
  }

  private async ready(): Promise<void> {
    const deadline = performance.now() + START_TIMEOUT_MS;
    while (this.running && performance.now() < deadline) {
      const response = await fetch(`http://127.0.0.1:${this.port}/readyz`).catch(() => undefined);
      if (response?.ok) return;
      await sleep(25);
    }
    await this.kill();
    throw new Error(`The server did not start:\n${this.log().slice(-2000)}`);
  }
}

async function freePort(): Promise<number> {
  const listener = createServer().listen(0, "127.0.0.1");
  await once(listener, "listening");
  const { port } = listener.address() as AddressInfo;
  await once(listener.close(), "close");
  return port;
}
