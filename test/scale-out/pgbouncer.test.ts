import { memos, settings, tenant } from "../access/memos";
import { type App, startApp } from "../support/app";
import { untilBusySessionsAre } from "../support/connected";
import { createDatabase, runOn, type ScratchDatabase } from "../support/scratch-database";
import { subscribe } from "../support/subscriptions";
import { eventually } from "../support/waiting";
import { type Cluster, startPgBouncer, startPrimary } from "./services";

const sql = `
  CREATE TABLE post (id int PRIMARY KEY, published date DEFAULT '2024-02-03');
  CREATE TABLE tag (id serial PRIMARY KEY, name text NOT NULL UNIQUE);
  CREATE TABLE post_tag (post_id int REFERENCES post, tag_id int REFERENCES tag, PRIMARY KEY (post_id, tag_id));
  INSERT INTO post SELECT generate_series(1, 40);
  DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET extra_float_digits = 0', current_database()); END $$;
  DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET DateStyle = German', current_database()); END $$`;

const TAG = `mutation ($id: Int!, $items: [PostTagsItem!]!) {
  appendPostTags(key: { id: $id }, items: $items) { post { published tags { totalCount } } }
}`;
const tag = (id: number, ...names: string[]) =>
  [TAG, { id, items: names.map((name) => ({ connectOrCreate: { name } })) }] as const;

let primary: Cluster;
let database: ScratchDatabase;
let bouncer: Awaited<ReturnType<typeof startPgBouncer>>;
const apps: App[] = [];

beforeAll(async () => void (primary = await startPrimary()));
afterAll(() => primary.remove());
beforeEach(async () => {
  database = await createDatabase(sql, primary.url);
  bouncer = await startPgBouncer(database.url);
});
afterEach(async () => {
  await Promise.all(apps.splice(0).map((app) => app.close()));
  await bouncer.stop();
  await database.drop();
});

async function serve(config: object = {}) {
  const app = await startApp({ database, config: { databaseUrl: bouncer.url, ...config } });
  apps.push(app);
  return app;
}

test.each([
  ["with the default settings", {}],
  ["with prepared statements off", { preparedStatements: false }],
])("two servers share three server connections %s", async (_, config) => {
  await Promise.all([serve(config), serve(config)]);
  const post = { published: "2024-02-03", tags: { totalCount: 3 } };
  await Promise.all(
    Array.from({ length: 40 }, async (_, n) => {
      const names = n % 2 ? ["a", "b", "c"] : ["c", "b", "a"];
      expect(await apps[n % 2].ok(...tag(n + 1, ...names))).toEqual({ appendPostTags: { post } });
      const read = `{ post(key: { id: ${n + 1} }) { published tags { totalCount } } }`;
      expect(await apps[1 - (n % 2)].ok(read)).toEqual({ post });
    }),
  );
  expect(await database.rows("SELECT count(DISTINCT tag_id), count(*) FROM post_tag")).toEqual([
    ["3", "120"],
  ]);
  expect((await apps[0].ok("{ revisions { nodes { id } } }")).revisions.nodes).toHaveLength(40);
});

test("an idempotency key holds across servers", async () => {
  await Promise.all([serve(), serve()]);
  const create = 'mutation { createTag(data: { name: "once" }) { tag { id } } }';
  const answers = await Promise.all(
    [0, 1, 0, 1, 0, 1].map((n) => apps[n].ok(create, {}, { "idempotency-key": "k" })),
  );
  const [id] = await database.column("SELECT id FROM tag");
  expect(answers).toEqual(Array(6).fill({ createTag: { tag: { id: Number(id) } } }));
});

