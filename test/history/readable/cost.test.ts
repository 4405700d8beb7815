import { Database } from "../../../src/database/database";
import { pruneHistory } from "../../../src/history/storage/prune";
import { startApp, useApp } from "../../support/app";
import { installCapture } from "../capture/support";
import { auth, person } from "./support";

/** Each admits the documents of org 1, and none of org 2. */
const RULES = {
  "a range of numbers": { level: { gte: 5, lt: 100 } },
  "a range that takes in negative numbers": { level: { lte: 99 } },
  "a beginning": { path: { startsWith: "one/" } },
  "a pattern": { path: { like: "one/%" } },
  "an ending": { email: { endsWith: "@one.example" } },
  "a negation": { not: { orgId: { in: [2, 3] } } },
  "a null": { or: [{ orgId: { eq: 4 } }, { reviewer: { isNull: true } }] },
  "an element of a list": { readers: { contains: ["ann"] } },
  "one of several elements": { readers: { overlaps: ["ann", "bob"] } },
  "a value that tenants share, and one of their own": {
    kind: { eq: "memo" },
    email: { eq: "ann@one.example" },
  },
  "a parent's range": { folder: { level: { lt: 100 } } },
};

const inOrg = ({ claims }: any) => ({ orgId: { eq: claims.org } });
const byRule = ({ claims }: any) => claims.rule ?? false;

const DOCUMENT = `(id int PRIMARY KEY, folder_id int REFERENCES folder, org_id int, level int, path text, email text,
  reviewer text, readers text[], kind text, deleted_at timestamptz)`;

const app = useApp({
  sql: `
    CREATE TABLE folder (id int PRIMARY KEY, level int);
    CREATE TABLE document ${DOCUMENT};
    CREATE TABLE draft ${DOCUMENT};
    CREATE TABLE label (id int PRIMARY KEY, name text);
    CREATE TABLE tag (id int PRIMARY KEY, org_id int, name text);
    CREATE TABLE card (id int PRIMARY KEY, org_id int NOT NULL, title text, tag_id int REFERENCES tag);
    CREATE INDEX ON card (org_id);
    CREATE TABLE card_label (card_id int REFERENCES card ON DELETE CASCADE, label_id int REFERENCES label, PRIMARY KEY (card_id, label_id));
    CREATE TABLE badge (id int PRIMARY KEY, org_id int);
    CREATE TABLE badge_card (badge_id int REFERENCES badge, card_id int REFERENCES card ON DELETE CASCADE, PRIMARY KEY (badge_id, card_id));
    CREATE TABLE remark (id int PRIMARY KEY, card_id int NOT NULL REFERENCES card ON DELETE CASCADE);
    INSERT INTO folder VALUES (1, 9), (2, 200);
    INSERT INTO label VALUES (1);
    INSERT INTO tag VALUES (1);
    INSERT INTO badge VALUES (1);
    INSERT INTO card VALUES (1, 1);
    INSERT INTO card SELECT n, 3 FROM generate_series(100000, 151000) n;
    ANALYZE card`,
  config: {
    auth,
    rules: {
      Folder: { access: { read: ({ claims }: any) => ({ id: { eq: claims.rule ? 1 : 0 } }) } },
      Document: { access: { read: byRule } },
      Draft: { softDelete: "deletedAt", access: { read: byRule } },
      Card: { access: { read: inOrg } },
      Remark: { access: { read: (caller: any) => ({ card: inOrg(caller) }) } },
      ...Object.fromEntries(
        ["Tag", "Badge"].map((name) => [
          name,
          { access: { read: (caller: any) => ({ or: [inOrg(caller), { orgId: { isNull: true } }] }) } },
        ]),
      ),
    },
  },
});

const [ann, large] = [1, 3].map((org) => person(app, { sub: `of ${org}`, org }));

