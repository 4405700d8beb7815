import { setImmediate } from "node:timers/promises";
import type { Request } from "express";
import type { Claims } from "../../api/hooks";
import { Subscriptions } from "../../execution/subscriptions/subscriptions";
import type { Authenticator } from "../auth/authentication";
import type { ServerRuntime } from "../start-runtime";
import { ClientOperation, type OperationHost } from "./client-operation";
import { Credentials } from "./credentials";

/** A caller on a connection that stays open: a WebSocket, or one event stream. */
export interface Client {
  newOperation(requestId: string): ClientOperation;
  /** The connection has ended, and its operations end with it. */
  close(): void;
}

export interface ClientConnection {
  /** What `authenticate` and `context` are given, each time that they are asked. */
  readonly request: Request;
  readonly claims: Claims;
  /** The caller is no longer admitted. Each subscription is about to end with that error. */
  readonly onRefused?: (error: unknown) => void;
}

/** What both transports are built on. */
export class Clients {
  private readonly subscriptions: Subscriptions;
  private readonly hangUps = new Set<() => void>();

  constructor(
    readonly runtime: ServerRuntime,
    readonly authenticate: Authenticator,
  ) {
    this.subscriptions = new Subscriptions(runtime);
  }

  connect({ request, claims, onRefused }: ClientConnection): Client {
    const { runtime, subscriptions, authenticate } = this;
    const { auth, context } = runtime.config;
    const operations = new Set<ClientOperation>();
    const credentials = new Credentials(
      claims,
      request,
      { config: auth, authenticate },
      {
        changed() {
          for (const operation of operations) operation.claimsChanged();
        },
        refused(error) {
          for (const operation of operations) operation.refuse(error);
          onRefused?.(error);
        },
      },
    );
    const host: OperationHost = {
      runtime,
      subscriptions,
      operations,
      claims: () => credentials.claims,
      context: async () => context?.(request),
    };
    return {
      newOperation: (requestId) => new ClientOperation(host, requestId),
      close() {
        credentials.drop();
        for (const operation of operations) operation.cancel();
      },
    };
  }

  /** Has `hangUp` called when the server closes. Gives the function that takes that back. */
  onShutdown(hangUp: () => void): () => void {
    this.hangUps.add(hangUp);
    return () => this.hangUps.delete(hangUp);
  }

  /** Connections are cut, not completed, so that clients subscribe again to another server or to the next. */
  async shutDown(): Promise<void> {
    // The results of the last mutations are on their way to their sockets.
    await setImmediate();
    for (const hangUp of this.hangUps) hangUp();
  }
}
