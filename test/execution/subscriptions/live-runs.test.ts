import "reflect-metadata";
import { Ctx, FieldResolver, Int, ObjectType, Resolver } from "type-graphql";
import type { Context } from "../../../src";
import { SubscriptionRunner } from "../../../src/execution/subscriptions/runner";
import { Feed } from "../../../src/history/feed/feed";
import { revise } from "../../history/helpers";
import { type App, startApp, useApp } from "../../support/app";
import { subscribe } from "../../support/subscriptions";
import { eventually, gate } from "../../support/waiting";

const ID = "0b7c5a52-6f0e-4c1d-9d3a-2f6b8e1c4a77";
const sql = `
  CREATE EXTENSION citext;
  CREATE TABLE board (id int PRIMARY KEY, org text, name text);
  CREATE TABLE card (id int PRIMARY KEY, board_id int REFERENCES board, title text);
  CREATE TABLE label (id int PRIMARY KEY, name text);
  CREATE TABLE card_label (card_id int REFERENCES card, label_id int REFERENCES label, PRIMARY KEY (card_id, label_id));
  CREATE TABLE clock (id int PRIMARY KEY, ticks int);
  CREATE TABLE device (id uuid PRIMARY KEY, serial bigint UNIQUE, owner citext UNIQUE, day date UNIQUE, name text);
  CREATE TABLE secret (id int PRIMARY KEY);
  CREATE TABLE unrecorded (id int PRIMARY KEY);
  CREATE VIEW title AS SELECT title FROM card;
  ALTER TABLE secret ENABLE ROW LEVEL SECURITY;
  CREATE POLICY open ON secret USING (EXISTS (SELECT FROM label WHERE name = 'open'));
  INSERT INTO board VALUES (1, 'a', 'one'), (2, 'b', 'two');
  INSERT INTO card VALUES (1, 1, 'x'), (2, 2, 'y');
  INSERT INTO label VALUES (1, 'p'), (2, 'q');
  INSERT INTO card_label VALUES (1, 1), (2, 2);
  INSERT INTO clock VALUES (1, 0);
  INSERT INTO device VALUES ('${ID}', 7, 'Ada', '2030-01-02', 'old');
  INSERT INTO secret VALUES (1);`;

let held: Promise<void> | undefined;
let isHolding = false;

@ObjectType("Board")
class Board {}

@Resolver(() => Board)
class BoardResolver {
  @FieldResolver(() => Int)
  async labelCount(@Ctx() { uow }: Context) {
    const [{ n }] = await uow.sql<{ n: number }>`SELECT count(*)::int AS n FROM label`;
    return n;
  }

  @FieldResolver(() => Int)
  async slow() {
    isHolding = true;
    await held;
    return 0;
  }

  @FieldResolver(() => String)
  viewer(@Ctx() { viewer }: { viewer: string }) {
    return viewer;
  }
}

const app = useApp({
  sql,
  each: true,
  config: {
    resolvers: [BoardResolver],
    auth: { authenticate: (request: any) => ({ org: request.get("org") }), history: () => true },
    context: (request: any) => ({ viewer: request.get("viewer") ?? "" }),
    rules: {
      Board: { access: { read: ({ claims }: any) => !claims.org || { org: { eq: claims.org } } } },
      Unrecorded: { history: false },
    },
  },
});

afterEach(() => jest.restoreAllMocks());

/** Gives a function that makes an edit, and then names the live queries that ran for it. */
async function watchRuns(server: App = app) {
  const clock = subscribe(server, "subscription Clock { clock(key: {id: 1}) { ticks } }");
  await clock.data();
  const runs = jest.spyOn(SubscriptionRunner.prototype, "execute");
  let ticks = 0;
  const tick = async () => {
    await revise(app, `updateClock(key: {id: 1}, data: {ticks: ${++ticks}})`);
    await clock.data();
  };
  return async (field: string) => {
    runs.mockClear();
    await revise(app, field);
    // Revisions are taken in order. The second tick comes after all that ran beside the first.
    await tick();
    await tick();
    const names = runs.mock.calls.map(([{ request }]) => request.operation.name?.value);
    return names.filter((name) => name !== "Clock").sort();
  };
}

