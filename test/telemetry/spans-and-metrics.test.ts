import { context, metrics, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
import {
  InMemorySpanExporter,
  NodeTracerProvider,
  type ReadableSpan,
  SimpleSpanProcessor,
} from "@opentelemetry/sdk-trace-node";
import { RelataError } from "../../src";
import { useApp } from "../support/app";
import { subscribe } from "../support/subscriptions";
import { eventually } from "../support/waiting";

class OnDemandReader extends MetricReader {
  protected async onForceFlush() {}
  protected async onShutdown() {}
}

const exporter = new InMemorySpanExporter();
const reader = new OnDemandReader();
const ownSpan = (name: string) => trace.getTracer("application").startSpan(name).end();

function beforeAppend({ item, uow }: any) {
  if (item.title.startsWith("veto")) throw new RelataError("VETOED", `No to ${item.title}.`);
  if (item.title.startsWith("bug")) throw new TypeError(`Cannot take ${item.title}.`);
  if (item.title === "mail") uow.afterCommit(() => ownSpan("send mail"));
  if (item.title === "ask") ownSpan("ask another service");
}

const app = useApp({
  sql: `CREATE TABLE project (id serial PRIMARY KEY, name text NOT NULL UNIQUE);
    CREATE TABLE task (id serial PRIMARY KEY, project_id int REFERENCES project, title text NOT NULL);
    CREATE TABLE shaky (id serial PRIMARY KEY, note text);
    CREATE SEQUENCE tries;
    CREATE FUNCTION fail_once() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      IF nextval('tries') = 1 THEN RAISE 'lost %', NEW.note USING ERRCODE = '40001'; END IF; RETURN NEW; END $$;
    CREATE TRIGGER fail_once BEFORE INSERT ON shaky FOR EACH ROW EXECUTE FUNCTION fail_once();
    INSERT INTO project (name) VALUES ('s3cret name');`,
  config: { rules: { Project: { relations: { tasks: { beforeAppend } } } } },
});

const append = (...titles: string[]) => `mutation Add {
  appendProjectTasks(key: {id: 1}, items: [${titles.map((title) => `{create: {title: "${title}"}}`).join()}]) {
    project { tasks { totalCount } }
  }
}`;

// The SDK comes after the server has started and answered, which the API's meters do not allow for by themselves.
beforeAll(async () => {
  await app.ok(append("early"));
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
});
afterAll(() => [trace, metrics, context].forEach((api) => api.disable()));
beforeEach(() => exporter.reset());

const spans = () => exporter.getFinishedSpans();
const named = (name: string) => spans().filter((span) => span.name === name);
const parentOf = (span: ReadableSpan) =>
  spans().find((each) => each.spanContext().spanId === span.parentSpanContext?.spanId);
const pathOf = (span?: ReadableSpan): string[] => (span ? [...pathOf(parentOf(span)), span.name] : []);
const paths = () => spans().map((span) => pathOf(span).join(" > "));

async function points(name: string) {
  const { scopeMetrics } = (await reader.collect()).resourceMetrics;
  const metric = scopeMetrics
    .flatMap((scope) => scope.metrics)
    .find(({ descriptor }) => descriptor.name === name);
  return (metric?.dataPoints ?? []) as { attributes: any; value: any }[];
}

async function expectNoValues() {
  const told = spans().map(({ name, attributes, events, status }) => ({ name, attributes, events, status }));
  expect(JSON.stringify([told, (await reader.collect()).resourceMetrics.scopeMetrics])).not.toContain(
    "s3cret",
  );
}

test("a mutation is one trace: the wait, the attempt, its hooks, its flush and its statements", async () => {
  const response = await app.post(append("s3cret", "ask", "mail"));
  await response.text();
  expect(paths()).toEqual(
    expect.arrayContaining([
      "mutation > relata.pool.wait",
      "mutation > relata.attempt > BEGIN",
      "mutation > relata.attempt > relata.hook Project.tasks.beforeAppend > ask another service",
      "mutation > relata.attempt > relata.flush > INSERT Task",
      "mutation > relata.attempt > SELECT Task",
      "mutation > relata.attempt > COMMIT",
      "mutation > relata.hook afterCommit > send mail",
    ]),
  );
  expect(paths().filter((path) => !path.startsWith("mutation"))).toEqual([]);
  expect(named("mutation")[0].attributes).toEqual({
    "graphql.operation.type": "mutation",
    "graphql.operation.name": "Add",
    "relata.request.id": response.headers.get("x-request-id"),
  });
  expect(
    named("relata.hook Project.tasks.beforeAppend").map(({ attributes }) => attributes["relata.hook.calls"]),
  ).toEqual([3]);
  await expectNoValues();
});

test("a statement's span has its text, under the conventions' names", async () => {
  const [text] = await app.sqlOf(() =>
    app.ok(`{ projects(where: {name: {eq: "s3cret name"}}) { nodes { id } } }`),
  );
  const [{ kind, attributes }] = named("SELECT Project");
  const { hostname, port, pathname } = new URL(app.database.url);
  expect(kind).toBe(SpanKind.CLIENT);
  expect(attributes).toEqual({
    "db.system.name": "postgresql",
    "db.namespace": pathname.slice(1),
    "server.address": decodeURIComponent(hostname),
    "server.port": Number(port),
    "db.operation.name": "SELECT",
    "db.query.summary": "SELECT Project",
    "db.query.text": text,
    "db.response.returned_rows": 1,
  });
  await expectNoValues();
});

test.each([
  ["a veto", append("veto s3cret"), "VETOED", "relata.hook Project.tasks.beforeAppend", "VETOED"],
  ["a hook's bug", append("bug s3cret"), "TypeError", "relata.hook Project.tasks.beforeAppend", "TypeError"],
  [
    "a violation",
    `mutation { createProject(data: {name: "s3cret name"}) { __typename } }`,
    "UNIQUE_VIOLATION",
    "INSERT Project",
    "23505",
  ],
])("%s marks its spans with a type, and with no value", async (_, mutation, code, culprit, type) => {
  await app.send(mutation);
  const failureOf = (name: string) =>
    named(name)
      .map(({ status, attributes }) => [status, attributes["error.type"]])
      .at(-1);
  expect(failureOf("mutation")).toEqual([{ code: SpanStatusCode.ERROR }, code]);
  expect(failureOf(culprit)).toEqual([{ code: SpanStatusCode.ERROR }, type]);
  await expectNoValues();
});

test("a retry is a second attempt, and is counted", async () => {
  await app.ok(`mutation { createShaky(data: {note: "s3cret"}) { __typename } }`);
  expect(named("relata.attempt").map(({ attributes }) => attributes)).toEqual([
    { "relata.attempt.number": 1, "relata.retry.reason": "lost race", "error.type": "40001" },
    { "relata.attempt.number": 2 },
  ]);
  expect(named("mutation")[0].status.code).toBe(SpanStatusCode.UNSET);
  expect(await points("relata.retries")).toMatchObject([{ value: 1, attributes: { "error.type": "40001" } }]);
  await expectNoValues();
});

test("a transaction of the application's own joins its trace", async () => {
  await trace.getTracer("application").startActiveSpan("job", async (span) => {
    await app.server.transaction((uow) => uow.create("Project", { name: "by a job" }));
    span.end();
  });
  expect(paths()).toContain("job > relata.transaction > relata.attempt > relata.flush > INSERT Project");
});

test("subscribers are counted, and each run of a live query is a trace of its own", async () => {
  const subscribers = async () => (await points("relata.subscribers"))[0].value;
  const live = subscribe(app, "subscription { tasks { totalCount } }");
  await live.next();
  expect(await subscribers()).toBe(1);

  exporter.reset();
  await app.ok(append("news"));
  await live.next();
  expect(paths()).toContain("subscription > relata.attempt > SELECT Task");
  expect(new Set(spans().map((span) => pathOf(span)[0]))).toEqual(new Set(["mutation", "subscription"]));

  live.close();
  await eventually(async () => expect(await subscribers()).toBe(0));
});

test("durations are histograms, with no label that a client chooses", async () => {
  await app.ok(append("timed"));
  const labelsOf = async (name: string) => (await points(name)).map(({ attributes }) => attributes);
  expect(await labelsOf("relata.operation.duration")).toContainEqual({
    "graphql.operation.type": "mutation",
  });
  expect(await labelsOf("relata.hook.duration")).toContainEqual({
    "relata.hook.name": "Project.tasks.beforeAppend",
  });
  expect(await labelsOf("relata.flush.duration")).toContainEqual({});
  expect(await labelsOf("db.client.operation.duration")).toContainEqual(
    expect.objectContaining({ "db.query.summary": "INSERT Task" }),
  );
  expect((await points("db.client.connection.wait_time"))[0].value.count).toBeGreaterThan(0);
  await eventually(async () =>
    expect(await points("db.client.connection.pending_requests")).toMatchObject([{ value: 0 }]),
  );
});
