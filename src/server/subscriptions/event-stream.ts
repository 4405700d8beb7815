import type { ServerResponse } from "node:http";
import type { Request } from "express";
import { OperationTypeNode } from "graphql";
import { print } from "graphql-sse";
import type { Claims } from "../../api/hooks";
import type { Documents } from "../../execution/documents/documents";
import { loggable } from "../../execution/errors/loggable";
import { RequestError } from "../../execution/errors/request-error";
import type { OperationRequest } from "../../execution/request";
import type { Runtime } from "../../execution/runtime";
import type { MemoryShare } from "../../memory/budget";
import { parseWithMarks, stringifyJson, unmarkNumbers } from "../../sql/values/exact-json";
import { detachResponse } from "../hosts/express-request";
import { EVENT_STREAM } from "../http/negotiation";
import { operationHeaders, parametersOfGet } from "../http/request-parameters";
import { OperationFailed } from "./client-operation";
import type { Clients } from "./clients";
import { foreignOrigin, originAccess } from "../http/origins";
import { operationRequestOf } from "../../execution/parameters";
import { HEARTBEAT_MS, sendOrDrop } from "./sending";

/*
 * The graphql-sse protocol, with one request for each operation. The package writes the events, but its handler is
 * not used: that queues results without bound for a client that does not read them.
 */

export interface StreamRequest {
  readonly request: Request;
  readonly response: ServerResponse;
  readonly requestId: string;
  readonly claims: Claims;
  readonly body: unknown;
}

/** For a client that takes both JSON and events, as urql does. It gets JSON for all else, mistakes included. */
export function asksToSubscribe(
  { documents }: Runtime,
  request: Request,
  body: unknown,
  memory: MemoryShare,
): boolean {
  try {
    return requestOf(documents, request, body, memory).operation.operation === OperationTypeNode.SUBSCRIPTION;
  } catch {
    return false;
  }
}

/** Throws for a request that is to get no stream. Otherwise it takes the response over. */
export async function serveEvents(clients: Clients, stream: StreamRequest): Promise<void> {
  const { request } = stream;
  if (request.method === "GET" && (await originAccess(clients.runtime.config.cors, request)) === "none") {
    throw foreignOrigin();
  }
  streamResults(clients, stream).catch((error: unknown) => {
    clients.runtime.log.error({ requestId: stream.requestId, error: loggable(error) }, "internal error");
    stream.response.destroy();
  });
}

async function streamResults(
  clients: Clients,
  { request, response, requestId, claims, body }: StreamRequest,
): Promise<void> {
  if (request.socket.destroyed) return;
  const client = clients.connect({ request, claims });
  const hangUp = (): void => void request.socket.destroy();
  const send = (text: string): Promise<void> =>
    sendOrDrop(text, (chunk, done) => response.write(chunk, done), hangUp);
  const forget = clients.onShutdown(() => {
    client.close();
    hangUp();
  });
  const close = (): void => client.close();
  request.socket.on("close", close);
  let heartbeat: NodeJS.Timeout | undefined;
  try {
    // The headers wait, so a client that has them knows that it misses nothing from then on.
    const { documents } = clients.runtime;
    const results = await client
      .newOperation(requestId)
      .open((memory) => requestOf(documents, request, body, memory));
    response.writeHead(200, {
      "content-type": `${EVENT_STREAM}; charset=utf-8`,
      // Proxies and compressing middleware would hold events back.
      "cache-control": "no-store, no-transform",
      "x-accel-buffering": "no",
      "x-request-id": requestId,
    });
    detachResponse(request);
    void send(":\n\n");
    heartbeat = setInterval(() => void (response.writableLength === 0 && send(":\n\n")), HEARTBEAT_MS);
    for await (const json of withFailureAsResult(results)) {
      await send(unmarkNumbers(print({ event: "next", data: parseWithMarks(json) as object })));
    }
    clearInterval(heartbeat);
    if (request.socket.closed || response.destroyed) return;
    await sendOrDrop(
      print({ event: "complete", data: null }),
      (text, done) => response.end(text, done),
      hangUp,
    );
  } finally {
    clearInterval(heartbeat);
    request.socket.off("close", close);
    close();
    forget();
  }
}

/** The protocol has no event for errors. */
async function* withFailureAsResult(results: AsyncIterable<string>): AsyncGenerator<string> {
  try {
    yield* results;
  } catch (error) {
    if (!(error instanceof OperationFailed)) throw error;
    yield stringifyJson({ errors: error.errors });
  }
}

function requestOf(
  documents: Documents,
  request: Request,
  body: unknown,
  memory: MemoryShare,
): OperationRequest {
  const isGet = request.method === "GET";
  const asked = operationRequestOf(documents, isGet ? parametersOfGet(request) : body, memory);
  if (isGet && asked.operation.operation === OperationTypeNode.MUTATION) {
    throw new RequestError("BAD_REQUEST", "A mutation must be sent by POST.");
  }
  return { ...asked, ...operationHeaders(request) };
}