test("a commit runs only the live queries that it can affect", async () => {
  const queries = {
    Board: "board(key: {id: 1}) { name _revision }",
    Cards: "board(key: {id: 1}) { cards { totalCount nodes { title labels { nodes { name } } } } }",
    Filtered: "cards(where: {boardId: {eq: 1}}) { nodes { title } }",
    Count: "cards { totalCount }",
    Ruled: "boards { nodes { name } }",
    View: "titles { totalCount }",
  };
  for (const [name, field] of Object.entries(queries)) {
    await subscribe(app, `subscription ${name} { ${field} }`, {
      headers: name === "Ruled" ? { org: "a" } : {},
    }).data();
  }
  const runsFor = await watchRuns();
  expect(await runsFor('updateBoard(key: {id: 2}, data: {name: "new"})')).toEqual([]);
  expect(await runsFor('updateLabel(key: {id: 2}, data: {name: "new"})')).toEqual([]);
  expect(await runsFor("createLabel(data: {id: 3})")).toEqual([]);
  expect(await runsFor('updateCard(key: {id: 2}, data: {title: "new"})')).toEqual(["View"]);
  expect(await runsFor("createCard(data: {id: 3, boardId: 2})")).toEqual(["Count", "View"]);
  expect(await runsFor('updateLabel(key: {id: 1}, data: {name: "new"})')).toEqual(["Cards"]);
  expect(await runsFor('updateCard(key: {id: 1}, data: {title: "new"})')).toEqual([
    "Cards",
    "Filtered",
    "View",
  ]);
  expect(await runsFor('updateBoard(key: {id: 2}, data: {org: "a"})')).toEqual(["Ruled"]);
});

test("equal queries of equal callers run once, and callers differ by their claims and their context", async () => {
  const callers: Record<string, string>[] = [{}, {}, {}, { org: "b" }, { viewer: "Ada" }];
  const streams = callers.map((headers) =>
    subscribe(app, "subscription One { board(key: {id: 1}) { name viewer } }", { headers }),
  );
  for (const stream of streams) await stream.data();
  const runsFor = await watchRuns();
  expect(await runsFor('updateBoard(key: {id: 1}, data: {name: "new"})')).toEqual(["One", "One", "One"]);
  const [anyone, ada] = ["", "Ada"].map((viewer) => ({ name: "new", viewer }));
  await eventually(() =>
    expect(streams.map(({ results }) => results.at(-1).data.board)).toEqual([
      anyone,
      anyone,
      anyone,
      null,
      ada,
    ]),
  );
});

test("one who joins a running query gets a fresh result, not the one that the others have", async () => {
  const query = "subscription { board(key: {id: 1}) { name } }";
  await subscribe(app, query).data();
  await app.run("UPDATE board SET name = 'from outside'");
  expect(await subscribe(app, query).data()).toEqual({ board: { name: "from outside" } });
});

test("a commit during a run is not missed, although the query did not watch it yet", async () => {
  const runsFor = await watchRuns();
  const release = gate();
  [held, isHolding] = [release.opened, false];
  const stream = subscribe(app, "subscription { board(key: {id: 1}) { slow cards { nodes { title } } } }");
  await eventually(() => expect(isHolding).toBe(true));
  await runsFor('updateCard(key: {id: 1}, data: {title: "late"})');
  release.open();
  await eventually(() => expect(stream.results.at(-1).data.board.cards.nodes).toEqual([{ title: "late" }]));
});

test.each([`id: "${ID.toUpperCase()}"`, 'serial: "+007"', "serial: 7", 'owner: "ADA"', 'day: "2030-01-02"'])(
  "a key is followed however it is spelled: %s",
  async (key) => {
    const stream = subscribe(app, `subscription { device(key: {${key}}) { name } }`);
    await stream.data();
    await revise(app, 'updateDevice(key: {serial: 7}, data: {name: "new"})');
    expect(await stream.data()).toEqual({ device: { name: "new" } });
  },
);

