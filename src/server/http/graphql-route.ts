import { randomUUID } from "node:crypto";
import { type ApolloServer, HeaderMap } from "@apollo/server";
import type { Request, Response } from "express";
import { RelataError } from "../../errors/errors";
import { actorOf, type MeteredCaller } from "../../execution/caller";
import { formatErrors } from "../../execution/errors/format-errors";
import { loggable } from "../../execution/errors/loggable";
import { RequestError, statusOf } from "../../execution/errors/request-error";
import type { MemoryShare } from "../../memory/budget";
import { WEIGHTS } from "../../memory/weights";
import { stringifyJson } from "../../sql/values/exact-json";
import type { ServerRuntime } from "../start-runtime";
import type { Clients } from "../subscriptions/clients";
import { acceptsEvents, asksToSubscribe, serveEvents } from "../subscriptions/event-stream";
import type { ApolloContext, LogFields } from "./apollo";
import { disconnection } from "./disconnection";
import { withListedDocument } from "./document-id";
import { hostCheck } from "./host-check";
import { readBody } from "./read-body";
import { writeBody } from "./write-body";

interface Reply {
  readonly status: number;
  readonly headers: Iterable<readonly [string, string]>;
  readonly body: string;
}

/** One request and its response. */
interface Exchange extends Pick<MeteredCaller, "requestId" | "signal" | "stats" | "memory"> {
  readonly request: Request;
  readonly response: Response;
  readonly contentType: string | false;
  readonly logFields: LogFields;
}

const JSON_TYPE = "application/json; charset=utf-8";
const RESPONSE_TYPES = [JSON_TYPE, "application/graphql-response+json; charset=utf-8"];
const REQUEST_ID = /^[\w.:=-]{1,128}$/;

export function graphqlRoute(
  runtime: ServerRuntime,
  apollo: ApolloServer<ApolloContext>,
  clients: Clients,
): (request: Request, response: Response) => Promise<void> {
  const { config, limits, inFlight, documents } = runtime;
  const checkHost = hostCheck(config);

  // Cheap refusals come first: no body is read for a caller who is not admitted.
  async function serve(exchange: Exchange): Promise<Reply | "streaming"> {
    const { request, response, requestId, signal, stats, memory, contentType, logFields } = exchange;
    inFlight.admit();
    memory.take(WEIGHTS.request);
    checkHost(request.headers.host);
    const takesEvents = acceptsEvents(request);
    if (!contentType && !takesEvents) {
      throw new RequestError("BAD_REQUEST", "The Accept header must allow application/json.", 406);
    }
    const claims = await clients.authenticate(request);
    const body = await readBody(request, limits, memory);
    if (!contentType || (takesEvents && asksToSubscribe(runtime, request, body, memory))) {
      await serveEvents(clients, { request, response, requestId, claims, body });
      return "streaming";
    }

    const entries = config.context && (await config.context(request));
    const caller = { requestId, claims, actor: actorOf(claims), entries, signal, stats, memory };

    const { method, url, headers } = request;
    const search = url.includes("?") ? url.slice(url.indexOf("?")) : "";
    const reply = await apollo.executeHTTPGraphQLRequest({
      httpGraphQLRequest: {
        ...withListedDocument(documents, { method, search, body }),
        headers: headerMap(headers),
      },
      context: () => Promise.resolve({ caller, contentType, logFields }),
    });
    const text = reply.body.kind === "complete" ? reply.body.string : "";
    return { status: reply.status ?? 200, headers: reply.headers, body: text };
  }

  async function handle(request: Request, response: Response): Promise<void> {
    const started = performance.now();
    const exchange = exchangeOf(request, response, runtime.memory.open());
    const reply = await serve(exchange).catch((error: unknown) => refuse(runtime, exchange, error));
    if (reply === "streaming") {
      exchange.memory.close();
      return;
    }
    try {
      send(exchange, reply, inFlight.draining);
    } catch (error) {
      // An application that mounts this server may have answered already.
      exchange.memory.close();
      throw error;
    }

    const { requestId, logFields, stats } = exchange;
    const durationMs = Math.round((performance.now() - started) * 10) / 10;
    runtime.log.info({ requestId, ...logFields, status: reply.status, durationMs, ...stats }, "operation");
  }

  return (request, response) => inFlight.track(handle(request, response));
}

function exchangeOf(request: Request, response: Response, memory: MemoryShare): Exchange {
  const givenId = request.headers["x-request-id"];
  return {
    request,
    response,
    requestId: typeof givenId === "string" && REQUEST_ID.test(givenId) ? givenId : randomUUID(),
    // Settled before the operation runs: afterwards a 406 would hide a commit.
    contentType: request.accepts(RESPONSE_TYPES),
    signal: disconnection(request, response),
    stats: { statements: 0, retries: 0 },
    memory,
    logFields: {},
  };
}

function headerMap(headers: Request["headers"]): HeaderMap {
  const map = new HeaderMap();
  for (const name in headers) map.set(name, String(headers[name]));
  return map;
}

function refuse(
  { model, log }: ServerRuntime,
  { requestId, contentType, logFields }: Exchange,
  error: unknown,
): Reply {
  const errors = formatErrors({ model, log, requestId }, [error]);
  logFields.codes = errors.map(({ extensions }) => extensions?.code);
  if (error instanceof RelataError && error.cause) {
    log.warn({ requestId, error: loggable(error) }, "request refused");
  }

  const status = statusOf(error);
  const headers: [string, string][] = [["content-type", contentType || JSON_TYPE]];
  if (status === 401) headers.push(["www-authenticate", "Bearer"]);
  return { status, headers, body: `${stringifyJson({ errors })}\n` };
}

function send(
  { response, requestId, memory }: Exchange,
  { status, headers, body }: Reply,
  last: boolean,
): void {
  response.statusCode = status;
  for (const [name, value] of headers) response.setHeader(name, value);
  response.setHeader("cache-control", "no-store");
  response.setHeader("x-request-id", requestId);
  if (last) response.setHeader("connection", "close");
  writeBody(response, body, memory);
}
