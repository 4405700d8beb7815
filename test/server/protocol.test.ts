import { gzipSync } from "node:zlib";
import { buildClientSchema, getIntrospectionQuery, printSchema } from "graphql";
import { auditServer } from "graphql-http";
import { startApp, useApp } from "../support/app";
import { BLOG, createTag, postBody, rawRequest } from "./blog";

const app = useApp({ sql: BLOG });
const get = (search: Record<string, string>, headers: object = { "apollo-require-preflight": "1" }) =>
  rawRequest(`${app.url}/graphql?${new URLSearchParams(search)}`, { headers: { ...headers } });
const tagCount = () => app.column("SELECT count(*) FROM tag");

describe("GraphQL over HTTP", () => {
  test("passes every MUST of the graphql-http audit", async () => {
    const musts = (await auditServer({ url: `${app.url}/graphql` })).filter(({ name }) =>
      name.startsWith("MUST"),
    );
    expect(musts.length).toBeGreaterThan(10);
    expect(musts.filter(({ status }) => status !== "ok").map(({ name }) => name)).toEqual([]);
  });

  test.each([
    ["GRAPHQL_PARSE_FAILED", { query: "{ posts {" }],
    ["GRAPHQL_VALIDATION_FAILED", { query: "{ nothing }" }],
    ["GRAPHQL_VALIDATION_FAILED", { query: "{ ...A } fragment A on Query { ...A }" }],
    ["GRAPHQL_VALIDATION_FAILED", { query: "subscription { anything }" }],
    ["OPERATION_RESOLUTION_FAILURE", { query: "query A { __typename } query B { __typename }" }],
    ["OPERATION_RESOLUTION_FAILURE", { query: "{ __typename }", operationName: "A" }],
    [
      "BAD_USER_INPUT",
      { query: "query ($id: Int) { post(key: { id: $id }) { id } }", variables: { id: "x" } },
    ],
    ["BAD_REQUEST", { variables: {} }],
    ["BAD_REQUEST", []],
  ])("answers 400 %s, with no data, stack or statement, to %j", async (code, body) => {
    const statements = await app.statementsOf(async () => {
      const response = await postBody(app.url, JSON.stringify(body));
      expect(response.status).toBe(400);
      expect(Object.keys(response.body)).toEqual(["errors"]);
      expect(response.body.errors[0].extensions).toEqual({ code });
    });
    expect(statements).toBe(0);
  });

  test("answers a query over GET", async () => {
    const { text } = await get({
      query: "query ($id: Int) { post(key: { id: $id }) { title } }",
      variables: '{"id":1}',
    });
    expect(text).toBe('{"data":{"post":{"title":"first"}}}\n');
  });

  test("refuses a mutation over GET", async () => {
    expect((await get({ query: createTag("new") })).status).toBe(405);
    expect(await tagCount()).toEqual(["2"]);
  });

  test("refuses what a form on another site could send", async () => {
    const response = await postBody(app.url, JSON.stringify({ query: createTag("new") }), {
      "content-type": "text/plain",
    });
    expect([response.status, response.body.errors[0].message]).toEqual([
      400,
      expect.stringContaining("CSRF"),
    ]);
    expect((await get({ query: "{ __typename }" }, { cookie: "session=1" })).status).toBe(400);
    expect(await tagCount()).toEqual(["2"]);
  });

  test("does not run a mutation whose answer the client would not accept", async () => {
    const response = await postBody(app.url, JSON.stringify({ query: createTag("new") }), {
      accept: "text/xml",
    });
    expect(response.status).toBe(406);
    expect(await tagCount()).toEqual(["2"]);
  });

  test("keeps the digits of long numbers, in a body and in a URL", async () => {
    const query = "mutation ($m: JSON) { updatePost(key: { id: 2 }, data: { meta: $m }) { post { meta } } }";
    const meta = '{"n":12345678901234567890.5}';
    const { text } = await postBody(app.url, `{"query":"${query}","variables":{"m":${meta}}}`);
    expect(text).toContain(`"meta":${meta}`);
    const found = await get({
      query: "query ($m: JSON) { posts(where: { meta: { eq: $m } }) { totalCount } }",
      variables: `{"m":${meta}}`,
    });
    expect(found.text).toBe('{"data":{"posts":{"totalCount":1}}}\n');
  });

  test("replaces a request id that is not plain text", async () => {
    const response = await app.post("{ __typename }", {}, { "x-request-id": '"><script>' });
    expect(response.headers.get("x-request-id")).toMatch(/^[\da-f-]{36}$/);
  });
});

