import net from "node:net";
import type { PoolClient } from "pg";
import type { DatabaseAddress } from "../../telemetry/database";
import { GRACE_MS, succeedsWithin } from "../waiting";
import { Batch, type Command, type CommandResult } from "./batch";
import { StatementCache, type StatementNaming } from "./prepared-statements";
import { RowMeter } from "./row-meter";

const CANCEL_REQUEST_CODE = 80_877_102;

/** One physical connection. The commands of one tick leave in one write, without waiting for earlier answers. */
export class PipelinedClient {
  /** Why the connection is of no more use, once it is not. */
  lost: Error | undefined;
  readonly meter = new RowMeter(() => this.disconnect("The database sent more than there is memory for."));
  private readonly cache: StatementCache;
  private queue: Command[] = [];
  private unanswered = 0;
  private reusable = true;

  constructor(
    private readonly pgClient: PoolClient,
    readonly naming: StatementNaming,
  ) {
    this.cache = new StatementCache(naming);
    pgClient.on("error", (error) => (this.lost ??= error));
    pgClient.connection.stream.prependListener("data", this.meter.onBytes);
  }

  get address(): DatabaseAddress {
    return this.pgClient;
  }

  get isBusy(): boolean {
    return this.unanswered > 0 || this.queue.length > 0;
  }

  send(command: Command): void {
    this.queue.push(command);
    // As DataLoader does it: after the promise jobs that are ready now, and all that those lead to.
    if (this.queue.length === 1) void Promise.resolve().then(() => process.nextTick(this.flush));
  }

  /** Sends a text that takes no values. */
  run(text: string, kind: Command["kind"] = "script"): Promise<CommandResult> {
    return new Promise((resolve, reject) => this.send({ text, values: [], kind, resolve, reject }));
  }

  readonly flush = (): void => {
    const commands = this.queue;
    if (commands.length === 0) return;
    this.queue = [];
    const { stream } = this.pgClient.connection;
    stream.cork();
    for (const group of batchesOf(commands)) {
      this.unanswered++;
      this.pgClient.query(new Batch(group, this.cache, this.meter, () => this.unanswered--));
    }
    stream.uncork();
  };

  /** Asks the server to stop what it is running. A late request could hit the next user, so the connection gets none. */
  cancel(): Promise<void> {
    this.reusable = false;
    const { processID, secretKey, host, port } = this.pgClient as PoolClient & BackendKey;
    const request = Buffer.alloc(16);
    [16, CANCEL_REQUEST_CODE, processID, secretKey].forEach((word, n) => request.writeInt32BE(word, 4 * n));
    // The address itself, because a host's name may stand for several.
    const { stream } = this.pgClient.connection;
    const address = stream instanceof net.Socket ? stream.remoteAddress : undefined;
    const socket = host.startsWith("/")
      ? net.connect(`${host}/.s.PGSQL.${port}`)
      : net.connect(port, address ?? host);
    socket.setTimeout(GRACE_MS, () => socket.destroy()).on("error", () => undefined);
    socket.resume().write(request);
    return new Promise((resolve) => socket.on("close", () => resolve()));
  }

  /** Hangs up, which fails every command that is still unanswered. */
  disconnect(reason = "The database did not answer in time."): void {
    this.lost ??= new Error(reason);
    this.pgClient.connection.stream.destroy();
  }

  /** Keeps the connection from being used again after its release. */
  retire(): void {
    this.reusable = false;
  }

  /** Gives the connection back. A busy one is closed; first its statement is cancelled, to free its locks. */
  release(): void {
    if (!this.isBusy) return this.pgClient.release(!this.reusable || this.lost !== undefined);
    void succeedsWithin(GRACE_MS, this.lost ? Promise.resolve() : this.cancel()).then(() => {
      this.disconnect();
      this.pgClient.release(true);
    });
  }
}

/** What pg keeps about a session, and its types leave out. */
interface BackendKey {
  readonly processID: number;
  readonly secretKey: number;
  readonly host: string;
  readonly port: number;
}

function batchesOf(commands: readonly Command[]): Command[][] {
  const batches: Command[][] = [];
  for (const command of commands) {
    const last = batches.at(-1);
    if (last && last[0].kind !== "script" && command.kind !== "script") last.push(command);
    else batches.push([command]);
  }
  return batches;
}
