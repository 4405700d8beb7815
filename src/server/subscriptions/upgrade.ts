import { type IncomingMessage, STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import { handleProtocols } from "graphql-ws";
import { WebSocketServer } from "ws";
import type { UpgradeListener } from "../../api/server";
import { RelataError } from "../../errors/errors";
import { statusOf } from "../../execution/errors/request-error";
import { asExpressRequest } from "../hosts/express-request";
import { hostCheck } from "../http/host-check";
import type { Clients } from "./clients";
import { foreignOrigin, originAccess } from "../http/origins";
import { WebSocketProtocol } from "./web-socket";

/** Takes a request for a WebSocket, after the checks that one over HTTP would meet. Its path is the caller's matter. */
export function upgradeHandler(clients: Clients): UpgradeListener {
  const { config, limits, inFlight } = clients.runtime;
  const checkHost = hostCheck(config);
  const protocol = new WebSocketProtocol(clients);
  const sockets = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    maxPayload: limits.bodyBytes,
    handleProtocols,
  });

  async function upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    checkHost(request.headers.host);
    const access = await originAccess(config.cors, request);
    if (access === "none") throw foreignOrigin();
    if (access === "without credentials") {
      // The browser adds these by itself, and would have left them out of a request over HTTP.
      delete request.headers.cookie;
      delete request.headers.authorization;
    }
    inFlight.admit();
    sockets.handleUpgrade(request, socket, head, (opened) =>
      protocol.serve(opened, asExpressRequest(request)),
    );
  }

  return (request, socket, head) => {
    socket.on("error", () => socket.destroy());
    upgrade(request, socket, head).catch((error: unknown) => {
      refuseUpgrade(socket, statusOf(error), error instanceof RelataError ? error.message : "");
    });
  };
}

export function refuseUpgrade(socket: Duplex, status: number, message: string): void {
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ""}`,
    "connection: close",
    "content-type: text/plain; charset=utf-8",
    `content-length: ${Buffer.byteLength(message)}`,
  ];
  socket
    .on("error", () => socket.destroy())
    .end(`${head.join("\r\n")}\r\n\r\n${message}`, () => socket.destroy());
}