describe("a request body", () => {
  const query = "query ($t: String) {\r\n  posts(where: { title: { eq: $t } }) { totalCount }\r\n}";
  const json = JSON.stringify({ query, variables: { t: "café €" } }, null, 2).replaceAll("\n", "\r\n");
  const windows1252 = Buffer.from(json.replace("€", "\x80"), "latin1");
  const charset = (name: string) => ({ "content-type": `application/json; charset=${name}` });
  beforeAll(() => app.run("INSERT INTO post (title) VALUES ('café €')"));

  test.each([
    ["with CRLF", Buffer.from(json), {}],
    ["with a byte-order mark", Buffer.from(`\uFEFF${json}`), {}],
    ["in UTF-16LE", Buffer.from(`\uFEFF${json}`, "utf16le"), {}],
    ["in UTF-16BE with no mark", Buffer.from(json, "utf16le").swap16(), {}],
    ["in a declared code page", windows1252, charset("windows-1252")],
    ["compressed", gzipSync(json), { "content-encoding": "gzip" }],
  ])("%s is read", async (_, bytes, headers) => {
    expect((await postBody(app.url, bytes, headers)).body).toEqual({ data: { posts: { totalCount: 1 } } });
  });

  test.each([
    ["not valid UTF-8 at line 4", windows1252, {}],
    ["in UTF-32", Buffer.from([0xff, 0xfe, 0, 0, 0x7b, 0, 0, 0]), {}],
    ["in EBCDIC", Buffer.from(json), charset("ebcdic")],
    ["not valid JSON", Buffer.from("{ query"), {}],
    ["not valid JSON", Buffer.alloc(0), {}],
  ])("is refused as %s", async (problem, bytes, headers) => {
    expect((await postBody(app.url, bytes, headers)).body).toEqual({
      errors: [{ message: expect.stringContaining(problem), extensions: { code: "BAD_REQUEST" } }],
    });
  });
});

describe("a query by GET with no extra header", () => {
  const open = useApp({ sql: BLOG, config: { cors: { origin: "https://app.example" } } });
  const cookie = "session=1";

  test.each([
    [200, {}],
    [200, { "sec-fetch-site": "same-origin", cookie }],
    [200, { "sec-fetch-site": "none", cookie }],
    [200, { "sec-fetch-site": "cross-site", origin: "https://app.example", cookie }],
    [400, { cookie }],
    [400, { "sec-fetch-site": "same-site" }],
    [400, { "sec-fetch-site": "cross-site", origin: "https://other.example" }],
    [400, { origin: "https://other.example" }],
  ])("gets %i with %j", async (status, headers) => {
    expect((await rawRequest(`${open.url}/graphql?query={__typename}`, { headers })).status).toBe(status);
  });
});

describe("a large response", () => {
  const names = Array.from({ length: 500 }, (_, n) => `alias${n}`);
  const body = JSON.stringify({ query: `{ ${names.map((name) => `${name}: __typename`).join(" ")} }` });

  test.each([
    ["gzip, deflate, br", "br"],
    ["gzip, br;q=0", "gzip"],
    ["identity", null],
  ])("for a client that accepts %s is sent as %s", async (accepted, encoding) => {
    const headers = { "content-type": "application/json", "accept-encoding": accepted };
    const response = await fetch(`${app.url}/graphql`, { method: "POST", headers, body });
    expect(response.headers.get("content-encoding")).toBe(encoding);
    expect(response.headers.get("vary")).toBe("Accept-Encoding");
    expect(await response.json()).toEqual({ data: Object.fromEntries(names.map((name) => [name, "Query"])) });
  });

  test("to introspection is made once, and only for callers who are admitted", async () => {
    const auth = { authenticate: (request: any) => request.get("x-user") && {} };
    const other = await startApp({ database: app.database, config: { auth } });
    const [query, user] = [getIntrospectionQuery(), { "x-user": "ada" }];
    const first = await other.ok(query, {}, user);
    const walks = jest.spyOn(other.server.schema, "getTypeMap");
    expect(await other.ok(query, {}, user)).toEqual(first);
    expect(await other.server.execute({ query, claims: {} })).toEqual({ data: first });
    expect((await other.post(query)).status).toBe(401);
    await other.close();
    expect(walks).not.toHaveBeenCalled();
  });
});

describe("the other routes", () => {
  test("report health, lead to GraphiQL, and show no stack", async () => {
    const statuses = await Promise.all(
      ["/healthz", "/readyz", "/graphiql", "/", "/elsewhere"].map(async (path) => {
        const { status, headers } = await rawRequest(app.url + path, {});
        return [status, headers.location, headers["x-powered-by"]].filter(Boolean);
      }),
    );
    expect(statuses).toEqual([[200], [200], [200], [302, "/graphiql"], [404]]);
  });

  test("leave out GraphiQL when it is turned off", async () => {
    const other = await startApp({ database: app.database, config: { graphiql: false } });
    const { status } = await rawRequest(`${other.url}/graphiql`, {});
    await other.close();
    expect(status).toBe(404);
  });

  test("keep a tab's text from becoming markup", async () => {
    const tabs = [{ query: "# </script><script>alert(1)</script>" }];
    const other = await startApp({ database: app.database, config: { graphiql: { tabs } } });
    const { text } = await rawRequest(`${other.url}/graphiql`, {});
    await other.close();
    expect(text).toContain("\\u003c/script>\\u003cscript>alert(1)");
  });
});

test("introspection is answered while the database is out of reach", async () => {
  const other = await startApp({ sql: BLOG });
  const { role } = other.database;
  await other.run(`ALTER ROLE ${role} NOLOGIN`);
  await other.run("SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE usename = $1", [role]);
  try {
    const schema = buildClientSchema(await other.ok(getIntrospectionQuery()));
    expect(printSchema(schema)).toContain("appendPostTags");
    expect(await other.ok("mutation { __typename }")).toEqual({ __typename: "Mutation" });
    await other.fails("UNAVAILABLE", "{ posts { totalCount } }");
    expect((await fetch(`${other.url}/readyz`)).status).toBe(503);
    expect((await fetch(`${other.url}/healthz`)).status).toBe(200);
  } finally {
    await other.close();
  }
});
