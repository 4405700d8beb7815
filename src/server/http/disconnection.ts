import type { ServerResponse } from "node:http";
import { RelataError } from "../../errors/errors";

/** Aborted if the client goes before it has its response. */
export function disconnection(response: ServerResponse): AbortSignal {
  const controller = new AbortController();
  response.on("close", () => {
    if (response.writableEnded) return;
    controller.abort(
      new RelataError("UNAVAILABLE", "The client disconnected, so the operation was stopped."),
    );
  });
  return controller.signal;
}
