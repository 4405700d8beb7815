import path from "node:path";
import { gzipSync } from "node:zlib";
import { getIntrospectionQuery } from "graphql";
import { postBody } from "../server/blog";
import { type CliServer, projectRoot, serveCli } from "../support/cli";
import { createDatabase, type ScratchDatabase } from "../support/scratch-database";

jest.setTimeout(120_000);

const times = (count: number, each: (n: number) => string) =>
  Array.from({ length: count }, (_, n) => each(n)).join(" ");
const nest = (depth: number, open: string, core: string, close: string) =>
  open.repeat(depth) + core + close.repeat(depth);
const withVariables = (query: string, variables: string) => `{"query":"${query}","variables":${variables}}`;
const FILTERED = "query ($w: PostFilter) { posts(where: $w) { totalCount } }";
const APPEND =
  "mutation ($items: [PostTagsItem!]!) { appendPostTags(key: { id: 1001 }, items: $items) { __typename } }";

let database: ScratchDatabase;
let server: CliServer;
beforeAll(async () => {
  database = await createDatabase(`
    CREATE TABLE post (id serial PRIMARY KEY, title text NOT NULL, parent_id int REFERENCES post, meta jsonb);
    CREATE TABLE tag (id serial PRIMARY KEY, name text NOT NULL, weight float8 DEFAULT 'NaN');
    CREATE TABLE post_tag (post_id int REFERENCES post, tag_id int REFERENCES tag, PRIMARY KEY (post_id, tag_id));
    CREATE INDEX ON post_tag (tag_id);
    INSERT INTO post (title) SELECT 'post ' || n FROM generate_series(1, 1002) n;
    INSERT INTO tag (name) SELECT 'tag ' || n FROM generate_series(1, 100001) n;
    INSERT INTO post_tag SELECT p, t FROM generate_series(1, 100) p, generate_series(1, 100) t;
    ANALYZE;`);
  server = await serveCli({
    databaseUrl: database.url,
    command: [process.execPath, "--max-old-space-size=512", path.join(projectRoot, "dist/cli/main.js")],
  });
});
afterAll(async () => {
  await server.kill();
  await database.drop();
});
afterEach(async () => {
  expect(await server.ok("{ post(key: { id: 1 }) { title } }")).toEqual({ post: { title: "post 1" } });
});

describe("a document is refused, naming the limit,", () => {
  test.each<[string, () => string, string]>([
    [
      "with 33 levels of fields",
      () => `{ post(key: { id: 1 }) ${nest(31, "{ parent ", "{ id }", "}")} }`,
      "selectionDepth",
    ],
    ["with a million levels of fields", () => nest(1e6, "{ a ", "", "}"), "selectionDepth"],
    ["with a million inline fragments in one another", () => nest(1e6, "{ ... ", "", "}"), "selectionDepth"],
    [
      "with depth that only its fragments add up to",
      () =>
        `{ post(key: { id: 1 }) { ...F0 } } fragment F40 on Post { id }
        ${times(40, (n) => `fragment F${n} on Post { parent { ...F${n + 1} } }`)}`,
      "selectionDepth",
    ],
    [
      "with 33 levels of filter",
      () => `{ posts(where: ${nest(32, "{ not: ", "{}", "}")}) { totalCount } }`,
      "inputDepth",
    ],
    [
      "with a million levels of list",
      () => `{ posts(where: ${nest(1e6, "[", "", "]")}) { totalCount } }`,
      "inputDepth",
    ],
    [
      "with a variable's type a million lists deep",
      () => `query ($a: ${nest(1e6, "[", "Int", "]")}) { a }`,
      "inputDepth",
    ],
    ["with 20,000 aliases", () => `{ ${times(20_000, (n) => `a${n}: posts { totalCount }`)} }`, "selections"],
    ["with seven million fields", () => `{ ${"a ".repeat(7e6)} }`, "selections"],
    ["with one field 5,000 times", () => `{ ${"posts { totalCount } ".repeat(5_000)} }`, "selections"],
    ["with a million directives", () => `{ __typename ${"@a ".repeat(1e6)} }`, "selections"],
    [
      "with fragments that double forty times",
      () =>
        `{ ...F0 } fragment F40 on Query { __typename }
        ${times(40, (n) => `fragment F${n} on Query { ...F${n + 1} ...F${n + 1} }`)}`,
      "selections",
    ],
    [
      "with an unused fragment that repeats itself",
      () => `{ a } fragment F on Post { ${"id ".repeat(9_000)} }`,
      "selections",
    ],
    [
      "with a chain of 20,000 fragments",
      () => times(20_000, (n) => `fragment F${n} on Query { ...F${n + 1} }`),
      "selections",
    ],
    [
      "with seven million inline values",
      () => `{ posts(where: { id: { in: [${"1 ".repeat(7e6)}] } }) { totalCount } }`,
      "items",
    ],
    [
      "with millions of inline lists",
      () => `{ posts(where: [${"[1]".repeat(5e6)}]) { totalCount } }`,
      "items",
    ],
    [
      "with introspection that loops",
      () => `{ __schema { ${times(20, (a) => `t${a}: types { ...T }`)} } } fragment T on __Type {
        fields { type { ofType { fields { ${times(400, (n) => `n${n}: description`)} } } } } }`,
      "responseObjects",
    ],
  ])("%s", async (_, document, limit) => {
    expect((await server.fails("LIMIT_EXCEEDED", document())).message).toContain(`limits.${limit}`);
  });
});

