import type { GraphQLRequest } from "../harness/graphql-client";

/** A request and the only right answer to it. */
export interface Exchange {
  readonly request: GraphQLRequest;
  readonly data: unknown;
  /** Whether it changes a row, and so makes a revision where history is on. */
  readonly writes: boolean;
}

/** An endless series of requests for one database, which knows the state that they must leave. */
export interface Workload {
  next(): Exchange;
  checkState(): Promise<void>;
}
