/*
 * The routes are written against Node's own request and response, which every host has or can be given. No
 * framework stands between the socket and the operation: see hosts/ for how each one gets here.
 */
import type { IncomingMessage, ServerResponse } from "node:http";
import cors from "cors";
import type { Middleware } from "../../api/server";
import type { Pipeline } from "../answers/answer";
import { graphiqlRoute } from "../graphiql/routes";
import type { ServerRuntime } from "../start-runtime";
import type { Clients } from "../subscriptions/clients";
import { graphqlRoute } from "./graphql-route";
import { lastResort, type Next, reply } from "./reply";

type Route = (request: IncomingMessage, response: ServerResponse, next: Next) => void;

/** A route at the end of a path, with the file that GraphiQL's page asks for. */
export const ROUTE_AT_END = /\/(?:graphiql\/[\w-]+\.\w+|(?:graphql|graphiql|healthz|readyz)\/?)$/i;

/** Answers its own four paths, and passes every other request on untouched. */
export function createRoutes(runtime: ServerRuntime, pipeline: Pipeline, clients: Clients): Middleware {
  const graphql = withCors(runtime, graphqlRoute(runtime, pipeline, clients));
  const graphiql = runtime.config.graphiql === false ? undefined : graphiqlRoute(runtime);

  return (request, response, hostsNext) => {
    const next = (hostsNext as Next | undefined) ?? lastResort(runtime.log, response);
    const path = pathAskedBy(request);
    const route = path.toLowerCase().replace(/\/$/, "");
    if (route === "/graphql") graphql(request, response, next);
    else if (request.method !== "GET" && request.method !== "HEAD") next();
    else if (route === "/healthz") report(response, 200, "ok");
    else if (route === "/readyz") reportReadiness(runtime, response).catch(next);
    else if (graphiql && `${route}/`.startsWith("/graphiql/")) graphiql(request, response, path, next);
    else next();
  };
}

/** Mounted on a wildcard, as by NestJS's `forRoutes("*")`, Express takes the whole path for the mount point. */
function pathAskedBy(
  request: IncomingMessage & { readonly params?: object; readonly baseUrl?: string },
): string {
  const path = pathOf(request.url ?? "");
  const isWildcard = path === "/" && Object.values(request.params ?? {}).some(Array.isArray);
  return (isWildcard && ROUTE_AT_END.exec(request.baseUrl ?? "")?.[0]) || path;
}

/** A request that comes through a proxy may name the whole URL. */
export function pathOf(url: string): string {
  if (!url.startsWith("/") && URL.canParse(url)) return new URL(url).pathname;
  return url.includes("?") ? url.slice(0, url.indexOf("?")) : url;
}

function withCors({ config }: ServerRuntime, serve: ReturnType<typeof graphqlRoute>): Route {
  const route: Route = (request, response, next) => void serve(request, response).catch(next);
  if (!config.cors) return route;
  const answerCors = cors(config.cors);
  return (request, response, next) =>
    answerCors(request, response, (error: unknown) => (error ? next(error) : route(request, response, next)));
}

async function reportReadiness(
  { database, inFlight }: ServerRuntime,
  response: ServerResponse,
): Promise<void> {
  if (!inFlight.draining && (await database.isReady())) report(response, 200, "ready");
  else report(response, 503, inFlight.draining ? "shutting down" : "database unavailable");
}

function report(response: ServerResponse, code: number, status: string): void {
  response.setHeader("cache-control", "no-store");
  reply(response, code, "application/json", JSON.stringify({ status }));
}
