import type { Server } from "../api/server";
import { ConfigurationError } from "../errors/errors";
import { runJob } from "../execution/run-job";
import { directPipeline } from "./answers/answer";
import { execute } from "./answers/execute";
import { apolloPipeline } from "./apollo/pipeline";
import { createAuthenticator } from "./auth/authentication";
import type { Config } from "./config";
import { Consumers } from "./consumers";
import { fetchHandler } from "./hosts/fetch-handler";
import { listen, type Listener } from "./hosts/listener";
import { createRoutes } from "./http/routes";
import { standaloneServer } from "./hosts/standalone-server";
import type { Progress } from "./open-database";
import { startRuntime } from "./start-runtime";
import { Clients } from "./subscriptions/clients";
import { upgradeHandler } from "./subscriptions/upgrade";

/** Beyond the time limit, for the commit and the response. */
const GRACE_MS = 2_000;

/** For a configuration that has been checked. */
export async function startServer(config: Config, progress: Progress): Promise<Server> {
  const runtime = await startRuntime(config, progress);
  try {
    const clients = new Clients(runtime, await createAuthenticator(config.auth));
    const pipeline = config.plugins?.length
      ? await apolloPipeline(runtime, config.plugins)
      : directPipeline(runtime);
    const routes = createRoutes(runtime, pipeline, clients);
    const upgrade = upgradeHandler(clients);
    const consumers = new Consumers(runtime);
    const listeners: Listener[] = [];
    let closed: Promise<void> | undefined;
    const isClosed = (): boolean => closed !== undefined;

    const close = async (): Promise<void> => {
      const graceMs = runtime.limits.timeoutMs + GRACE_MS;
      await Promise.all([
        runtime.inFlight.drain(graceMs).then(() => clients.shutDown()),
        consumers.stopAll(graceMs),
        ...listeners.map((each) => each.close(graceMs)),
      ]);
      try {
        await pipeline.stop?.();
      } finally {
        await runtime.close();
      }
    };

    return {
      schema: runtime.schema,
      middleware: routes,
      upgrade,
      fetch: fetchHandler(routes, runtime.limits),
      execute: (options) => runtime.inFlight.track(execute(runtime, pipeline, options)),
      async listen({ port = config.port, host = config.host } = {}) {
        if (isClosed()) throw alreadyClosed();
        const listener = await listen(standaloneServer(runtime, routes, upgrade), { ...config, port, host });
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
      consume: (name, handler, options) => consumers.start(name, handler, options),
      async erase(entity, key) {
        if (!runtime.history) throw new ConfigurationError("This server keeps no history to erase from.");
        runtime.inFlight.admit();
        return runtime.inFlight.track(runtime.history.erase(entity, key));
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
