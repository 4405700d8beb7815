import { setTimeout as sleep } from "node:timers/promises";
import { range, sum } from "../harness/numbers";
import type { ServerProcess } from "../harness/server-process";
import type { Ledger } from "./ledger";
import type { Random } from "./random";

/** The servers on one database. A killed one is replaced, as a supervisor would replace it. */
export class Fleet {
  kills = 0;
  private readonly serving = new Set<ServerProcess>();
  private readonly everStarted: ServerProcess[] = [];

  constructor(private readonly startServer: () => Promise<ServerProcess>) {}

  /** All at once, on a database that has never seen one. */
  async start(count: number): Promise<void> {
    await Promise.all(range(count).map(() => this.add()));
  }

  any(random: Random): ServerProcess {
    return random.one([...this.serving]);
  }

  /** Sends SIGKILL to one server at a time, every two to six seconds, until `deadline`. */
  async killAtRandom(random: Random, deadline: number, ledger: Ledger): Promise<void> {
    for (;;) {
      const pause = 2000 + random.below(4000);
      await sleep(Math.max(0, Math.min(pause, deadline - performance.now())));
      if (performance.now() >= deadline - 1) return;
      const victim = this.any(random);
      this.serving.delete(victim);
      reportIfExited(victim, ledger);
      await victim.kill();
      this.kills++;
      await this.add();
    }
  }

  checkAlive(ledger: Ledger): void {
    for (const server of this.serving) reportIfExited(server, ledger);
  }

  /** Attempts that the servers repeated by themselves, by their logs. A kill may lose a log's last lines. */
  retries(): number {
    const logs = this.everStarted.map((server) => server.log());
    return sum(logs.flatMap((log) => Array.from(log.matchAll(/"retries":(\d+)/g), ([, n]) => Number(n))));
  }

  /** What the servers logged as errors. */
  complaints(): string[] {
    return this.everStarted.flatMap(
      (server) => server.log().match(/^\{"level":(50|60|"error"|"fatal").*/gm) ?? [],
    );
  }

  async stop(): Promise<void> {
    await Promise.all(this.everStarted.map((server) => server.kill()));
  }

  private async add(): Promise<void> {
    const server = await this.startServer();
    this.everStarted.push(server);
    this.serving.add(server);
  }
}

function reportIfExited(server: ServerProcess, ledger: Ledger): void {
  if (!server.running) ledger.violated("errors", `A server exited by itself: ${server.log().slice(-500)}`);
}
