import { type Attributes, SpanKind } from "@opentelemetry/api";
import { errorType } from "./error-type";
import { instruments } from "./instruments";
import { isObserved, Step } from "./steps";

export interface DatabaseAddress {
  readonly host?: string | undefined;
  readonly port?: number | undefined;
  readonly database?: string | undefined;
}

/** A statement without its values, which nothing here may see. */
interface StatementText {
  readonly text: string;
  readonly about?: { readonly entity: string; readonly action: string } | undefined;
}

const SQLSTATE = /^[\dA-Z]{5}$/;

/** Statements are pipelined, so one's time includes its wait behind those that were sent before it. */
export function observeStatement(
  { text, about }: StatementText,
  address: DatabaseAddress,
  answer: Promise<unknown>,
): void {
  if (!isObserved()) return;
  const verb = verbOf({ text, about });
  const summary = about ? `${verb} ${about.entity}` : verb;
  const step = Step.start({
    name: summary,
    kind: SpanKind.CLIENT,
    duration: "statement",
    labels: { ...attributesOf(address), "db.operation.name": verb, "db.query.summary": summary },
    details: { "db.query.text": text },
  });
  answer.then(
    (rows) => {
      if (Array.isArray(rows)) step.span?.setAttribute("db.response.returned_rows", rows.length);
      step.end();
    },
    (error: unknown) => {
      const type = errorType(error);
      if (SQLSTATE.test(type)) step.span?.setAttribute("db.response.status_code", type);
      step.end(type);
    },
  );
}

function verbOf({ text, about }: StatementText): string {
  if (about) return about.action === "read" ? "SELECT" : about.action.toUpperCase();
  return /^[\s(]*([a-z]+)/i.exec(text)?.[1].toUpperCase() ?? "postgresql";
}

function attributesOf({ host, port, database }: DatabaseAddress): Attributes {
  return {
    "db.system.name": "postgresql",
    "db.namespace": database,
    "server.address": host,
    "server.port": port,
  };
}

/** The wait for a free connection, or for a new one to be opened. */
export function observePoolWait<T>(address: DatabaseAddress, lease: () => Promise<T>): Promise<T> {
  if (!isObserved()) return lease();
  const { host = "", port = "", database = "" } = address;
  const labels = { "db.client.connection.pool.name": `${host}:${port}/${database}` };
  const waiting = instruments()?.waitingForPool;
  const step = Step.start({ name: "relata.pool.wait", duration: "poolWait", labels });
  waiting?.add(1, labels);
  return step.endWith(step.enter(lease).finally(() => waiting?.add(-1, labels)));
}

/** One try of a transaction, from when it has its connection. Any `kind` of outcome but "done" asks for another. */
export function observeAttempt<Outcome extends { readonly kind: string; readonly cause?: unknown }>(
  retriesSoFar: number,
  attempt: () => Promise<Outcome>,
): Promise<Outcome> {
  if (!isObserved()) return attempt();
  const step = Step.start({ name: "relata.attempt", details: { "relata.attempt.number": retriesSoFar + 1 } });
  return step.endWith(step.enter(attempt), ({ kind, cause }) => {
    if (kind === "done") return undefined;
    const failure = errorType(cause);
    step.span?.setAttribute("relata.retry.reason", kind);
    instruments()?.retries.add(1, { "relata.retry.reason": kind, "error.type": failure });
    return failure;
  });
}
