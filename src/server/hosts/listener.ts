import { lookup } from "node:dns/promises";
import { once } from "node:events";
import type { Server } from "node:http";
import { type AddressInfo, BlockList, type Socket } from "node:net";
import { ConfigurationError } from "../../errors/errors";
import { identifiesCallers } from "../auth/authentication";
import type { Config } from "../config";

export interface Listener {
  /** `http://127.0.0.1:4000` */
  readonly origin: string;
  /** Takes no new connection, and ends the open ones as they fall idle, or all after `graceMs`. */
  close(graceMs: number): Promise<void>;
}

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet("127.0.0.0", 8);
LOOPBACK.addAddress("::1", "ipv6");

export async function listen(server: Server, config: Config): Promise<Listener> {
  const host = config.host ?? (process.env.HOST || "127.0.0.1");
  const port = config.port ?? (process.env.PORT ? parsePort(process.env.PORT, "PORT") : 4000);
  const sockets = socketsOf(server);
  try {
    const { address, family } = await lookup(host);
    const exposed = !LOOPBACK.check(address, family === 6 ? "ipv6" : "ipv4");
    if (exposed && !identifiesCallers(config.auth) && !config.allowAnonymous) throw openToAnyone(host);
    await once(server.listen(port, address), "listening");
  } catch (error) {
    throw error instanceof ConfigurationError ? error : cannotListen(error as Error, host, port);
  }

  return {
    origin: originOf(server.address() as AddressInfo),
    async close(graceMs) {
      const sweep = setInterval(() => {
        server.closeIdleConnections();
        // Browsers and `fetch` open connections in advance, which Node.js does not count as idle.
        for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
      }, 25);
      const deadline = setTimeout(() => {
        server.closeAllConnections();
      }, graceMs);
      await new Promise((resolve) => server.close(resolve));
      clearInterval(sweep);
      clearTimeout(deadline);
    },
  };
}

function socketsOf(server: Server): ReadonlySet<Socket> {
  const sockets = new Set<Socket>();
  server.on("connection", (socket: Socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));
  return sockets;
}

export function parsePort(text: string, source: string): number {
  if (/^\d+$/.test(text.trim()) && Number(text) <= 65_535) return Number(text);
  throw new ConfigurationError(`${source} must be a number from 0 to 65535, not ${JSON.stringify(text)}.`);
}

function originOf({ address, family, port }: AddressInfo): string {
  if (address === "0.0.0.0" || address === "::") return `http://localhost:${port}`;
  return `http://${family === "IPv6" ? `[${address}]` : address}:${port}`;
}

function openToAnyone(host: string): ConfigurationError {
  return new ConfigurationError(
    `Listening on ${host} would let anyone who can reach it read and change the data. ` +
      "Configure auth, or pass --allow-anonymous (allowAnonymous in the configuration).",
  );
}

function cannotListen(cause: NodeJS.ErrnoException, host: string, port: number): ConfigurationError {
  const reasons: Partial<Record<string, string>> = {
    EADDRINUSE: `Port ${port} on ${host} is already in use. Stop what uses it, or choose another with --port or PORT.`,
    EACCES: `This user may not listen on port ${port}. Choose one above 1023 with --port or PORT.`,
  };
  const other = `Cannot listen on ${host}:${port} (${cause.code ?? cause.message}). Check --host and HOST.`;
  return new ConfigurationError(reasons[cause.code ?? ""] ?? other, { cause });
}
