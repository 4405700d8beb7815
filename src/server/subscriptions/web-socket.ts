import { randomUUID } from "node:crypto";
import type { Request } from "express";
import { type ExecutionResult, GraphQLError, parse } from "graphql";
import { CloseCode, makeServer, MessageType, type Server, type SubscribePayload } from "graphql-ws";
import type { WebSocket } from "ws";
import { RelataError } from "../../errors/errors";
import { loggable } from "../../execution/errors/loggable";
import { RequestError } from "../../execution/errors/request-error";
import { isUnavailable } from "../../execution/subscriptions/runner";
import { unmarkNumbers } from "../../sql/values/exact-json";
import { parseBody } from "../http/read-body";
import { type ClientOperation, OperationFailed } from "./client-operation";
import type { Client, Clients } from "./clients";
import { isObject, operationRequestOf } from "../../execution/parameters";
import { HEARTBEAT_MS, sendOrDrop } from "./sending";

/*
 * The graphql-ws protocol on one socket. The package keeps the protocol's state, and Relata does the rest as it does
 * over HTTP: the package would parse documents ahead of the limits, and round long numbers.
 */

const GOING_AWAY = 1001;
const TRY_AGAIN_LATER = 1013;
const CLOSE_WAIT_MS = 1_000;

/** The package wants a document, and sends whatever one has to `subscribe`. */
const STAND_IN = parse("subscription { __typename }");

interface Peer {
  readonly socket: WebSocket;
  readonly request: Request;
  client?: Client;
  /** Lets the error of a subscription through `onError`, which gets only a copy of its message. */
  readonly failures: Map<string, OperationFailed>;
}

export class WebSocketProtocol {
  private readonly server: Server<Peer>;

  constructor(private readonly clients: Clients) {
    this.server = makeServer<Record<string, unknown> | undefined, Peer>({
      onConnect: ({ extra, connectionParams }) => this.admit(extra, connectionParams),
      onSubscribe: ({ extra }, id, payload) => ({
        schema: clients.runtime.schema,
        document: STAND_IN,
        contextValue: () => this.run(extra, id, payload),
      }),
      subscribe: ({ contextValue }) => (contextValue as () => ReturnType<typeof this.run>)(),
      onError: ({ extra: { failures } }, id) => {
        const failure = failures.get(id);
        failures.delete(id);
        return failure?.errors;
      },
    });
  }

  serve(socket: WebSocket, request: Request): void {
    const peer: Peer = { socket, request, failures: new Map() };
    const closed = this.server.opened(
      {
        protocol: socket.protocol,
        send: (data) => send(socket, unmarkNumbers(data)),
        close: (code, reason) => close(socket, code, reason),
        onMessage: (handle) =>
          socket.on("message", (bytes) => void this.receive(socket, bytes as Buffer, handle)),
      },
      peer,
    );
    let isAlive = true;
    const heartbeat = setInterval(() => {
      if (isAlive) socket.ping();
      else socket.terminate();
      isAlive = false;
    }, HEARTBEAT_MS);
    const forget = this.clients.onShutdown(() => {
      close(socket, GOING_AWAY, "The server is shutting down");
      peer.client?.close();
    });
    socket.on("pong", () => (isAlive = true));
    // A frame that is malformed or too large. The socket closes by itself, with the code that says so.
    socket.on("error", () => undefined);
    socket.on("close", (code, reason) => {
      clearInterval(heartbeat);
      forget();
      peer.client?.close();
      void closed(code, String(reason));
    });
  }

  private async receive(
    socket: WebSocket,
    bytes: Buffer,
    handle: (data: string) => Promise<void>,
  ): Promise<void> {
    if (socket.readyState !== socket.OPEN) return;
    try {
      // The package also takes a message that has been parsed.
      await handle(this.messageIn(bytes) as string);
    } catch (error) {
      // Such as a message that only a server may send.
      close(
        socket,
        isUnavailable(error) ? TRY_AGAIN_LATER : CloseCode.BadRequest,
        codeOf(error) ?? "BAD_REQUEST",
      );
    }
  }

