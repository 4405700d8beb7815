import { createClient as createSseClient } from "graphql-sse";
import { createClient as createWsClient } from "graphql-ws";
import WebSocket from "ws";
import { eventually } from "./waiting";

export const TRANSPORTS = ["graphql-ws", "graphql-sse"] as const;

export interface SubscribeOptions {
  transport?: (typeof TRANSPORTS)[number];
  variables?: Record<string, unknown>;
  /** Over a WebSocket they are sent with the handshake. */
  headers?: Record<string, string>;
  connectionParams?: Record<string, unknown>;
  extensions?: Record<string, unknown>;
}

const open: (() => unknown)[] = [];
afterEach(() => Promise.all(open.splice(0).map((close) => close())));

export function webSocketUrl(origin: string) {
  return `${origin.replace("http", "ws")}/graphql`;
}

/** Subscribes with the protocol's own client, until the test ends. An error that ends it counts as a last result. */
export function subscribe({ url }: { url: string }, query: string, options: SubscribeOptions = {}) {
  const { transport = "graphql-ws", variables, headers, connectionParams, extensions } = options;
  class WithHeaders extends WebSocket {
    constructor(address: string, protocol: string) {
      super(address, protocol, { headers });
    }
  }
  const client =
    transport === "graphql-ws"
      ? createWsClient({
          url: webSocketUrl(url),
          webSocketImpl: WithHeaders,
          connectionParams,
          retryAttempts: 0,
        })
      : createSseClient({ url: `${url}/graphql`, headers, retryAttempts: 0 });

  const results: any[] = [];
  let taken = 0;
  const stream = {
    results,
    /** "complete", or why the connection failed. */
    end: undefined as any,
    async next() {
      await eventually(() => expect([results.length, stream.end]).not.toEqual([taken, undefined]), 15_000);
      if (taken === results.length) {
        throw new Error(`It has ended: ${stream.end.reason ?? stream.end.message ?? stream.end}`);
      }
      return results[taken++];
    },
    async data() {
      const { data, errors } = await stream.next();
      expect(errors).toBeUndefined();
      return data;
    },
    code: async () => (await stream.next()).errors?.[0].extensions.code,
    ended: () => eventually(() => (expect(stream.end).toBeDefined(), stream.end)),
    close: client.subscribe(
      { query, variables, extensions },
      {
        next: (result: unknown) => results.push(result),
        error(error: unknown) {
          if (Array.isArray(error)) results.push({ errors: error });
          stream.end = Array.isArray(error) ? "complete" : error;
        },
        complete: () => (stream.end ??= "complete"),
      },
    ),
  };
  open.push(stream.close);
  return stream;
}
