import { isDate } from "node:util/types";
import type { ConsumeOptions, Consumer, RevisionHandler } from "../api/consumers";
import { ConfigurationError } from "../errors/errors";
import { loggable } from "../execution/errors/loggable";
import { atMost } from "../execution/in-flight";
import type { Runtime } from "../execution/runtime";
import { FeedConsumer } from "../history/feed/consumer";

const NAME = /^[^\0]{1,200}$/;

/** The consumers that one server runs. */
export class Consumers {
  private readonly running = new Map<string, FeedConsumer>();
  private readonly serverStart = performance.now();

  constructor(private readonly runtime: Runtime) {}

  async start(name: string, handler: RevisionHandler, { since }: ConsumeOptions = {}): Promise<Consumer> {
    const { database, history, inFlight, log } = this.runtime;
    inFlight.admit();
    if (!history) {
      throw new ConfigurationError("A consumer reads history, which history: false has turned off.");
    }
    checkArguments(name, handler, since);
    if (this.running.has(name)) {
      throw new ConfigurationError(`This server already runs a consumer named ${JSON.stringify(name)}.`);
    }

    const consumer = new FeedConsumer({
      database,
      feed: history.feed,
      name,
      handler,
      start: since ?? { clockReading: this.serverStart },
      report: (problem, error, revision) =>
        log.error({ consumer: name, revision, error: loggable(error) }, problem),
    });
    const stop = async (): Promise<void> => {
      await consumer.stop();
      if (this.running.get(name) === consumer) this.running.delete(name);
    };
    this.running.set(name, consumer);
    await consumer.registered.catch(async (error: unknown) => {
      await stop();
      throw error;
    });
    return { stop };
  }

  stopAll(graceMs: number): Promise<void> {
    return atMost(graceMs, Promise.all([...this.running.values()].map((consumer) => consumer.stop())));
  }
}

function checkArguments(name: unknown, handler: unknown, since: unknown): void {
  if (typeof name !== "string" || !NAME.test(name)) {
    throw new ConfigurationError("A consumer's name must be a string of 1 to 200 characters.");
  }
  if (typeof handler !== "function") {
    throw new ConfigurationError(`The handler of the consumer ${JSON.stringify(name)} must be a function.`);
  }
  if (since !== undefined && !(isDate(since) && Number.isFinite(since.getTime()))) {
    throw new ConfigurationError(`"since" of the consumer ${JSON.stringify(name)} must be a valid Date.`);
  }
}
