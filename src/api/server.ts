import type { IncomingMessage, ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import type { DocumentNode, FormattedExecutionResult, GraphQLSchema } from "graphql";
import type { ConsumeOptions, Consumer, RevisionHandler } from "./consumers";
import type { Claims } from "./hooks";
import type { EntityClass, UnitOfWork } from "./unit-of-work";

export interface Server {
  /** For printing and code generation. Its resolvers run only inside this server. */
  readonly schema: GraphQLSchema;
  /** Serves `/graphql`, `/graphiql`, `/healthz` and `/readyz` below wherever Express, NestJS, Fastify or node:http has it. */
  readonly middleware: Middleware;
  /** Serves graphql-ws for such an app. Give it the "upgrade" events of your HTTP server that are for `/graphql`. */
  readonly upgrade: UpgradeListener;
  /** The same routes as a Fetch API handler, for Next.js, Hono and the like. It goes by the end of the path. */
  readonly fetch: (request: Request) => Promise<Response>;
  /** One query or mutation with no HTTP. Gives the response that a client would get, errors included. */
  execute<Data = Record<string, unknown>>(options: ExecuteOptions): Promise<FormattedExecutionResult<Data>>;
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

/** Without `next`, any other path is answered with 404. */
export type Middleware = (
  request: IncomingMessage,
  response: ServerResponse,
  next?: (error?: Error) => void,
) => void;

export type UpgradeListener = (request: IncomingMessage, socket: Duplex, head: Buffer) => void;

export interface ExecuteOptions {
  readonly query?: string | DocumentNode;
  /** In place of `query`: an id from the `operations` option. */
  readonly documentId?: string;
  readonly operationName?: string | null;
  readonly variables?: object | null;
  /** Who is asking. Without them the caller is anonymous, and never has the server's authority. */
  readonly claims?: Claims | null;
  /** Entries for the `context` of resolvers and hooks, in place of those that the `context` option gives. */
  readonly context?: object;
  /** As the headers `Idempotency-Key` and `Relata-Read-After`. */
  readonly idempotencyKey?: string;
  readonly readAfter?: string;
}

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
