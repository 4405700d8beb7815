import { once } from "node:events";
import http from "node:http";
import path from "node:path";
import { gzipSync } from "node:zlib";
import { MemoryBudget } from "../../src/memory/budget";
import { postBody } from "../server/blog";
import { useApp } from "../support/app";
import { projectRoot, serveCli } from "../support/cli";
import { createDatabase } from "../support/scratch-database";
import { eventually } from "../support/waiting";

const MB = 1_000_000;
const files = (count: number, bytes: number) => `
  CREATE TABLE file (id int PRIMARY KEY, body text, data text[]);
  INSERT INTO file SELECT n, repeat('x', ${bytes}) FROM generate_series(1, ${count}) n;`;
const page = (first: number) => `{ files(first: ${first}) { nodes { body } } }`;
const aliases = (count: number, field: string) =>
  Array.from({ length: count }, (_, n) => `a${n}: ${field}`).join(" ");

describe("with a budget of 60 MB", () => {
  let gate: Promise<unknown> | undefined;
  let waiting = 0;
  const app = useApp({
    sql: `${files(70, MB)}
      INSERT INTO file VALUES (101, repeat('x', ${70 * MB}), NULL), (102, repeat(chr(1), ${6 * MB}), NULL),
        (103, NULL, array_fill(repeat('x', 10000), '{100}'));
      CREATE SEQUENCE attempts;
      CREATE FUNCTION lose_races() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        IF nextval('attempts') < 6 THEN RAISE serialization_failure; END IF;
        RETURN NULL;
      END $$;
      CREATE TABLE contest (id int PRIMARY KEY, body text DEFAULT repeat('x', ${12 * MB}));
      CREATE CONSTRAINT TRIGGER lose AFTER INSERT ON contest INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION lose_races();`,
    config: {
      limits: { memoryBytes: 60 * MB },
      rules: { Contest: { history: false }, File: { beforeCreate: () => (waiting++, gate) } },
    },
  });
  // It takes most of the budget, so it shows that all was given back.
  afterEach(() => eventually(async () => expect((await app.ok(page(17))).files.nodes).toHaveLength(17)));

  test.each([
    ["a page of large rows", page(70)],
    ["one large row", "{ file(key: {id: 101}) { id body } }"],
    ["a response whose escapes make it large", "{ file(key: {id: 102}) { body } }"],
    ["an array that is decoded for each alias", `{ file(key: {id: 103}) { ${aliases(100, "data")} } }`],
    [
      "a document of many tokens",
      `{ files(where: {or: [${"{id: {eq: 1}}".repeat(90_000)}]}) { totalCount } }`,
    ],
  ])("%s is refused", async (_, query) => {
    expect((await app.fails("LIMIT_EXCEEDED", query)).message).toMatch(/limits\.memoryBytes/);
  });

  test("a compressed body counts as what it becomes", async () => {
    const body = gzipSync(
      JSON.stringify({
        query: "{ __typename }",
        variables: { a: Array(9).fill(Array(60_000).fill({})), b: "x".repeat(8 * MB) },
      }),
    );
    const response = await postBody(app.url, body, { "content-encoding": "gzip" });
    expect(response.text).toMatch(/LIMIT_EXCEEDED/);
  });

  test("a mutation that outgrows it changes nothing, and neither does a job", async () => {
    await app.fails(
      "LIMIT_EXCEEDED",
      "mutation { a: deleteFile(key: {id: 1}) { __typename } b: deleteFile(key: {id: 101}) { __typename } }",
    );
    const job = app.server.transaction(async (uow) => {
      await uow.delete((await uow.get("File", { id: 1 }))!);
      await uow.get("File", { id: 101 }).catch(() => undefined);
    });
    await expect(job).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
    expect(await app.column("SELECT count(*) FROM file")).toEqual(["73"]);
  });

  test("an attempt that is repeated gives its memory back", async () => {
    await app.ok("mutation { createContest(data: {id: 1}) { __typename } }");
    expect(await app.column("SELECT last_value FROM attempts")).toEqual(["6"]);
  });

  test("while one request holds it, a large one is told to try again and a small one is served", async () => {
    let open!: (value?: unknown) => void;
    gate = new Promise((resolve) => (open = resolve));
    const create =
      "mutation ($body: String) @dryRun { createFile(data: {id: 200, body: $body}) { __typename } }";
    const holder = app.ok(create, { body: "x".repeat(5 * MB) });
    await eventually(() => expect(waiting).toBe(1));
    await app.fails("UNAVAILABLE", page(17));
    await app.ok("{ files { totalCount } }");
    open();
    await holder;
  });

  test("an answer counts until its client has read it, or has gone", async () => {
    const request = http.request(`${app.url}/graphql`, {
      method: "POST",
      headers: { "content-type": "application/json" },
    });
    request.end(JSON.stringify({ query: page(17) }));
    await once(request, "response");
    await app.fails("UNAVAILABLE", page(17));
    request.on("error", () => {}).destroy();
  });
});

test("of requests that grow side by side, the largest goes on", () => {
  const budget = new MemoryBudget(100 * MB);
  const [largest, second, third] = [40, 30, 30].map((megabytes) => {
    const share = budget.open();
    share.take(megabytes * MB);
    return share;
  });
  expect(() => second.take(MB)).toThrow(/Try again/);
  expect(() => third.take(MB)).toThrow(/Try again/);
  largest.take(50 * MB);
  budget.open().take(MB);
  expect(() => largest.take(11 * MB)).toThrow(/memoryBytes/);
});

test("a heap of 512 MB outlasts a page of 600 MB, and eight responses of 80 MB at once", async () => {
  const database = await createDatabase(files(60, 10 * MB));
  const command = [process.execPath, "--max-old-space-size=512", path.join(projectRoot, "dist/cli/main.js")];
  const server = await serveCli({ databaseUrl: database.url, command });
  try {
    await server.fails("LIMIT_EXCEEDED", page(60));
    const outcome = async () => (await server.send(page(8))).errors?.[0].extensions.code ?? "answered";
    const outcomes = await Promise.all(Array.from({ length: 8 }, outcome));
    expect([...new Set(outcomes)].filter((it) => it !== "UNAVAILABLE")).toEqual(["answered"]);
  } finally {
    await server.kill();
    await database.drop();
  }
}, 120_000);
