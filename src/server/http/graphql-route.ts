import { randomUUID } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Request } from "express";
import { RelataError } from "../../errors/errors";
import { actorOf, type MeteredCaller } from "../../execution/caller";
import { loggable } from "../../execution/errors/loggable";
import { RequestError } from "../../execution/errors/request-error";
import { WEIGHTS } from "../../memory/weights";
import { type Answer, logAnswer, type Pipeline, type Question, refusal } from "../answers/answer";
import { answerBatch, type BatchAnswer } from "../answers/batch";
import { asExpressRequest } from "../hosts/express-request";
import type { ServerRuntime } from "../start-runtime";
import type { Clients } from "../subscriptions/clients";
import { asksToSubscribe, serveEvents } from "../subscriptions/event-stream";
import { needsPreflight, refuseForgery } from "./csrf";
import { disconnection } from "./disconnection";
import { hostCheck } from "./host-check";
import { type Accepted, acceptedBy, JSON_TYPE } from "./negotiation";
import { readBody } from "./read-body";
import { operationHeaders, parametersOfGet } from "./request-parameters";
import { writeBody } from "./write-body";

/** One request and its response. */
interface Exchange extends Pick<MeteredCaller, "requestId" | "signal" | "stats" | "memory"> {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly accepted: Accepted;
}

const REQUEST_ID = /^[\w.:=-]{1,128}$/;

export function graphqlRoute(
  runtime: ServerRuntime,
  { answer, reportRefusal }: Pipeline,
  clients: Clients,
): (request: IncomingMessage, response: ServerResponse) => Promise<void> {
  const { config, limits, inFlight } = runtime;
  const checkHost = hostCheck(config);
  const showsRequest = config.auth?.authenticate !== undefined || config.context !== undefined;

  // Cheap refusals come first: no body is read for a caller who is not admitted.
  async function serve(exchange: Exchange): Promise<Answer | BatchAnswer | "streaming"> {
    const { response, requestId, signal, stats, memory, accepted } = exchange;
    const request = showsRequest
      ? asExpressRequest(exchange.request, response)
      : (exchange.request as Request);
    inFlight.admit();
    memory.take(WEIGHTS.request);
    checkHost(request.headers.host);
    if (!accepted.jsonType && !accepted.events) {
      throw new RequestError("BAD_REQUEST", "The Accept header must allow application/json.", 406);
    }
    const claims = await clients.authenticate(request);
    if (request.method !== "GET" && request.method !== "POST") {
      throw new RequestError("BAD_REQUEST", "Send the operation by GET or POST.", 405);
    }
    const body = await readBody(request, limits, memory);
    if (!accepted.jsonType || (accepted.events && asksToSubscribe(runtime, request, body, memory))) {
      await serveEvents(clients, { request, response, requestId, claims, body });
      return "streaming";
    }
    if (!needsPreflight(request)) await refuseForgery(config.cors, request);

    const entries = config.context && (await config.context(request));
    const caller = { requestId, claims, actor: actorOf(claims), entries, signal, stats, memory };
    if (!Array.isArray(body)) {
      return answer(caller, questionOf(request, request.method === "GET" ? parametersOfGet(request) : body));
    }
    const questions = body.map((each) => ({ ...questionOf(request, each), isBatched: true }));
    return answerBatch(runtime, answer, caller, questions);
  }

  async function handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const startedAt = performance.now();
    const exchange = exchangeOf(runtime, request, response);
    const reply = await serve(exchange).catch(async (error: unknown) => {
      await reportRefusal?.(error);
      return refuse(runtime, exchange, error);
    });
    if (reply === "streaming") {
      exchange.memory.close();
      return;
    }
    try {
      await send(exchange, reply, inFlight.draining);
    } catch (error) {
      // An application that mounts this server may have answered already.
      exchange.memory.close();
      throw error;
    }
    // A batch logs each of its operations.
    if ("logFields" in reply) logAnswer(runtime, exchange, reply, startedAt);
  }

  return (request, response) => inFlight.track(handle(request, response));
}

function exchangeOf({ memory }: ServerRuntime, request: IncomingMessage, response: ServerResponse): Exchange {
  const givenId = request.headers["x-request-id"];
  return {
    request,
    response,
    requestId: typeof givenId === "string" && REQUEST_ID.test(givenId) ? givenId : randomUUID(),
    // Settled before the operation runs: afterwards a 406 would hide a commit.
    accepted: acceptedBy(request.headers.accept),
    signal: disconnection(response),
    stats: { statements: 0, retries: 0 },
    memory: memory.open(),
  };
}

function questionOf(http: IncomingMessage, parameters: unknown): Question {
  return { parameters, http, ...operationHeaders(http) };
}

function refuse(runtime: ServerRuntime, { requestId }: Exchange, error: unknown): Answer {
  if (error instanceof RelataError && error.cause) {
    runtime.log.warn({ requestId, error: loggable(error) }, "request refused");
  }
  return refusal(runtime, requestId, error);
}

function send(
  { request, response, requestId, accepted, memory }: Exchange,
  { status, headers = [], body }: BatchAnswer,
  isLast: boolean,
): Promise<void> | undefined {
  response.statusCode = status;
  response.setHeader("content-type", accepted.jsonType ?? JSON_TYPE);
  response.setHeader("cache-control", "no-store");
  response.setHeader("x-request-id", requestId);
  if (status === 401) response.setHeader("www-authenticate", "Bearer");
  if (status === 405) response.setHeader("allow", request.method === "GET" ? "POST" : "GET, POST");
  if (isLast) response.setHeader("connection", "close");
  for (const [name, value] of headers) response.setHeader(name, value);
  return writeBody(response, body, memory);
}
