import { once } from "node:events";
import { connect, createServer } from "node:net";
import path from "node:path";

const QUERY = "Q".charCodeAt(0);
const EXECUTE = "E".charCodeAt(0);

export interface StatementCounter {
  /** Connect here in place of the database. */
  readonly url: string;
  statements: number;
}

/**
 * Counts statements on the wire, so that the figure does not rest on what the server says of itself.
 * Like the database, it listens on a Unix socket, which it makes in `folder`.
 */
export async function withStatementCounter<T>(
  folder: string,
  databaseUrl: string,
  work: (counter: StatementCounter) => Promise<T>,
): Promise<T> {
  const url = new URL(databaseUrl);
  const socket = `.s.PGSQL.${url.port}`;
  const target = path.join(decodeURIComponent(url.hostname), socket);
  url.hostname = encodeURIComponent(folder);
  const counter = { url: url.href, statements: 0 };
  const proxy = createServer().listen(path.join(folder, socket));
  await once(proxy, "listening");
  proxy.on("connection", (client) => {
    const upstream = connect(target);
    client.on("error", () => upstream.destroy()).pipe(upstream);
    upstream.on("error", () => client.destroy()).pipe(client);
    client.on(
      "data",
      messageScanner((type) => {
        if (type === QUERY || type === EXECUTE) counter.statements++;
      }),
    );
  });
  try {
    return await work(counter);
  } finally {
    proxy.close();
  }
}

/** Reports the type of each message that a client sends, skipping the bodies without copying them. */
function messageScanner(onMessage: (type: number) => void): (chunk: Buffer) => void {
  // The start-up message alone has no type byte, so it is lent one.
  let header = [0];
  let bodyLeft = 0;
  return (chunk) => {
    let offset = bodyLeft;
    while (offset < chunk.length) {
      header.push(chunk[offset++]);
      if (header.length < 5) continue;
      onMessage(header[0]);
      offset += Buffer.from(header).readInt32BE(1) - 4;
      header = [];
    }
    bodyLeft = offset - chunk.length;
  };
}