/** Rows and index entries that PostgreSQL has read of the `relata` schema, and pages. */
const COUNTERS = {
  text: `SELECT sum(pg_stat_get_xact_tuples_returned(oid)), sum(pg_stat_get_xact_blocks_fetched(oid))
         FROM pg_class WHERE relnamespace = 'relata'::regnamespace`,
  values: [],
};

async function costOf(who: typeof ann, query: string) {
  const cost = { entries: 0, pages: 0 };
  const { read } = Database.prototype;
  const spy = jest.spyOn(Database.prototype, "read").mockImplementation(function (
    this: Database,
    options,
    work,
  ) {
    return read.call(this, options, async (connection) => {
      const [before] = await connection.query(COUNTERS);
      const result = await work(connection);
      const [after] = await connection.query(COUNTERS);
      cost.entries += Number(after[0]) - Number(before[0]);
      cost.pages += Number(after[1]) - Number(before[1]);
      return result;
    });
  });
  const data = await who.ok(query).finally(() => spy.mockRestore());
  return { data, ...cost };
}

let lastId = 1_000;

/** Org 2 makes and deletes rows of each kind, and links them to all that is shared. Each round is a batch of the feed. */
async function othersWork(rounds: number) {
  for (const end = lastId + rounds; lastId < end;) {
    const id = ++lastId;
    const values = `(${id}, 2, 2, ${id}, 'two/${id}', 'cat@two.example', 'dan', '{cat}', 'memo')`;
    await app.run(`
      INSERT INTO document VALUES ${values}; INSERT INTO draft VALUES ${values};
      INSERT INTO card VALUES (${id}, 2, NULL, 1); INSERT INTO remark VALUES (${id}, ${id});
      INSERT INTO card_label VALUES (${id}, 1); INSERT INTO badge_card VALUES (1, ${id})`);
    await app.run(`
      DELETE FROM document WHERE id = ${id}; UPDATE draft SET deleted_at = now() WHERE id = ${id};
      DELETE FROM card WHERE id = ${id}`);
    if (id % 2 === 0) await ann.ok("{ changeFeed { cursor } }");
  }
  await ann.ok("{ changeFeed { cursor } }");
}

const PAGE = "{ totalCount nodes { id } }";
type Case = [name: string, who: typeof ann, query: () => string, ids: string[]];

/** The revisions of org 1 and org 3, in the order in which they are made below. */
const [CREATION, DELETION, LABEL, TAG, BADGE, RENAME, REMARK, REMOVAL, EDIT] = "123456789";
let start: string;
const feed = () => `{ changeFeed(after: "${start}") { hasMore entries { revision { id } } } }`;

const CASES: Case[] = [
  ...Object.entries(RULES).flatMap(([name, rule]) =>
    ["Document", "Draft"].map((entity): Case => [
      `${entity}s by ${name}`,
      person(app, { rule }),
      () => `{ revisions(entity: "${entity}") ${PAGE} }`,
      [DELETION, CREATION],
    ]),
  ),
  ["revisions beside shared rows", ann, () => `{ revisions ${PAGE} }`, [RENAME, BADGE, TAG, LABEL]],
  ["the feed", ann, feed, [LABEL, TAG, BADGE, RENAME]],
  ...Object.entries({ Label: [RENAME, LABEL], Tag: [TAG], Badge: [BADGE] }).flatMap(
    ([entity, ids]): Case[] => [
      [`the revisions of ${entity}s`, ann, () => `{ revisions(entity: "${entity}") ${PAGE} }`, ids],
      [
        `a shared ${entity}'s history`,
        ann,
        () => `{ ${entity.toLowerCase()}(key: {id: 1}) { _history ${PAGE} } }`,
        ids,
      ],
    ],
  ),
  [
    "the revisions of over 50,000 rows",
    large,
    () => `{ revisions ${PAGE} }`,
    [EDIT, REMOVAL, REMARK, RENAME],
  ],
];

const costs: Map<string, Awaited<ReturnType<typeof costOf>>>[] = [];

