import "reflect-metadata";
import { ApolloServer } from "@apollo/server";
import { ApolloServerPluginCacheControl } from "@apollo/server/plugin/cacheControl";
import { ApolloServerPluginInlineTrace } from "@apollo/server/plugin/inlineTrace";
import { buildSchema, getIntrospectionQuery, GraphQLError, print } from "graphql";
import { Ctx, Query, Resolver } from "type-graphql";
import { RelataError } from "../../src";
import { startApp, useApp } from "../support/app";
import { BLOG, createTag, postBody, rawRequest } from "./blog";

@Resolver()
class Extras {
  @Query(() => String, { nullable: true }) broken(): string {
    throw new Error("a secret");
  }
  @Query(() => String) tracer(@Ctx() context: any) {
    return context.tracer;
  }
}

/** Notes each hook that is called. A class, with a private field that its hooks need. */
class Recorder {
  #calls: string[] = [];
  take() {
    return this.#calls.splice(0);
  }
  async requestDidStart() {
    const note = (name: string, next?: unknown) => async () => (this.#calls.push(name), next);
    const end = (name: string) => async (error: unknown) =>
      void this.#calls.push(`${name} ${error ? "failed" : "ended"}`);
    return {
      didResolveSource: note("source"),
      parsingDidStart: note("parsing", end("parsing")),
      validationDidStart: note("validation", end("validation")),
      didResolveOperation: note("operation"),
      responseForOperation: note("response?", null),
      executionDidStart: note("execution", { executionDidEnd: end("execution") }),
      didEncounterErrors: note("errors"),
      willSendResponse: note("send"),
    };
  }
  async invalidRequestWasReceived({ error }: any) {
    this.#calls.push(`invalid: ${error.message}`);
  }
  async contextCreationDidFail({ error }: any) {
    this.#calls.push(`no context: ${error.message}`);
  }
}

const recorder = new Recorder();
let listener: any;
const config = {
  resolvers: [Extras],
  limits: { selectionDepth: 20 },
  context(request: any) {
    if (request.get("x-fail")) throw new Error("no session");
    return { tenant: "acme" };
  },
};
const app = useApp({
  sql: BLOG,
  config: { ...config, plugins: [recorder, { requestDidStart: async () => listener }] },
});
beforeEach(() => ((listener = undefined), recorder.take()));

test("hooks are called in the order in which Apollo Server itself calls them", async () => {
  const reference = new Recorder();
  const schema = buildSchema("type Query { broken: String, posts: Page } type Page { totalCount: Int }");
  const rootValue = { broken: new Error("a secret") };
  const apollo = new ApolloServer({
    schema,
    rootValue,
    plugins: [reference as any],
    stopOnTerminationSignals: false,
  });
  for (const query of [
    "{ posts { totalCount } }",
    "{ posts { totalCount } }",
    "{ broken }",
    "{ nothing }",
    "{ posts {",
  ]) {
    await Promise.all([app.send(query), apollo.executeOperation({ query })]);
    expect([query, recorder.take()]).toEqual([query, reference.take()]);
  }
  await apollo.stop();
});

test("a client gets the same answers as without plugins", async () => {
  const plain = await startApp({ database: app.database, config });
  await app.run(`UPDATE post SET meta = '{"n": 12345678901234567890.5}'`);
  const bodies = [
    ...[
      "{ posts { nodes { meta } } broken }",
      "{ a b }",
      "{",
      createTag("news"),
      getIntrospectionQuery(),
    ].map((query) => ({ query })),
    { query: `{ ${"posts { ".repeat(21)} id ${"}".repeat(21)} }` },
    { query: "query ($id: Int) { post(key: { id: $id }) { id } }", variables: { id: "x" } },
    { query: "{ __typename }", operationName: "Other" },
    { variables: 1 },
  ];
  const answers = (url: string) =>
    Promise.all([
      ...bodies.map((body) => postBody(url, JSON.stringify(body), { "x-request-id": "same" })),
      rawRequest(`${url}/graphql?${new URLSearchParams({ query: createTag("new") })}`, {}),
    ]).then((all) => all.map(({ status, text }) => [status, text]));
  const expected = await answers(plain.url).finally(plain.close);
  expect(await answers(app.url)).toEqual(expected);
});

test("a plugin sees the request, the real document and the plain result, and may add to each", async () => {
  const seen: any = {};
  listener = {
    async didResolveOperation({ document, operationName, request, contextValue }: any) {
      Object.assign(seen, { text: print(document), operationName, tenant: contextValue.tenant });
      contextValue.tracer = request.http.headers.get("x-tracer");
    },
    async willSendResponse({ response }: any) {
      seen.data = structuredClone(response.body.singleResult.data);
      response.body.singleResult.extensions = { cost: 1 };
      response.http.headers.set("x-cost", "1");
    },
  };
  const query = "query Trace($n: Int = 1) {\n  tracer\n  posts(first: $n) {\n    totalCount\n  }\n}";
  const response = await app.post(query, {}, { "x-tracer": "t1" });
  const data = { tracer: "t1", posts: { totalCount: 2 } };
  expect(seen).toEqual({ text: query, operationName: "Trace", tenant: "acme", data });
  expect([await response.json(), response.headers.get("x-cost")]).toEqual([
    { data, extensions: { cost: 1 } },
    "1",
  ]);
});

test("a plugin can read and change an introspection's answer, for its own request only", async () => {
  const whole = await app.ok(getIntrospectionQuery());
  listener = {
    willSendResponse: async ({ response }: any) => void response.body.singleResult.data.__schema.types.pop(),
  };
  expect((await app.ok(getIntrospectionQuery())).__schema.types).toEqual(whole.__schema.types.slice(0, -1));
  listener = undefined;
  expect(await app.ok(getIntrospectionQuery())).toEqual(whole);
});

test("a plugin is given what was thrown, of which the client learns nothing", async () => {
  const reported: any[] = [];
  listener = {
    async didEncounterErrors({ errors }: any) {
      reported.push(
        ...errors.map((error: any) => [error.extensions.code, error.path, error.originalError.message]),
      );
      errors[0].extensions.eventId = 7;
    },
  };
  const { errors } = await app.send("{ broken }");
  await app.send("{ a b }");
  expect(reported).toEqual([
    ["INTERNAL_SERVER_ERROR", ["broken"], "a secret"],
    ["GRAPHQL_VALIDATION_FAILED", undefined, expect.stringContaining('"a"')],
    ["GRAPHQL_VALIDATION_FAILED", undefined, expect.stringContaining('"b"')],
  ]);
  expect(errors[0].extensions.eventId).toBe(7);
  expect(JSON.stringify(errors)).not.toContain("secret");
});

test("plugins hear of a request that fails before its operation", async () => {
  await postBody(app.url, "{ not JSON");
  await postBody(app.url, "{}");
  await app.post("{ __typename }", {}, { "x-fail": "1" });
  expect(recorder.take()).toEqual([
    expect.stringContaining("invalid: The request body is not valid JSON"),
    "invalid: The request needs a query, as a string.",
    "no context: no session",
  ]);
});

test.each([
  [
    429,
    "SLOW_DOWN",
    new GraphQLError("Slow down.", { extensions: { code: "SLOW_DOWN", http: { status: 429 } } }),
  ],
  [403, "FORBIDDEN", new RelataError("FORBIDDEN", "No.")],
  [500, "INTERNAL_SERVER_ERROR", new Error("a secret")],
])("a plugin that throws stops the operation, with %i %s", async (status, code, error) => {
  listener = { didResolveOperation: () => Promise.reject(error) };
  const { body, ...response } = await postBody(app.url, JSON.stringify({ query: createTag("stopped") }));
  expect([response.status, body.errors[0].extensions.code]).toEqual([status, code]);
  expect(response.text).not.toContain("secret");
  expect(await app.column("SELECT name FROM tag WHERE name = 'stopped'")).toEqual([]);
});

test("a plugin can answer in the operation's place, also for server.execute", async () => {
  const singleResult = { data: { tracer: "cached" } };
  listener = {
    responseForOperation: async () => ({
      http: { headers: new Map() },
      body: { kind: "single", singleResult },
    }),
  };
  expect(await app.server.execute({ query: "{ tracer }" })).toEqual(singleResult);
});

test("willResolveField hears of each field's start and end, also once the operation is compiled", async () => {
  const query = "query ($id: Int) { post(key: { id: $id }) { id } }";
  for (let run = 0; run < 3; run++) await app.ok(query, { id: 1 });
  const fields: unknown[] = [];
  const willResolveField =
    ({ info, contextValue }: any) =>
    (error: any) =>
      void fields.push([
        info.fieldName,
        contextValue.tenant,
        info.operation.variableDefinitions[0]?.type.name.value,
        error?.message,
      ]);
  listener = { executionDidStart: async () => ({ willResolveField }) };
  await app.ok(query, { id: 1 });
  await app.fails("UNIQUE_VIOLATION", createTag("news"));
  expect(fields).toEqual([
    ["post", "acme", "Int", undefined],
    ["id", "acme", "Int", undefined],
    ["createTag", "acme", undefined, expect.not.stringContaining("abandoned")],
  ]);
});

test("Apollo's own plugins run, and a plugin hears of the start and the stop", async () => {
  const events: unknown[] = [];
  const lifecycle = {
    async serverWillStart({ schema }: any) {
      events.push(schema.getType("Post").name);
      return { serverWillStop: async () => void events.push("stop") };
    },
  };
  const plugins = [
    ApolloServerPluginInlineTrace(),
    ApolloServerPluginCacheControl({ defaultMaxAge: 60 }),
    lifecycle,
  ];
  const other = await startApp({ database: app.database, config: { plugins } });
  const response = await other.post(
    "{ posts { totalCount } }",
    {},
    { "apollo-federation-include-trace": "ftv1" },
  );
  const { extensions }: any = await response.json();
  await other.close();
  expect(Buffer.from(extensions.ftv1, "base64").toString()).toContain("totalCount");
  expect(response.headers.get("cache-control")).toBe("max-age=60, public");
  expect(events).toEqual(["Post", "stop"]);
});
