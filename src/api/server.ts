import type { IncomingMessage } from "node:http";
import type { Duplex } from "node:stream";
import type { RequestHandler } from "express";
import type { GraphQLSchema } from "graphql";
import type { ConsumeOptions, Consumer, RevisionHandler } from "./consumers";
import type { Claims } from "./hooks";
import type { EntityClass, UnitOfWork } from "./unit-of-work";

export interface Server {
  /** For printing and code generation. Its resolvers run only inside this server. */
  readonly schema: GraphQLSchema;
  /** Serves `/graphql`, `/graphiql`, `/healthz` and `/readyz` below wherever an Express app mounts it. */
  readonly middleware: RequestHandler;
  /** Serves graphql-ws for such an app. Give it the "upgrade" events of your HTTP server that are for `/graphql`. */
  readonly upgrade: UpgradeListener;
  /** Serves on a port of its own, and gives the URL of `/graphql`. Port 0 picks a free one. */
  listen(options?: { readonly port?: number; readonly host?: string }): Promise<{ url: string }>;
  /** One unit of work and one transaction, with hooks and history. After a lost race, `work` runs again. */
  transaction<T>(work: (uow: UnitOfWork) => T | Promise<T>, options?: TransactionOptions): Promise<T>;
  /**
   * Gives `handler` each revision at least once, in feed order, on one of the servers that call this with the
   * same name. Resolves once the consumer's place is stored.
   */
  consume(name: string, handler: RevisionHandler, options?: ConsumeOptions): Promise<Consumer>;
  /** Removes every stored value of the row with this primary key from history, and from stored responses. */
  erase(entity: EntityClass | string, key: object): Promise<Erased>;
  /** Lets the work in flight finish, then closes the port, the pool and the embedded database. */
  close(): Promise<void>;
}

export type UpgradeListener = (request: IncomingMessage, socket: Duplex, head: Buffer) => void;

export interface TransactionOptions {
  /** The revision's actor. Default: `claims.sub`. */
  readonly actor?: string;
  /** Applies the access rules as for a caller with these claims. Without them, none applies. */
  readonly claims?: Claims;
  /** The revision's operation name. */
  readonly operationName?: string;
  /** Entries for the `context` of hooks, in place of those that the `context` option takes from a request. */
  readonly context?: object;
}

/** How many revisions and stored responses held a value of the row. */
export interface Erased {
  readonly revisions: number;
  readonly responses: number;
}