  private messageIn(bytes: Buffer): unknown {
    const { limits, memory } = this.clients.runtime;
    const share = memory.open();
    try {
      const message = parseBody(bytes, undefined, limits, share);
      if (!isObject(message)) throw new RequestError("BAD_REQUEST", "A message must be an object.");
      const { type, payload } = message;
      // An operation that is named by its documentId has none.
      return type === "subscribe" && isObject(payload)
        ? { ...message, payload: { query: "", ...payload } }
        : message;
    } finally {
      share.close();
    }
  }

  private async admit(peer: Peer, parameters: Record<string, unknown> = {}): Promise<boolean> {
    const { socket, request } = peer;
    const { log } = this.clients.runtime;
    const refuse = (error: unknown): void => {
      const code = codeOf(error) ?? "INTERNAL_SERVER_ERROR";
      if (code === "INTERNAL_SERVER_ERROR") log.error({ error: loggable(error) }, "internal error");
      close(socket, isUnavailable(error) ? TRY_AGAIN_LATER : CloseCode.Forbidden, code);
    };
    // A browser cannot set headers on a WebSocket. No other is taken from here, since a proxy may vouch for those.
    request.headers.authorization = authorizationIn(parameters) ?? request.headers.authorization;
    request.body = parameters;
    try {
      const claims = await this.clients.authenticate(request);
      if (socket.readyState !== socket.OPEN) return false;
      // Each subscription's error goes out first.
      peer.client = this.clients.connect({
        request,
        claims,
        onRefused: (error) => setImmediate(refuse, error),
      });
      return true;
    } catch (error) {
      refuse(error);
      return false;
    }
  }

  private async run(
    peer: Peer,
    id: string,
    payload: SubscribePayload,
  ): Promise<AsyncIterableIterator<ExecutionResult>> {
    const { documents } = this.clients.runtime;
    const operation = peer.client!.newOperation(randomUUID());
    const results = await operation.open((memory) => operationRequestOf(documents, payload, memory));
    return protocolIterator(peer, id, operation, results);
  }
}

/**
 * Tells the package only when the operation ends. Results go out from here, as the text that they are: it would need
 * them parsed, to write them again for each subscriber. Not a generator, whose `return` would wait for the next.
 */
function protocolIterator(
  { socket, failures }: Peer,
  id: string,
  operation: ClientOperation,
  results: AsyncGenerator<string>,
): AsyncIterableIterator<ExecutionResult> {
  const start = `{"id":${JSON.stringify(id)},"type":"${MessageType.Next}","payload":`;
  const iterator: AsyncIterableIterator<ExecutionResult> = {
    async next() {
      try {
        for await (const json of results) await send(socket, `${start}${json}}`);
        return { done: true, value: undefined };
      } catch (error) {
        if (error instanceof OperationFailed) failures.set(id, error);
        throw error;
      }
    },
    return() {
      operation.cancel();
      return Promise.resolve({ done: true, value: undefined });
    },
    [Symbol.asyncIterator]: () => iterator,
  };
  return iterator;
}

function send(socket: WebSocket, message: string): Promise<void> {
  return sendOrDrop(
    message,
    (text, done) => socket.send(text, done),
    () => socket.terminate(),
  );
}

/** Under that name in any case, or under `headers`, as GraphiQL and others send it. */
function authorizationIn(parameters: Record<string, unknown>): string | undefined {
  const entries = [parameters, parameters.headers].filter(isObject).flatMap((each) => Object.entries(each));
  const value = entries.find(([name]) => name.toLowerCase() === "authorization")?.[1];
  return typeof value === "string" ? value : undefined;
}

function codeOf(error: unknown): string | undefined {
  if (error instanceof RequestError || error instanceof RelataError) return error.code;
  const code: unknown = error instanceof GraphQLError ? error.extensions.code : undefined;
  return typeof code === "string" ? code : undefined;
}

/** A reason may be 123 bytes long, and the package puts the client's own ids into some. */
function close(socket: WebSocket, code?: number, reason = ""): void {
  socket.close(code, Buffer.byteLength(reason) <= 123 ? reason : "");
  setTimeout(() => socket.terminate(), CLOSE_WAIT_MS).unref();
}