test("no setting and no lock outlasts its transaction", async () => {
  class Empty1700000000000 {
    up = async () => {};
  }
  const app = await serve({ migrations: [Empty1700000000000] });
  await Promise.all([1, 2, 3, 4, 5, 6].map((id) => app.ok(...tag(id, "a"))));
  await app.fails("NOT_FOUND", ...tag(99, "a"));

  const changed = `SELECT name FROM pg_settings WHERE source = 'session'
    AND name IN ('statement_timeout', 'idle_in_transaction_session_timeout', 'extra_float_digits', 'jit')`;
  for (let turn = 0; turn < 6; turn++) expect(await runOn(bouncer.url, changed)).toEqual([]);
  expect(await database.column("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'")).toEqual(["0"]);
});

test("each transaction has its own caller's settings and role, and leaves none behind", async () => {
  await database.run(memos("tenant"));
  await Promise.all([serve({ auth: settings("tenant") }), serve({ auth: settings("tenant") })]);
  await Promise.all(
    Array.from({ length: 30 }, async (_, n) => {
      const org = 10 + n;
      const headers = { ...tenant({ org }), "idempotency-key": `key ${n}` };
      await apps[n % 2].ok(
        `mutation { createMemo(data: {id: ${org}, orgId: ${org}}) { __typename } }`,
        {},
        headers,
      );
      const { memos } = await apps[1 - (n % 2)].ok(
        "{ memos { nodes { id madeBy _revision } } }",
        {},
        tenant({ org }),
      );
      expect(memos.nodes).toMatchObject([{ id: org, madeBy: "tenant" }]);
    }),
  );
  expect(await database.rows("SELECT role, count(DISTINCT org) FROM at_commit GROUP BY 1")).toEqual([
    ["tenant", "30"],
  ]);
  for (let turn = 0; turn < 6; turn++) {
    expect(await runOn(bouncer.url, "SELECT role, coalesce(org, '') FROM session")).toEqual([
      [database.role, ""],
    ]);
  }
});

test("the time limit ends a statement that waits for a lock", async () => {
  const app = await serve({ limits: { timeoutMs: 1000 } });
  await database.run("BEGIN; SELECT FROM post WHERE id = 1 FOR UPDATE");
  await app.fails("LIMIT_EXCEEDED", ...tag(1, "a"));
  await database.run("COMMIT");
  await untilBusySessionsAre(database, []);
  await app.ok(...tag(1, "b"));
  expect(await database.column("SELECT name FROM tag")).toEqual(["b"]);
});

test("a server connection that is lost under the pooler gives UNAVAILABLE", async () => {
  const app = await serve();
  await database.run("BEGIN; SELECT FROM post WHERE id = 1 FOR UPDATE");
  const waiting = app.fails("UNAVAILABLE", ...tag(1, "a"));
  const blocked = "SELECT pid FROM pg_locks WHERE NOT granted";
  await eventually(async () => expect(await database.column(blocked)).toHaveLength(1));
  await database.run(`SELECT pg_terminate_backend((${blocked})); COMMIT`);
  await waiting;
  await app.ok(...tag(1, "b"));
  expect(await database.column("SELECT name FROM tag")).toEqual(["b"]);
});

test("the feed, a live query and a consumer miss nothing that either server writes", async () => {
  await Promise.all([serve(), serve()]);
  const consumed: string[] = [];
  for (const app of apps) await app.server.consume("mail", ({ id }) => consumed.push(id));
  const { cursor } = (await apps[0].ok("{ changeFeed { cursor } }")).changeFeed;
  const feed = subscribe(apps[0], `subscription { changeFeed(after: "${cursor}") { revision { id } } }`);
  const live = subscribe(apps[1], "subscription { tags { totalCount } }");
  await Promise.all(Array.from({ length: 40 }, (_, n) => apps[n % 2].ok(...tag(n + 1, `tag ${n}`))));
  await eventually(() => {
    expect(feed.results.map(({ data }) => data.changeFeed.revision.id)).toEqual(consumed);
    expect([new Set(consumed).size, live.results.at(-1).data.tags.totalCount]).toEqual([40, 40]);
  });
});
