import { setMaxListeners } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import { RelataError } from "../../errors/errors";
import { entryOf } from "../../model/maps";

/** A client that leaves takes its connection with it, so the requests of one share a signal: each is costly to make. */
const controllers = new WeakMap<object, AbortController>();

/** Aborted if the client goes before it has its response. */
export function disconnection({ socket }: IncomingMessage, response: ServerResponse): AbortSignal {
  const controller = entryOf(controllers, socket, newController);
  response.on("close", () => {
    if (response.writableEnded) return;
    controller.abort(
      new RelataError("UNAVAILABLE", "The client disconnected, so the operation was stopped."),
    );
  });
  return controller.signal;
}

function newController(): AbortController {
  const controller = new AbortController();
  // A client may send many requests without waiting for their answers.
  setMaxListeners(0, controller.signal);
  return controller;
}
