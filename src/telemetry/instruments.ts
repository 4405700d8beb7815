import {
  type Counter,
  createNoopMeter,
  type Histogram,
  type Meter,
  type MeterProvider,
  metrics,
  type UpDownCounter,
} from "@opentelemetry/api";

/** The instrumentation scope of all spans and metrics. */
export const SCOPE = "relata";

export type Duration = "operation" | "hook" | "flush" | "statement" | "poolWait";

type Instruments = Readonly<
  Record<Duration, Histogram> & {
    retries: Counter;
    waitingForPool: UpDownCounter;
    subscribers: UpDownCounter;
  }
>;

/** The SDK's default boundaries are made for milliseconds. */
const SECONDS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];

let current: { provider: MeterProvider; instruments: Instruments | undefined } | undefined;

/** Nothing while no SDK takes metrics. Unlike a tracer, a meter that was asked for before that stays deaf for good. */
export function instruments(): Instruments | undefined {
  const provider = metrics.getMeterProvider();
  if (current?.provider !== provider) {
    const meter = provider.getMeter(SCOPE);
    current = { provider, instruments: meter === createNoopMeter() ? undefined : instrumentsOf(meter) };
  }
  return current.instruments;
}

function instrumentsOf(meter: Meter): Instruments {
  const duration = (name: string, description: string): Histogram =>
    meter.createHistogram(name, { description, unit: "s", advice: { explicitBucketBoundaries: SECONDS } });
  return {
    operation: duration("relata.operation.duration", "Operations, with all their attempts."),
    hook: duration("relata.hook.duration", "Batches of calls of one hook."),
    flush: duration("relata.flush.duration", "Flushes that had something to write."),
    statement: duration("db.client.operation.duration", "Statements, from being queued to being answered."),
    poolWait: duration("db.client.connection.wait_time", "Waits for a connection of the pool."),
    waitingForPool: meter.createUpDownCounter("db.client.connection.pending_requests", {
      description: "Attempts that wait for a connection.",
      unit: "{request}",
    }),
    retries: meter.createCounter("relata.retries", {
      description: "Attempts that stored nothing and may be repeated.",
      unit: "{attempt}",
    }),
    subscribers: meter.createUpDownCounter("relata.subscribers", {
      description: "Open subscriptions.",
      unit: "{subscription}",
    }),
  };
}
