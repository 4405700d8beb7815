import { Duplex } from "node:stream";

const HEAD_END = "\r\n\r\n";
/** They describe a connection, which is the host's. */
const HOP_HEADERS = new Set(["connection", "keep-alive", "transfer-encoding", "date"]);
const BODILESS_STATUSES = new Set([204, 205, 304]);
/** Like a real socket's buffer: so much can be written before anybody reads. */
const BUFFER_BYTES = 64 * 1024;
/** What proxies log for a client that left before its answer. */
const CLIENT_LEFT = 499;

/**
 * Turns what Node.js writes to a connection into a Fetch API `Response`. As on a real one, a write waits for a
 * slow reader, and the socket closes when the client leaves. Limits on memory and event streams count on both.
 */
export class ResponseSocket extends Duplex {
  readonly response: Promise<Response>;
  /** What Express's `request.protocol` goes by. */
  readonly encrypted: boolean;
  private respond: ((response: Response) => void) | undefined;
  private body: ReadableStreamDefaultController<Uint8Array> | undefined;
  private waitingWrite: (() => void) | undefined;
  private stallTimer: NodeJS.Timeout | undefined;
  private readonly leave = (): void => void this.destroy();

  constructor(
    private readonly request: Request,
    { protocol }: URL,
  ) {
    super();
    this.encrypted = protocol === "https:";
    this.response = new Promise((resolve) => (this.respond = resolve));
    if (request.signal.aborted) this.leave();
    else request.signal.addEventListener("abort", this.leave);
  }

  setTimeout(ms: number): this {
    clearTimeout(this.stallTimer);
    if (ms > 0) this.stallTimer = setTimeout(this.leave, ms).unref();
    return this;
  }

  override _read(): void {
    // The request has its own source.
  }

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    const bytes = this.respond ? this.takeHead(chunk) : chunk;
    if (bytes.length > 0) this.body?.enqueue(bytes);
    if ((this.body?.desiredSize ?? 1) > 0) done();
    else this.waitingWrite = done;
  }

  override _destroy(_error: Error | null, done: () => void): void {
    clearTimeout(this.stallTimer);
    this.request.signal.removeEventListener("abort", this.leave);
    this.respond?.(new Response(null, { status: CLIENT_LEFT }));
    this.body?.close();
    this.resumeWriting();
    done();
  }

  /** Node.js writes the head in one piece. Gives what follows it. */
  private takeHead(chunk: Buffer): Buffer {
    const end = chunk.indexOf(HEAD_END);
    const [statusLine, ...lines] = chunk.toString("latin1", 0, end).split("\r\n");
    const status = Number(statusLine.split(" ")[1]);
    const headers = new Headers();
    for (const line of lines) {
      const name = line.slice(0, line.indexOf(":")).toLowerCase();
      if (!HOP_HEADERS.has(name)) headers.append(name, line.slice(name.length + 1));
    }
    const hasBody = this.request.method !== "HEAD" && !BODILESS_STATUSES.has(status);
    this.respond?.(new Response(hasBody ? this.openBody() : null, { status, headers }));
    this.respond = undefined;
    return chunk.subarray(end + HEAD_END.length);
  }

  private openBody(): ReadableStream<Uint8Array> {
    return new ReadableStream<Uint8Array>(
      {
        start: (controller) => void (this.body = controller),
        pull: () => this.resumeWriting(),
        cancel: () => {
          this.body = undefined;
          this.destroy();
        },
      },
      { highWaterMark: BUFFER_BYTES, size: (bytes) => bytes.length },
    );
  }

  private resumeWriting(): void {
    const done = this.waitingWrite;
    this.waitingWrite = undefined;
    done?.();
  }
}
