import { createClient } from "graphql-ws";
import WebSocket from "ws";
import type { GraphQLRequest, GraphQLResponse } from "./graphql-client";

export interface Subscription {
  /** Settles when it has ended, with the error or the close event that ended it, if any did. */
  readonly ended: Promise<unknown>;
  close(): void;
}

/** One subscription on a WebSocket of its own, which does not reconnect. */
export function subscribe<Data>(
  port: number,
  request: GraphQLRequest,
  onResult: (response: GraphQLResponse<Data>) => void,
  connectionParams?: Record<string, string>,
): Subscription {
  const url = `ws://127.0.0.1:${port}/graphql`;
  const client = createClient({ url, webSocketImpl: WebSocket, retryAttempts: 0, connectionParams });
  let end!: (reason?: unknown) => void;
  const ended = new Promise((resolve) => (end = resolve));
  const unsubscribe = client.subscribe(
    { query: request.query, variables: { ...request.variables } },
    { next: (result) => onResult(result as GraphQLResponse<Data>), error: end, complete: end },
  );
  return {
    ended,
    close() {
      unsubscribe();
      end();
    },
  };
}
