import { once } from "node:events";
import http from "node:http";
import path from "node:path";
import { gzipSync } from "node:zlib";
import { Client } from "pg";
import { Database } from "../../src/database/database";
import { MemoryBudget } from "../../src/memory/budget";
import { valueWeight } from "../../src/memory/weights";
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
      CREATE CONSTRAINT TRIGGER lose AFTER INSERT ON contest INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION lose_races();
      CREATE TABLE gated (id int PRIMARY KEY, body text);
      CREATE FUNCTION wait() RETURNS trigger LANGUAGE plpgsql AS
        $$ BEGIN PERFORM pg_advisory_xact_lock(TG_ARGV[0]::int); RETURN NULL; END $$;
      CREATE TRIGGER at_insert AFTER INSERT ON gated FOR EACH ROW EXECUTE FUNCTION wait(1);
      CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON gated INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION wait(2);`,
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

  test("a later mutation makes way for an earlier request, unless it is committing", async () => {
    const create = "mutation ($body: String) { createGated(data: {id: 1, body: $body}) { __typename } }";
    const open = jest.spyOn(MemoryBudget.prototype, "open");
    await app.ok("{ __typename }");
    const budget = open.mock.contexts[0] as MemoryBudget;
    open.mockRestore();
    const blocked =
      "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'";
    async function outcomeWhenHeldAt(lock: number) {
      const holder = new Client(app.database.adminUrl);
      await holder.connect();
      await holder.query("SELECT pg_advisory_lock($1)", [lock]);
      const earlier = budget.open();
      earlier.take(8 * MB);
      const later = app.send(create, { body: "x".repeat(MB) });
      await eventually(async () => expect(await app.column(blocked)).toHaveLength(1));
      earlier.take(15 * MB);
      earlier.close();
      await holder.end();
      return [(await later).errors?.[0].extensions.code, await app.column("SELECT id FROM gated")];
    }
    expect(await outcomeWhenHeldAt(1)).toEqual(["UNAVAILABLE", []]);
    expect(await outcomeWhenHeldAt(2)).toEqual([undefined, ["1"]]);
  });

  test("work that was given up counts for as long as its statement is unanswered", async () => {
    const database = await Database.connect({ url: app.database.url });
    const budget = new MemoryBudget(100 * MB);
    const memory = budget.open();
    const stop = new AbortController();
    const work = database.read({ memory, signal: stop.signal }, async (connection) => {
      await connection.query({ text: "SELECT 1", values: [] });
      memory.take(80 * MB);
      const answer = connection.query({ text: "SELECT pg_sleep(30)", values: [] });
      stop.abort();
      return answer;
    });
    try {
      await expect(work).rejects.toMatchObject({ code: "UNAVAILABLE" });
      memory.close();
      expect(() => budget.open().take(80 * MB)).toThrow(/Try again/);
      await eventually(() => budget.open().take(80 * MB));
    } finally {
      await database.close();
    }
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

describe("of requests that grow side by side", () => {
  function holding(...megabytes: number[]) {
    const budget = new MemoryBudget(100 * MB);
    const shares = megabytes.map((size) => {
      const share = budget.open();
      share.onRefusal = jest.fn();
      share.take(size * MB);
      return share;
    });
    return { budget, shares };
  }

  test("the earliest goes on, and the latest make way before it needs the room", () => {
    const [first, second, third] = holding(15, 15, 25).shares;
    first.take(5 * MB);
    expect([second, third].map(({ onRefusal }) => jest.mocked(onRefusal!).mock.calls.length)).toEqual([0, 1]);
    expect(() => third.take(1)).toThrow(/Try again/);
    third.close();
    first.take(70 * MB);
    expect(second.refusal?.code).toBe("UNAVAILABLE");
    expect(() => first.take(11 * MB)).toThrow(/memoryBytes/);
  });

  test("a later one is refused, and stops no earlier one", () => {
    const [first, second] = holding(20, 5).shares;
    expect(() => second.take(20 * MB)).toThrow(/Try again/);
    expect(first.refusal).toBeUndefined();
  });

  test("one that is not large yet comes after those that are, however early it was", () => {
    const [early, large] = holding(5, 22).shares;
    expect(() => early.take(10 * MB)).toThrow(/Try again/);
    large.take(65 * MB);
  });

  test("memory that has yet to be given back is not handed out twice", () => {
    const [first] = holding(15, 40).shares;
    expect(() => first.take(80 * MB)).toThrow(/Try again/);
  });

  test("small ones have room, however far answers have passed the budget", () => {
    const { budget, shares } = holding(90);
    shares[0].keepOnly(150 * MB);
    for (let n = 0; n < 12; n++) budget.open().take(MB);
    expect(() => budget.open().take(MB)).toThrow(/Try again/);
  });
});

test("a long list of numbers weighs no less than it can take, at 8 bytes a slot and half as many to spare", () => {
  expect(valueWeight(Array(100_000).fill(1))).toBeGreaterThanOrEqual(1.5 * 8 * 100_000);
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
