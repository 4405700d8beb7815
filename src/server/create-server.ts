import type { Server } from "../api/server";
import { checkConfig } from "./check-config";
import type { Config } from "./config";
import { createLogger } from "./logger";
import { startServer } from "./start-server";

/** Connects, migrates and builds the schema. It takes no port until `listen` is called. */
export async function createServer(config: Config = {}): Promise<Server> {
  checkConfig(config);
  const log = createLogger(config.logger);
  return startServer({ ...config, logger: log }, (step) => {
    log.info(step);
  });
}
