/** A revision with all its changes, in the terms of the GraphQL types `Revision` and `Change`. */
export interface ConsumedRevision {
  readonly id: string;
  /** In ISO 8601, in UTC. */
  readonly time: string;
  readonly actor: string | null;
  readonly operationName: string | null;
  readonly changes: readonly ConsumedChange[];
}

type Values = Readonly<Record<string, unknown>>;

export interface ConsumedChange {
  readonly kind: "CREATE" | "UPDATE" | "DELETE" | "APPEND" | "REMOVE" | "MOVE";
  readonly entity: string;
  readonly key: Values;
  readonly relation: string | null;
  readonly item: Values | null;
  readonly before: Values | null;
  readonly after: Values | null;
}

/** `signal` is aborted when the consumer is stopped, or when another server may have taken it over. */
export type RevisionHandler = (revision: ConsumedRevision, call: { readonly signal: AbortSignal }) => unknown;

export interface ConsumeOptions {
  /** Where a name that is new to the database begins. Default: when this server started. */
  readonly since?: Date;
}

export interface Consumer {
  /** Waits for the handler's current call. The place is kept, and another server can take over. */
  stop(): Promise<void>;
}