beforeAll(async () => {
  await installCapture(app.database.adminUrl);
  // Once PostgreSQL knows how small these are, it rightly reads them whole.
  for (const table of ["feed", "revision", "block", "mention"]) {
    await app.run(`ALTER TABLE relata.${table} SET (autovacuum_enabled = false)`);
  }
  start = (await ann.ok("{ changeFeed { cursor } }")).changeFeed.cursor;
  const ours = `(1, 1, 1, 9, 'one/1', 'ann@one.example', NULL, '{ann}', 'memo')`;
  for (const sql of [
    `INSERT INTO document VALUES ${ours}; INSERT INTO draft VALUES ${ours}`,
    "DELETE FROM document; UPDATE draft SET deleted_at = now()",
    "INSERT INTO card_label VALUES (1, 1)",
    "UPDATE card SET tag_id = 1 WHERE id = 1",
    "INSERT INTO badge_card VALUES (1, 1)",
    "UPDATE label SET name = 'bug'",
    "INSERT INTO remark VALUES (1, 151000)",
    "DELETE FROM remark",
    "UPDATE card SET title = 'edited' WHERE id = 100000",
  ]) {
    await app.run(sql);
  }
  // The first is more than any bounded look at the others' history takes in.
  for (const rounds of [130, 170]) {
    await othersWork(rounds);
    const measured = new Map();
    for (const [name, who, query] of CASES) measured.set(name, await costOf(who, query()));
    costs.push(measured);
  }
}, 240_000);

test.each(CASES)("%s cost no more when another tenant's history grows", (name, _who, _query, ids) => {
  const [before, after] = costs.map((measured) => measured.get(name)!);
  expect([...JSON.stringify(after.data).matchAll(/"id":"(\d+)"/g)].map(([, id]) => id)).toEqual(ids);
  expect(after.data).toEqual(before.data);
  expect(before.entries).toBeGreaterThan(0);
  // The search of the feed takes a step more when that has doubled, and an index may get another level.
  expect(after.entries).toBeLessThanOrEqual(before.entries + 10);
  expect(after.pages).toBeLessThanOrEqual(before.pages * 1.5);
});

test("a large tenant's newest page is found without a look at each of its rows", async () => {
  const id = await large.revise(`updateCard(key: {id: 100001}, data: {title: "a"})`);
  await large.revise(`updateCard(key: {id: 100002}, data: {title: "b"})`);
  await ann.revise(`updateCard(key: {id: 1}, data: {title: "c"})`);
  const { data, pages } = await costOf(
    large,
    "{ revisions(first: 1) { nodes { id } pageInfo { hasNextPage } } }",
  );
  expect(data.revisions).toEqual({
    nodes: [{ id: String(Number(id) + 1) }],
    pageInfo: { hasNextPage: true },
  });
  expect(pages).toBeLessThan(1_000);
});

test("the feed gives each of a quiet tenant's revisions once, page by page, until pruning passes its cursor", async () => {
  const ids: string[] = [];
  let after = start;
  for (let hasMore = true; hasMore;) {
    const { changeFeed } = await ann.ok(
      `{ changeFeed(after: "${after}", first: 2) { cursor hasMore entries { revision { id } } } }`,
    );
    ids.push(...changeFeed.entries.map(({ revision }: any) => revision.id));
    ({ cursor: after, hasMore } = changeFeed);
  }
  expect(ids).toEqual((await ann.revisions()).reverse());

  const database = await Database.connect({ url: app.database.url });
  await pruneHistory(database, { before: "2999-01-01" }).finally(() => database.close());
  expect((await ann.fails("BAD_USER_INPUT", feed())).message).toMatch(/pruned/);
  const restarted = await startApp({ database: app.database, config: { auth } });
  await person(restarted, {})
    .ok(`{ changeFeed(after: "${after}") { cursor } }`)
    .finally(() => restarted.close());
});
