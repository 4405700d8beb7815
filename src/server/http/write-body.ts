import type { ServerResponse } from "node:http";
import type { MemoryShare } from "../../memory/budget";

/** Shorter texts fit into the socket's own buffer, as a rule. */
const LONG_TEXT = 64 * 1024;
/** How long a client may read nothing of a long answer, which keeps its memory from other requests. */
const STALLED_MS = 60_000;

/** Ends the response, and closes the request's share of memory once the client has read it, or has gone. */
export function writeBody(response: ServerResponse, text: string, memory: MemoryShare): void {
  const { socket } = response.req;
  if (text.length < LONG_TEXT || socket.destroyed) {
    memory.close();
    response.end(text);
    return;
  }
  // Bytes lie outside the heap, and Node.js does not copy them to put the headers in front.
  const bytes = Buffer.from(text);
  memory.keepOnly(bytes.length);
  const release = (): void => {
    memory.close();
    socket.off("close", release);
  };
  // A response that is queued behind another on its connection does not hear of the connection's end.
  socket.setMaxListeners(0).on("close", release);
  response.on("close", release).setTimeout(STALLED_MS).end(bytes);
}
