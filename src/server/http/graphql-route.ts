import { randomUUID } from "node:crypto";
import { type ApolloServer, HeaderMap } from "@apollo/server";
import type { Request, Response } from "express";
import { RelataError } from "../../errors/errors";
import { stringifyJson } from "../../sql/values/exact-json";
import type { Exchange, Summary } from "./apollo";
import { actorOf } from "../../execution/caller";
import { createAuthenticator } from "../auth/authentication";
import { formatErrors } from "../../execution/errors/format-errors";
import { loggable } from "../../execution/errors/loggable";
import { RequestError, statusOf } from "../../execution/errors/request-error";
import type { ServerRuntime } from "../start-runtime";
import type { Caller } from "../../execution/caller";
import { disconnection } from "./disconnection";
import { hostCheck } from "./host-check";
import { bodyReader } from "./read-body";

interface Reply {
  readonly status: number;
  readonly headers: Iterable<readonly [string, string]>;
  readonly body: string;
}

/** One request's way through the route. */
interface Visit extends Pick<Caller, "requestId" | "signal" | "stats"> {
  readonly request: Request;
  readonly response: Response;
  readonly contentType: string | false;
  readonly summary: Summary;
}

const JSON_TYPE = "application/json; charset=utf-8";
const RESPONSE_TYPES = [JSON_TYPE, "application/graphql-response+json; charset=utf-8"];
const REQUEST_ID = /^[\w.:=-]{1,128}$/;

export async function graphqlRoute(
  runtime: ServerRuntime,
  apollo: ApolloServer<Exchange>,
): Promise<(request: Request, response: Response) => Promise<void>> {
  const { config, limits, inFlight } = runtime;
  const checkHost = hostCheck(config);
  const authenticate = await createAuthenticator(config.auth);
  const readBody = bodyReader(limits);

  // Cheap refusals come first: no body is read for a caller who is not admitted.
  async function serve(visit: Visit): Promise<Reply> {
    const { request, response, requestId, signal, stats, contentType, summary } = visit;
    inFlight.admit();
    checkHost(request.headers.host);
    if (!contentType) {
      throw new RequestError("BAD_REQUEST", "The Accept header must allow application/json.", 406);
    }
    const claims = await authenticate(request);
    const body = await readBody(request, response);
    const entries = config.context && (await config.context(request));
    const caller = { requestId, claims, actor: actorOf(claims), entries, signal, stats };

    const { method, url, headers } = request;
    const search = url.includes("?") ? url.slice(url.indexOf("?")) : "";
    const reply = await apollo.executeHTTPGraphQLRequest({
      httpGraphQLRequest: { method, search, body, headers: headerMap(headers) },
      context: () => Promise.resolve({ caller, contentType, summary }),
    });
    const text = reply.body.kind === "complete" ? reply.body.string : "";
    return { status: reply.status ?? 200, headers: reply.headers, body: text };
  }

  async function handle(request: Request, response: Response): Promise<void> {
    const started = performance.now();
    const visit = visitOf(request, response);
    const reply = await serve(visit).catch((error: unknown) => refuse(runtime, visit, error));
    send(visit, reply, inFlight.draining);

    const { requestId, summary, stats } = visit;
    const durationMs = Math.round((performance.now() - started) * 10) / 10;
    runtime.log.info({ requestId, ...summary, status: reply.status, durationMs, ...stats }, "operation");
  }

  return (request, response) => inFlight.track(handle(request, response));
}

function visitOf(request: Request, response: Response): Visit {
  const { accept, "x-request-id": givenId } = request.headers;
  return {
    request,
    response,
    requestId: typeof givenId === "string" && REQUEST_ID.test(givenId) ? givenId : randomUUID(),
    // Settled before the operation runs: afterwards a 406 would hide a commit.
    contentType: !accept || accept === "*/*" ? JSON_TYPE : request.accepts(RESPONSE_TYPES),
    signal: disconnection(request, response),
    stats: { statements: 0, retries: 0 },
    summary: {},
  };
}

function headerMap(headers: Request["headers"]): HeaderMap {
  const map = new HeaderMap();
  for (const name in headers) map.set(name, String(headers[name]));
  return map;
}

function refuse(
  { model, log }: ServerRuntime,
  { requestId, contentType, summary }: Visit,
  error: unknown,
): Reply {
  const errors = formatErrors({ model, log, requestId }, [error]);
  summary.codes = errors.map(({ extensions }) => extensions?.code);
  if (error instanceof RelataError && error.cause) {
    log.warn({ requestId, error: loggable(error) }, "request refused");
  }

  const status = statusOf(error);
  const headers: [string, string][] = [["content-type", contentType || JSON_TYPE]];
  if (status === 401) headers.push(["www-authenticate", "Bearer"]);
  return { status, headers, body: `${stringifyJson({ errors })}\n` };
}

function send({ response, requestId }: Visit, { status, headers, body }: Reply, last: boolean): void {
  response.statusCode = status;
  for (const [name, value] of headers) response.setHeader(name, value);
  response.setHeader("cache-control", "no-store");
  response.setHeader("x-request-id", requestId);
  if (last) response.setHeader("connection", "close");
  response.end(body);
}
