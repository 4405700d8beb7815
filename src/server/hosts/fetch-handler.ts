/*
 * Next.js, Hono and the like hand over a Fetch API `Request`, and want a `Response`. The routes get Node's own
 * request and response all the same, on a socket in memory, so that they cannot behave differently here.
 */
import type { Socket } from "node:net";
import type { Middleware } from "../../api/server";
import type { Limits } from "../../execution/limits";
import { ROUTE_AT_END } from "../http/routes";
import { ExpressLikeRequest, ExpressLikeResponse } from "./express-request";
import { ResponseSocket } from "./response-socket";

export function fetchHandler(routes: Middleware, limits: Limits): (request: Request) => Promise<Response> {
  return async (fetched) => {
    const url = new URL(fetched.url);
    const socket = new ResponseSocket(fetched, url);
    const request = new FetchedRequest(socket as unknown as Socket, fetched, url, limits.bodyBytes);
    const response = new ExpressLikeResponse(request);
    // The body's end is the socket's end, so it needs no framing.
    response.useChunkedEncodingByDefault = false;
    response.on("finish", () => socket.destroy()).assignSocket(request.socket);
    socket.on("close", () => request.destroy(request.complete ? undefined : new Error("aborted")));
    if (!socket.destroyed) routes(request, response);
    return socket.response;
  };
}

class FetchedRequest extends ExpressLikeRequest {
  readonly baseUrl: string;
  readonly originalUrl: string;
  private reader: ReadableStreamDefaultReader<Uint8Array> | undefined;

  constructor(
    socket: Socket,
    private readonly fetched: Request,
    { host, pathname, search }: URL,
    private bytesLeft: number,
  ) {
    super(socket);
    // These hosts do not say where a handler is mounted, so the path's end decides.
    const routeStart = Math.max(0, pathname.search(ROUTE_AT_END));
    this.baseUrl = pathname.slice(0, routeStart);
    this.url = pathname.slice(routeStart) + search;
    this.originalUrl = pathname + search;
    this.method = fetched.method;
    this.headers = { host, ...Object.fromEntries(fetched.headers) };
    this.rawHeaders = Object.entries(this.headers as Record<string, string>).flat();
    this.httpVersion = "1.1";
    this.httpVersionMajor = this.httpVersionMinor = 1;
  }

  override _read(size: number): void {
    super._read(size);
    this.nextChunk().then(
      (chunk) => {
        this.complete = chunk === null;
        this.push(chunk);
      },
      (error: unknown) => this.fail(error as Error),
    );
  }

  /** `destroy` would take the socket along, and with it the answer that says what went wrong. */
  private fail(error: Error): void {
    if (this.listenerCount("error") > 0) this.emit("error", error);
    this.complete = true;
    this.push(null);
  }

  /** Past the limit the request is refused, and the rest of its body is the host's to discard. */
  private async nextChunk(): Promise<Uint8Array | null> {
    if (this.bytesLeft < 0) return null;
    this.reader ??= this.fetched.body?.getReader();
    const chunk = (await this.reader?.read())?.value;
    if (!chunk) return null;
    this.bytesLeft -= chunk.length;
    return chunk.length > 0 ? chunk : this.nextChunk();
  }
}
