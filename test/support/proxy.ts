import { once } from "node:events";
import net from "node:net";
import { changeUrl } from "./scratch-database";

export type Proxy = Awaited<ReturnType<typeof startProxy>>;

/** A relay on loopback in front of PostgreSQL, which can break its connections as a network would. */
export async function startProxy(databaseUrl: string) {
  const clients = new Set<net.Socket>();
  let trap: { text: string; passOn: boolean } | undefined;

  const server = net.createServer({ noDelay: true }, (client) => {
    const upstream = connectTo(proxy.target);
    let doomed = false;
    clients.add(client);
    client.on("error", () => {}).on("close", () => (clients.delete(client), upstream.destroy()));
    upstream.on("error", () => {}).on("close", () => client.end());

    client.on("data", (chunk) => {
      if (proxy.silent) return;
      if (stale.has(client)) return void client.destroy();
      proxy.writes.push(chunk.toString("latin1"));
      if (trap && chunk.includes(trap.text)) {
        const { passOn } = trap;
        trap = undefined;
        if (!passOn) return void client.destroy();
        doomed = true;
      }
      upstream.write(chunk);
    });
    upstream.on("data", (chunk) => {
      if (doomed && chunk.includes("COMMIT")) client.destroy();
      else if (!doomed && !proxy.silent) client.write(chunk);
    });
  });
  const stale = new WeakSet<net.Socket>();
  await once(server.listen(0, "127.0.0.1"), "listening");

  const proxy = {
    url: changeUrl(databaseUrl, { host: `127.0.0.1:${(server.address() as net.AddressInfo).port}` }),
    /** Where new connections lead. */
    target: databaseUrl,
    /** While true, whatever either side sends is lost. */
    silent: false,
    /** What clients have sent, piece by piece as it arrived. */
    writes: [] as string[],
    /** The next COMMIT is cut off: on its way to the server, or on the way back once it is stored. */
    cutNextCommit(moment: "before it arrives" | "after it is stored") {
      trap = { text: "COMMIT\0", passOn: moment === "after it is stored" };
    },
    /** Like a firewall that has forgotten the open connections: each is reset when it is next used. */
    forgetConnections() {
      for (const client of clients) stale.add(client);
    },
    async close() {
      for (const client of clients) client.destroy();
      await new Promise((done) => server.close(done));
    },
  };
  return proxy;
}

export function connectTo(databaseUrl: string) {
  const url = new URL(databaseUrl);
  const [host, port] = [decodeURIComponent(url.hostname), Number(url.port || 5432)];
  return host.startsWith("/")
    ? net.connect(`${host}/.s.PGSQL.${port}`)
    : net.connect({ host, port, noDelay: true });
}
