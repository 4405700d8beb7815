import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { Middleware, UpgradeListener } from "../../api/server";
import { NOT_FOUND } from "../http/reply";
import { pathOf } from "../http/routes";
import type { ServerRuntime } from "../start-runtime";
import { refuseUpgrade } from "../subscriptions/upgrade";
import { ExpressLikeRequest, ExpressLikeResponse } from "./express-request";

/** Longer than a load balancer's usual minute, so that it is the one to close an idle connection. */
const KEEP_ALIVE_MS = 65_000;

/** The routes as a whole site, for a server that is not mounted in another application. */
export function standaloneServer(
  { config }: ServerRuntime,
  routes: Middleware,
  upgrade: UpgradeListener,
): Server {
  const options = {
    IncomingMessage: SiteRequest as typeof IncomingMessage,
    ServerResponse: ExpressLikeResponse as typeof ServerResponse,
    keepAliveTimeout: KEEP_ALIVE_MS,
  };
  const server = createServer(options, (request, response) => {
    if (config.graphiql === false || !asksForHome(request)) routes(request, response);
    else response.writeHead(302, { location: "/graphiql" }).end();
  });
  return server.on("upgrade", (request, socket, head) => {
    if (/^\/graphql\/?$/i.test(pathOf(request.url ?? ""))) upgrade(request, socket, head);
    else refuseUpgrade(socket, 404, NOT_FOUND);
  });
}

function asksForHome({ method, url = "" }: IncomingMessage): boolean {
  return (method === "GET" || method === "HEAD") && pathOf(url) === "/";
}

/**
 * Node.js gives every request with an Upgrade header to the "upgrade" listener, once there is one. But Java's HTTP
 * client, for one, offers h2c with ordinary requests, and expects them to be answered.
 */
class SiteRequest extends ExpressLikeRequest {
  declare private asksToUpgrade: boolean;

  get upgrade(): boolean {
    return (
      this.asksToUpgrade && (this.method === "CONNECT" || this.headers.upgrade?.toLowerCase() === "websocket")
    );
  }

  set upgrade(asks: boolean) {
    this.asksToUpgrade = asks;
  }
}
