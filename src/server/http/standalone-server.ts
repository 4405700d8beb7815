import { createServer, IncomingMessage, type Server, ServerResponse, STATUS_CODES } from "node:http";
import express, { type ErrorRequestHandler, type Express, type Router } from "express";
import type { UpgradeListener } from "../../api/server";
import { loggable } from "../../execution/errors/loggable";
import type { ServerRuntime } from "../start-runtime";
import { refuseUpgrade } from "../subscriptions/upgrade";

/** Longer than a load balancer's usual minute, so that it is the one to close an idle connection. */
const KEEP_ALIVE_MS = 65_000;
const NOT_FOUND = "Not found. The GraphQL endpoint is /graphql.\n";

/** The routes as a whole site, for a server that is not mounted in another application. */
export function standaloneServer(runtime: ServerRuntime, routes: Router, upgrade: UpgradeListener): Server {
  const app = standaloneApp(runtime, routes);
  // Express swaps the prototype of each request and response, which slows every later use of them.
  // Made with Express's prototypes in the first place, they are left alone.
  class Request extends IncomingMessage {}
  upgradeOnlyToWebSockets(Request.prototype);
  class Response extends ServerResponse<Request> {}
  app.request = Object.setPrototypeOf(Request.prototype, app.request) as Express["request"];
  app.response = Object.setPrototypeOf(Response.prototype, app.response) as Express["response"];
  const classes = { IncomingMessage: Request, ServerResponse: Response as typeof ServerResponse };
  const server = createServer({ ...classes, keepAliveTimeout: KEEP_ALIVE_MS }, app);
  return server.on("upgrade", (request, socket, head) => {
    if (/^\/graphql\/?(\?|$)/i.test(request.url ?? "")) upgrade(request, socket, head);
    else refuseUpgrade(socket, 404, NOT_FOUND);
  });
}

/**
 * Node.js gives every request with an Upgrade header to the "upgrade" listener, once there is one. But Java's HTTP
 * client, for one, offers h2c with ordinary requests, and expects them to be answered.
 */
function upgradeOnlyToWebSockets(prototype: IncomingMessage): void {
  type Marked = IncomingMessage & { asksToUpgrade?: boolean };
  Object.defineProperty(prototype, "upgrade", {
    get(this: Marked) {
      return (
        this.asksToUpgrade &&
        (this.method === "CONNECT" || this.headers.upgrade?.toLowerCase() === "websocket")
      );
    },
    set(this: Marked, asks: boolean) {
      this.asksToUpgrade = asks;
    },
  });
}

function standaloneApp({ config, log }: ServerRuntime, routes: Router): Express {
  const app = express().disable("x-powered-by").disable("etag");
  app.use(routes);
  if (config.graphiql !== false) {
    app.get("/", (_request, response) => {
      response.redirect("/graphiql");
    });
  }
  app.use((_request, response) => {
    response.status(404).type("text").send(NOT_FOUND);
  });

  // Express's own handler would show a stack trace outside production.
  const onError: ErrorRequestHandler = (error: { status?: number }, _request, response, next) => {
    const status = error.status ?? 500;
    if (status >= 500) log.error({ error: loggable(error) }, "internal error");
    if (response.headersSent) next(error);
    else response.status(status).type("text").send(STATUS_CODES[status]);
  };
  return app.use(onError);
}
