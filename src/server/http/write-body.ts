import type { ServerResponse } from "node:http";
import type { MemoryShare } from "../../memory/budget";
import { compress, compressOnce, WORTH_COMPRESSING } from "./compression";
import { encodingFor } from "./negotiation";

/** Shorter bodies fit into the socket's own buffer, as a rule. */
const LONG_BODY = 64 * 1024;
/** How long a client may read nothing of a long answer, which keeps its memory from other requests. */
const STALLED_MS = 60_000;

/**
 * Ends the response, and closes the request's share of memory once the client has read it, or has gone.
 * A body in bytes is shared between requests, and so costs this one nothing.
 */
export function writeBody(
  response: ServerResponse,
  body: string | Buffer,
  memory: MemoryShare,
): Promise<void> | undefined {
  if (body.length >= WORTH_COMPRESSING) return writeLarge(response, body, memory);
  memory.close();
  response.end(body);
  return undefined;
}

async function writeLarge(
  response: ServerResponse,
  body: string | Buffer,
  memory: MemoryShare,
): Promise<void> {
  const isShared = typeof body !== "string";
  // Bytes lie outside the heap, and Node.js does not copy them to put the headers in front.
  let bytes = isShared ? body : Buffer.from(body);
  const encoding = encodingFor(response.req.headers["accept-encoding"]?.toString());
  response.setHeader("vary", [response.getHeader("vary") ?? [], "Accept-Encoding"].flat().join(", "));
  if (encoding !== "identity") {
    bytes = await (isShared ? compressOnce(bytes, encoding) : compress(bytes, encoding));
    response.setHeader("content-encoding", encoding);
  }

  const { socket } = response.req;
  if (bytes.length < LONG_BODY || socket.destroyed) {
    memory.close();
    response.end(bytes);
    return;
  }
  memory.keepOnly(isShared ? 0 : bytes.length);
  const release = (): void => {
    memory.close();
    socket.off("close", release);
  };
  // A response that is queued behind another on its connection does not hear of the connection's end.
  socket.setMaxListeners(0).on("close", release);
  response.on("close", release).setTimeout(STALLED_MS);
  response.end(bytes);
}
