import { createServer } from "node:http";
import type { Server } from "../api/server";
import type { Config } from "../server/config";
import { listen } from "../server/hosts/listener";
import { loggable } from "../execution/errors/loggable";
import { createLogger } from "../server/logger";
import { startServer } from "../server/start-server";
import { type Flags, loadConfig } from "./load-config";
import { say, StepReporter } from "./terminal";
import { optimiseSooner, tuneGarbageCollection } from "./v8-flags";

/** Serves until a signal asks it to stop. */
export async function serve(flags: Flags): Promise<void> {
  const config = await loadConfig(flags);
  await checkAddress(config);
  tuneGarbageCollection();

  const log = createLogger(config.logger);
  // A hook that forgets to await a promise must not end everyone else's requests.
  process.on("unhandledRejection", (error) => {
    log.error({ error: loggable(error) }, "unhandled rejection");
  });

  // Caught from here on, so that a signal during the start does not leave the embedded database running.
  const stopRequested = nextSignal();
  const server = await start({ ...config, logger: log });
  optimiseSooner();
  try {
    const { url } = await server.listen();
    const explorer = config.graphiql === false ? "" : `, GraphiQL at ${new URL("/graphiql", url).href}`;
    say(`Relata is ready: GraphQL at ${url}${explorer}`);
    await stopRequested;
    say("Stopping once the requests in flight have finished…");
  } finally {
    await server.close();
  }
}

/** A port that is taken should not cost the wait for a database first. */
async function checkAddress(config: Config): Promise<void> {
  const probe = await listen(createServer(), config);
  await probe.close(0);
}

async function start(config: Config): Promise<Server> {
  const steps = new StepReporter();
  try {
    return await startServer(config, steps.begin);
  } finally {
    steps.end();
  }
}

/** A later signal ends the process at once. One right behind the first is npm passing on the same Ctrl-C. */
function nextSignal(): Promise<void> {
  return new Promise((resolve) => {
    let first: number | undefined;
    const onSignal = (): void => {
      first ??= Date.now();
      if (Date.now() - first > 1_000) process.exit(1);
      resolve();
    };
    for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, onSignal);
  });
}