test("a resolver's own SQL, and the tables behind a policy, are followed", async () => {
  const counted = subscribe(app, "subscription { board(key: {id: 1}) { labelCount } }");
  const secrets = subscribe(app, "subscription { secrets { totalCount } }");
  expect([await counted.data(), await secrets.data()]).toEqual([
    { board: { labelCount: 2 } },
    { secrets: { totalCount: 0 } },
  ]);
  await revise(app, 'createLabel(data: {id: 3, name: "open"})');
  expect([await counted.data(), await secrets.data()]).toEqual([
    { board: { labelCount: 3 } },
    { secrets: { totalCount: 1 } },
  ]);
});

test("a revision that does not say all it changed runs every query", async () => {
  const stream = subscribe(app, "subscription { labels { totalCount } }");
  await stream.data();
  await app.run("TRUNCATE label CASCADE; INSERT INTO relata.revision (blocks, complete) VALUES (0, false)");
  expect(await stream.data()).toEqual({ labels: { totalCount: 0 } });
});

test("a dry run and a mutation that fails wake nothing", async () => {
  const stream = subscribe(app, "subscription { board(key: {id: 1}) { name } }");
  await stream.data();
  const rename = (name: string) => `updateBoard(key: {id: 1}, data: {name: "${name}"}) { __typename }`;
  await app.ok(`mutation @dryRun { ${rename("dry")} }`);
  await app.fails("NOT_FOUND", `mutation { ${rename("failed")} deleteCard(key: {id: 9}) { __typename } }`);
  await app.ok(`mutation { ${rename("real")} }`);
  expect(await stream.data()).toEqual({ board: { name: "real" } });
});

test("subscriptions outlast the loss of every connection", async () => {
  const { cursor } = (await app.ok("{ changeFeed { cursor } }")).changeFeed;
  const live = subscribe(app, "subscription { board(key: {id: 1}) { name } }");
  const feed = subscribe(app, `subscription { changeFeed(after: "${cursor}") { revision { id } } }`);
  await live.data();
  await revise(app, "createLabel(data: {id: 3})");
  await feed.data();
  const { role } = app.database;
  await app.run(`ALTER ROLE ${role} NOLOGIN`);
  await app.run(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = '${role}'`);
  const other = await startApp({ database: app.database, config: { databaseUrl: app.database.adminUrl } });
  await revise(other, 'updateBoard(key: {id: 1}, data: {name: "meanwhile"})').finally(() => other.close());
  await app.run(`ALTER ROLE ${role} LOGIN`);
  expect(await live.data()).toEqual({ board: { name: "meanwhile" } });
  expect(await feed.data()).toEqual({ changeFeed: { revision: { id: "2" } } });
});

test("the server stops asking for revisions when its last subscriber has gone", async () => {
  const catchUps = jest.spyOn(Feed.prototype, "catchUp");
  await revise(app, "createLabel(data: {id: 3})");
  expect(catchUps).not.toHaveBeenCalled();
  const stream = subscribe(app, "subscription { labels { totalCount } }");
  await stream.data();
  const feed = catchUps.mock.contexts[0] as any;
  await eventually(() => expect(feed.isPolling).toBe(true));
  stream.close();
  await eventually(() => expect(feed.isPolling).toBe(false));
});

test("an entity with no history has no live query, and a server with none has no subscriptions", async () => {
  const fields = Object.keys(app.server.schema.getSubscriptionType()!.getFields());
  expect(fields).toEqual(expect.arrayContaining(["board", "boards", "titles", "changeFeed"]));
  expect(fields).not.toContain("unrecorded");
  const plain = await startApp({ database: app.database, config: { history: false } });
  await plain.close();
  expect(plain.server.schema.getSubscriptionType()).toBeUndefined();
});