describe("variables are refused, naming the limit,", () => {
  test.each<[string, () => string, string]>([
    [
      "33 levels deep",
      () => withVariables(FILTERED, `{"w":${nest(32, '{"not":', "{}", "}")}}`),
      "inputDepth",
    ],
    [
      "seven million levels deep",
      () => withVariables(FILTERED, `{"w":${nest(7e6, "[", "", "]")}}`),
      "inputDepth",
    ],
    [
      "with seven million numbers",
      () => withVariables(FILTERED, `{"w":{"id":{"in":[${"1,".repeat(7e6)}1]}}}`),
      "items",
    ],
    [
      "with seven million numbers in short lists",
      () => withVariables(FILTERED, `{"w":[${`[${"1,".repeat(1e3)}1],`.repeat(7e3)}1]}`),
      "items",
    ],
    ["with five million objects", () => withVariables(APPEND, `{"items":[${"{},".repeat(5e6)}{}]}`), "items"],
    [
      "with 100,001 items",
      () => JSON.stringify({ query: APPEND, variables: { items: connections(100_001) } }),
      "items",
    ],
    [
      "when a large one is used a thousand times",
      () =>
        withVariables(
          `query ($t: String) { ${times(1_000, (n) => `a${n}: posts(where: { title: { eq: $t } }) { totalCount }`)} }`,
          `{"t":"${"x".repeat(10e6)}"}`,
        ),
      "bodyBytes",
    ],
  ])("%s", async (_, body, limit) => {
    expect((await postBody(server.url, body())).body).toEqual({
      errors: [
        { message: expect.stringContaining(`limits.${limit}`), extensions: { code: "LIMIT_EXCEEDED" } },
      ],
    });
  });
});

test.each([
  ["as sent", (body: string) => body, {}],
  ["once inflated", gzipSync, { "content-encoding": "gzip" }],
])("a body over 16 MB %s gets 413", async (_, encode, headers) => {
  const response = await postBody(server.url, encode(" ".repeat(17 * 2 ** 20)), headers);
  expect([response.status, response.body.errors[0].extensions]).toEqual([413, { code: "LIMIT_EXCEEDED" }]);
});

describe("a response is refused", () => {
  test.each<[string, () => string]>([
    ["for a page of 1,001", () => "{ posts(first: 1001) { nodes { id } } }"],
    [
      "for relations that loop back",
      () => `{ posts { nodes ${nest(4, "{ tags { nodes { posts { nodes ", "{ id }", "} } } }")} } }`,
    ],
    [
      "for 3,000 aliases of a full page",
      () => `{ ${times(3_000, (n) => `a${n}: posts(first: 1000) { nodes { id } }`)} }`,
    ],
    [
      "for 9,000 aliases on each of many objects",
      () => `{ posts { nodes { tags { nodes { ${times(9_000, (n) => `a${n}: name`)} } } } } }`,
    ],
  ])("%s", async (_, document) => {
    expect((await server.fails("LIMIT_EXCEEDED", document())).message).toMatch(/\d/);
  });
});

