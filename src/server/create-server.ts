import type { RequestHandler } from "express";
import type { GraphQLSchema } from "graphql";
import type { UnitOfWork } from "../api/unit-of-work";
import { ConfigurationError } from "../errors/errors";
import { startApollo } from "./apollo";
import { checkConfig } from "./check-config";
import type { Config } from "./config";
import { listen, type Listener } from "./http/listener";
import { createRoutes } from "./http/routes";
import { standaloneServer } from "./http/standalone-server";
import { createLogger } from "./logger";
import type { Progress } from "./open-database";
import { runJob, type TransactionOptions } from "./run-job";
import { startRuntime } from "./runtime";

export interface Server {
  /** For printing and code generation. Its resolvers run only inside this server. */
  readonly schema: GraphQLSchema;
  /** Serves `/graphql`, `/graphiql`, `/healthz` and `/readyz` below wherever an Express app mounts it. */
  readonly middleware: RequestHandler;
  /** Serves on a port of its own, and gives the URL of `/graphql`. Port 0 picks a free one. */
  listen(options?: { readonly port?: number; readonly host?: string }): Promise<{ url: string }>;
  /** One unit of work and one transaction, with hooks and history. After a lost race, `work` runs again. */
  transaction<T>(work: (uow: UnitOfWork) => T | Promise<T>, options?: TransactionOptions): Promise<T>;
  /** Lets the work in flight finish, then closes the port, the pool and the embedded database. */
  close(): Promise<void>;
}

/** Beyond the time limit, for the commit and the response. */
const GRACE_MS = 2_000;

/** Connects, migrates and builds the schema. It takes no port until `listen` is called. */
export async function createServer(config: Config = {}): Promise<Server> {
  checkConfig(config);
  const log = createLogger(config.logger);
  return startServer({ ...config, logger: log }, (step) => {
    log.info(step);
  });
}

export async function startServer(config: Config, progress: Progress): Promise<Server> {
  const runtime = await startRuntime(config, progress);
  try {
    const apollo = await startApollo(runtime);
    const routes = await createRoutes(runtime, apollo);
    const listeners: Listener[] = [];
    let closed: Promise<void> | undefined;
    const isClosed = (): boolean => closed !== undefined;

    const close = async (): Promise<void> => {
      const graceMs = runtime.limits.timeoutMs + GRACE_MS;
      await Promise.all([runtime.inFlight.drain(graceMs), ...listeners.map((each) => each.close(graceMs))]);
      await apollo.stop();
      await runtime.close();
    };

    return {
      schema: runtime.schema,
      middleware: routes,
      async listen({ port = config.port, host = config.host } = {}) {
        if (isClosed()) throw alreadyClosed();
        const listener = await listen(standaloneServer(runtime, routes), { ...config, port, host });
        // A `close` that began while the port was being opened knows nothing of it.
        if (isClosed()) {
          await listener.close(0);
          throw alreadyClosed();
        }
        listeners.push(listener);
        return { url: `${listener.origin}/graphql` };
      },
      async transaction(work, options) {
        runtime.inFlight.admit();
        return runtime.inFlight.track(runJob(runtime, work, options));
      },
      close: () => (closed ??= close()),
    };
  } catch (error) {
    await runtime.close();
    throw error;
  }
}

function alreadyClosed(): ConfigurationError {
  return new ConfigurationError("This server is closed. Make a new one with createServer.");
}
