import { createHash } from "node:crypto";
import { ApolloClient, ApolloLink, gql, HttpLink, InMemoryCache } from "@apollo/client";
import { BatchHttpLink } from "@apollo/client/link/batch-http";
import { PersistedQueryLink } from "@apollo/client/link/persisted-queries";
import { PersistedQueries } from "../../src/execution/documents/persisted-queries";
import { type App, useApp } from "../support/app";
import { BLOG, createTag, postBody } from "./blog";

const sha256 = (text: string) => createHash("sha256").update(text).digest("hex");
const byHash = (sha256Hash: string) => ({ extensions: { persistedQuery: { version: 1, sha256Hash } } });
const codeOf = (result: any) => result.errors?.[0].extensions.code;
const sendTo = async (app: App, body: unknown, headers?: Record<string, string>) =>
  (await postBody(app.url, JSON.stringify(body), headers)).body;

/** A client, and the method and body of each request that it has sent. */
function clientOf(app: App, Link: any, ...before: ApolloLink[]) {
  const sent: any[] = [];
  const noting = (url: string, init: any) => {
    sent.push({ method: init.method, body: init.body && JSON.parse(init.body) });
    return fetch(url, init);
  };
  const link = ApolloLink.from([...before, new Link({ uri: `${app.url}/graphql`, fetch: noting })]);
  const client = new ApolloClient({ link, cache: new InMemoryCache() });
  const query = async (text: string) =>
    (await client.query({ query: gql(text), fetchPolicy: "no-cache" })).data;
  return { client, sent, query };
}

describe.each([
  ["without plugins", []],
  ["with a plugin", [{}]],
])("%s", (_, plugins) => {
  const app = useApp({ sql: BLOG, config: { plugins, limits: { batchSize: 4, responseBytes: 1_000 } } });
  const send = (body: unknown, headers?: Record<string, string>) => sendTo(app, body, headers);

  test("the batch link sends one request, whose operations succeed and fail by themselves", async () => {
    const { client, sent, query } = clientOf(app, BatchHttpLink);
    const results = await Promise.allSettled([
      client.mutate({ mutation: gql(createTag("batched")) }),
      client.mutate({ mutation: gql(createTag("news")) }),
      query("{ nothing }"),
      query("{ posts { totalCount } }"),
    ]);
    expect(sent.map(({ body }) => body.length)).toEqual([4]);
    expect(results.map((result: any) => result.reason && codeOf(result.reason))).toEqual([
      undefined,
      "UNIQUE_VIOLATION",
      "GRAPHQL_VALIDATION_FAILED",
      undefined,
    ]);
    expect(await app.column("SELECT name FROM tag WHERE id > 2")).toEqual(["batched"]);
  });

  test("a batch runs in order, and a key means for each operation what it means for one alone", async () => {
    const [keyed, headers] = [{ query: createTag("keyed") }, { "idempotency-key": "k" }];
    const count = { query: '{ tags(where: { name: { in: ["keyed", "other"] } }) { totalCount } }' };
    const [first, again, other, counted] = await send(
      [keyed, keyed, { query: createTag("other") }, count],
      headers,
    );
    expect([first.errors, again, await send(keyed, headers)]).toEqual([undefined, first, first]);
    expect(other.errors[0].message).toContain("Idempotency-Key");
    expect(counted.data.tags.totalCount).toBe(1);
  });

  test("a batch does not multiply the limits", async () => {
    expect(codeOf(await send(Array(5).fill({ query: "{ __typename }" })))).toBe("LIMIT_EXCEEDED");

    const long = { query: `{ ${"a".repeat(600)}: __typename }` };
    const results = await send([long, null, long, { query: createTag("late") }]);
    expect(results.map(codeOf)).toEqual([undefined, "BAD_REQUEST", undefined, "LIMIT_EXCEEDED"]);
    expect(await app.column("SELECT name FROM tag WHERE name = 'late'")).toEqual([]);
  });

  test.each([
    ["by POST", HttpLink, {}, ["POST", "POST", "POST"]],
    ["by GET", HttpLink, { useGETForHashedQueries: true }, ["GET", "POST", "GET"]],
    ["in batches", BatchHttpLink, {}, ["POST", "POST", "POST"]],
  ])("the persisted-query link sends a text once, %s", async (name, Link, options, methods) => {
    const { sent, query } = clientOf(app, Link, new PersistedQueryLink({ sha256, ...options }));
    const text = `query ${name.replace(" ", "_")} { posts { totalCount } }`;
    for (let run = 0; run < 2; run++) expect(await query(text)).toMatchObject({ posts: { totalCount: 2 } });
    expect(sent.map(({ method }) => method)).toEqual(methods);
    expect(sent.map(({ body }) => Boolean([body].flat()[0]?.query))).toEqual([false, true, false]);
  });

  test("a text is kept only under its own hash, and only if it can run", async () => {
    const [wanted, invalid] = [sha256("{ tags { totalCount } }"), sha256("{ nothing }")];
    expect(codeOf(await send({ query: "{ __typename }", ...byHash(wanted) }))).toBe("BAD_REQUEST");
    expect(codeOf(await send({ query: "{ nothing }", ...byHash(invalid) }))).toBe(
      "GRAPHQL_VALIDATION_FAILED",
    );
    for (const hash of [wanted, invalid]) {
      expect(codeOf(await send(byHash(hash)))).toBe("PERSISTED_QUERY_NOT_FOUND");
    }
  });
});

describe("with operations", () => {
  const listed = "query Count { posts { totalCount __typename } }";
  const app = useApp({ sql: BLOG, config: { operations: { count: listed } } });

  test("both links run the listed documents, and no other", async () => {
    const { query } = clientOf(app, BatchHttpLink, new PersistedQueryLink({ sha256 }));
    for (let run = 0; run < 2; run++) {
      expect(await query(listed)).toMatchObject({ posts: { totalCount: 2 } });
      expect(codeOf(await query("{ tags { totalCount } }").catch((error) => error))).toBe("FORBIDDEN");
    }
  });

  test("a listed id may stand in the hash's place", async () => {
    expect((await sendTo(app, byHash("count"))).data.posts.totalCount).toBe(2);
  });
});

test("persisted queries forget the oldest texts, rather than grow", () => {
  const queries = new PersistedQueries();
  for (let n = 0; n < 100; n++) queries.keep(String(n), "x".repeat(90_000));
  expect(queries.textOf("99")).toHaveLength(90_000);
  expect(() => queries.textOf("0")).toThrow("PERSISTED_QUERY_NOT_FOUND");
});