test("one long value under many aliases is refused, and under a few it is sent", async () => {
  await database.run("UPDATE post SET title = repeat('€', 5000000) WHERE id = 1000");
  const select = (count: number) => `{ post(key: { id: 1000 }) { ${times(count, (n) => `a${n}: title`)} } }`;
  expect((await server.fails("LIMIT_EXCEEDED", select(1_000))).message).toContain("limits.responseBytes");
  expect((await server.ok(select(15))).post.a14).toHaveLength(5e6);
  await database.run("UPDATE post SET title = 'short' WHERE id = 1000");
});

describe("a flood of errors is cut short", () => {
  test.each<[string, string, () => string]>([
    [
      "in validation",
      "GRAPHQL_VALIDATION_FAILED",
      () => JSON.stringify({ query: `{ ${times(9_000, (n) => `x${n}\n`)} }` }),
    ],
    ["in comments", "GRAPHQL_PARSE_FAILED", () => JSON.stringify({ query: "#\n".repeat(5e6) })],
    [
      "in coercion",
      "BAD_USER_INPUT",
      () => withVariables(FILTERED, `{"w":{"a":"${"x".repeat(15e6)}"${times(100, (n) => `,"b${n}":1`)}}}`),
    ],
    [
      "in execution",
      "BAD_USER_INPUT",
      () =>
        JSON.stringify({
          query: `{ ${times(10, (n) => `a${n}: posts { nodes { tags { nodes { posts(first: -1) { nodes { id } } } } } }`)} }`,
        }),
    ],
  ])("%s", async (_, code, body) => {
    const response = await postBody(server.url, body());
    expect(response.body.errors[0].extensions).toEqual({ code });
    expect(response.text.length).toBeLessThan(50_000);
  });
});

test("a field that fails on 200,000 rows ends the query", async () => {
  const page = "posts { nodes { tags { nodes { weight a: weight b: weight c: weight } } } }";
  expect(await server.send(`{ ${times(20, (n) => `p${n}: ${page}`)} }`)).toMatchObject({
    data: null,
    errors: [{ message: expect.stringContaining("Tag.weight") }],
  });
});

describe("within the limits, the server answers", () => {
  test("32 levels of fields and of filter", async () => {
    const where = nest(31, "{ not: ", "{}", "}");
    expect(
      await server.ok(
        `{ post(key: { id: 1 }) ${nest(30, "{ parent ", "{ id }", "}")} posts(where: ${where}) { totalCount } }`,
      ),
    ).toEqual({ post: { parent: null }, posts: { totalCount: 0 } });
  });

  test("3,000 aliases", async () => {
    const data = await server.ok(`{ ${times(3_000, (n) => `a${n}: tag(key: { id: ${n + 1} }) { name }`)} }`);
    expect([Object.keys(data).length, data.a2999]).toEqual([3_000, { name: "tag 3000" }]);
  });

  test("a whole introspection", async () => {
    expect((await server.ok(getIntrospectionQuery())).__schema.queryType.name).toBe("Query");
  });

  test("100,000 items in a variable", async () => {
    await server.ok(APPEND, { items: connections(100_000) });
    expect(await database.column("SELECT count(*) FROM post_tag WHERE post_id = 1001")).toEqual(["100000"]);
  });

  test("100,000 items inline", async () => {
    const items = times(100_000, (n) => `{ connect: { id: ${n + 1} } }`);
    await server.ok(`mutation { appendPostTags(key: { id: 1002 }, items: [${items}]) { __typename } }`);
    expect(await database.column("SELECT count(*) FROM post_tag WHERE post_id = 1002")).toEqual(["100000"]);
  });

  test("more different documents than its memory could keep", async () => {
    const fields = times(2_000, (n) => `a${n}: id`);
    for (let n = 0; n < 400; n++) {
      expect(await server.ok(`query Q${n} { post(key: { id: 0 }) { ${fields} } }`)).toEqual({ post: null });
    }
  });
});

function connections(count: number) {
  return Array.from({ length: count }, (_, n) => ({ connect: { id: n + 1 } }));
}
