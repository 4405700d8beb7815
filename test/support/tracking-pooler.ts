import { once } from "node:events";
import net from "node:net";
import { connectTo } from "./proxy";
import { changeUrl } from "./scratch-database";

/**
 * A relay that treats prepared statements as PgBouncer does from version 1.21, which Debian 12 lacks: a server
 * connection prepares each text once, under a name of the relay's, and a client's Close does not reach it.
 */
export async function startTrackingPooler(databaseUrl: string) {
  const clients = new Set<net.Socket>();
  const server = net.createServer({ noDelay: true }, (client) => {
    const upstream = connectTo(databaseUrl);
    clients.add(client);
    client.on("error", () => {}).on("close", () => upstream.destroy());
    upstream.on("error", () => {}).pipe(client);

    const translate = translator();
    let pending = Buffer.alloc(0);
    let typeLength = 0; // The first message has no type.
    client.on("data", (chunk) => {
      pending = Buffer.concat([pending, chunk]);
      while (
        pending.length >= typeLength + 4 &&
        pending.length >= typeLength + pending.readInt32BE(typeLength)
      ) {
        const end = typeLength + pending.readInt32BE(typeLength);
        upstream.write(typeLength ? translate(pending.subarray(0, end)) : pending.subarray(0, end));
        pending = pending.subarray(end);
        typeLength = 1;
      }
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: changeUrl(databaseUrl, { host: `127.0.0.1:${(server.address() as net.AddressInfo).port}` }),
    async close() {
      for (const client of clients) client.destroy();
      await new Promise((done) => server.close(done));
    },
  };
}

function translator() {
  const serverNames = new Map<string, string>();
  const texts = new Map<string, string>();
  return (message: Buffer) => {
    const type = message.toString("latin1", 0, 1);
    const fields = message.toString("latin1", 5).split("\0");
    if (type === "C") return Buffer.alloc(0);
    if (type === "P" && fields[0]) {
      const [name, text] = fields;
      texts.set(name, text);
      if (serverNames.has(text)) return Buffer.alloc(0);
      serverNames.set(text, (fields[0] = `POOLER_${serverNames.size}`));
    } else if (type === "B" && fields[1]) {
      fields[1] = serverNames.get(texts.get(fields[1])!)!;
    }
    const translated = Buffer.from(`${type}\0\0\0\0${fields.join("\0")}`, "latin1");
    translated.writeInt32BE(translated.length - 1, 1);
    return translated;
  };
}
