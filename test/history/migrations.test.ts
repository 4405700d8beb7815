import { readFileSync } from "node:fs";
import path from "node:path";
import { Client } from "pg";
import { type App, startApp } from "../support/app";
import { createDatabase, runOn, type ScratchDatabase } from "../support/scratch-database";
import { changesOf, linkChange, revert, revise } from "./helpers";

const NOTES = "CREATE TABLE note (id int PRIMARY KEY)";

let database: ScratchDatabase;
const apps: App[] = [];

async function start(config?: object) {
  const app = await startApp({ database, config });
  apps.push(app);
  return app;
}

async function databaseOfAnotherOwner() {
  database = await createDatabase(NOTES);
  await database.run(`ALTER DATABASE ${database.name} OWNER TO current_user`);
}

async function databaseOfVersion1() {
  database = await createDatabase();
  await runOn(database.url, readFileSync(path.join(__dirname, "fixtures/version-1.sql"), "utf8"));
}

afterEach(async () => {
  for (const app of apps.splice(0)) await app.close();
  await database.drop();
});

test.each(["read committed", "serializable"])(
  "servers that start at once under %s all come up",
  async (isolation) => {
    database = await createDatabase(NOTES);
    const started = await Promise.all([1, 2, 3].map(() => start({ isolation })));
    for (const [n, app] of started.entries()) await revise(app, `createNote(data: {id: ${n}})`);
    expect(await database.column("SELECT version FROM relata.migration ORDER BY 1")).toEqual(["1", "2"]);
    expect(await started[0].ok("{ notes { nodes { _revision } } }")).toEqual({
      notes: { nodes: [{ _revision: "1" }, { _revision: "2" }, { _revision: "3" }] },
    });
  },
);

test("a second start writes nothing", async () => {
  database = await createDatabase(NOTES);
  const versions = () =>
    database.column(`SELECT xmin::text FROM relata.tracked_table UNION ALL SELECT xmin::text FROM relata.tracked_column
      UNION ALL SELECT xmin::text FROM pg_class WHERE relnamespace = 'relata'::regnamespace ORDER BY 1`);
  await start();
  const before = await versions();
  await start();
  expect(await versions()).toEqual(before);
});

test("a server that finds a newer version refuses to start, with history on or off", async () => {
  database = await createDatabase(NOTES);
  await start();
  await database.run("INSERT INTO relata.migration (version) VALUES (99)");
  for (const history of [true, false]) {
    await expect(start({ history })).rejects.toThrow(/has version 99.*Upgrade Relata/);
  }
});

test("a role that may not create the schema is told the remedy, and the remedy works", async () => {
  await databaseOfAnotherOwner();
  const { message } = await start().then(
    () => new Error("It started."),
    (error) => error,
  );
  const [remedy] = /CREATE SCHEMA relata AUTHORIZATION "\w+"/.exec(message) ?? [message];
  await database.run(remedy);
  expect(await revise(await start(), "createNote(data: {id: 1})")).toBe("1");
});

test("a role that may not write the schema is told the grants", async () => {
  database = await createDatabase(NOTES);
  await start({ databaseUrl: database.adminUrl });
  await database.run(`REVOKE INSERT ON relata.mention FROM ${database.role}`);
  await expect(start()).rejects.toThrow("ON ALL TABLES IN SCHEMA relata");
});

test("with history off such a role is served, and only Idempotency-Key is refused", async () => {
  await databaseOfAnotherOwner();
  const app = await start({ history: false });
  expect(await revise(app, "createNote(data: {id: 1})")).toBeUndefined();
  const { errors } = await app.send(
    "mutation { createNote(data: {id: 2}) { __typename } }",
    {},
    { "idempotency-key": "k" },
  );
  expect(errors[0].message).toContain("Idempotency-Key");
  expect(await database.column("SELECT id FROM note")).toEqual(["1"]);
});

test("a dump of version 1 can be read, travelled and reverted", async () => {
  await databaseOfVersion1();
  const app = await start({
    rules: { List: { relations: { items: { orphans: "delete", position: "position" } } } },
  });
  const list =
    "{ name _revision items { nodes { text position tags { edges { link { weight } node { code } } } } } }";
  const milk = (position: number) => ({
    text: "milk",
    position,
    tags: { edges: [{ link: { weight: "1.50" }, node: { code: "Café & co" } }] },
  });
  const bread = (position: number) => ({ text: "bread", position, tags: { edges: [] } });

  expect(await changesOf(app, "2")).toEqual([
    linkChange(
      "MOVE",
      "List.items",
      { id: 1 },
      { id: 2 },
      { before: { position: 1 }, after: { position: 0 } },
    ),
  ]);
  expect(
    await app.ok(`{
      revisions { nodes { id actor operationName } }
      made: list(key: {name: "shopping"}, asOf: {revision: 1}) ${list}
      moved: list(key: {id: 1}, asOf: {revision: 3}) ${list}
      tag(key: {code: "CAFÉ & CO"}) { _history { totalCount } }
    }`),
  ).toEqual({
    revisions: {
      nodes: ["Remove", "Rename", "Move", "Make"].map((operationName, n) => ({
        id: `${4 - n}`,
        actor: null,
        operationName,
      })),
    },
    made: { name: "shopping", _revision: "1", items: { nodes: [milk(0), bread(1)] } },
    moved: { name: "groceries", _revision: "3", items: { nodes: [bread(0), milk(1)] } },
    tag: { _history: { totalCount: 2 } },
  });
  expect(await revert(app, "4")).toBe("5");
  expect(await app.rows("SELECT text, position, weight FROM item JOIN item_tag ON item_id = id")).toEqual([
    ["milk", "1", "1.50"],
  ]);
});

test("the upgrade from version 1 needs no lock on its history, so it neither waits for a writer nor stops one", async () => {
  await databaseOfVersion1();
  const writer = new Client(database.url);
  await writer.connect();
  try {
    await writer.query(
      "BEGIN; LOCK relata.revision, relata.block, relata.mention IN SHARE ROW EXCLUSIVE MODE",
    );
    await start();
    expect(await database.column("SELECT max(version) FROM relata.migration")).toEqual(["2"]);
  } finally {
    await writer.end();
  }
});

test("whichever role upgrades the schema, the others keep their rights", async () => {
  await databaseOfVersion1();
  await database.run(`ALTER DEFAULT PRIVILEGES REVOKE ALL ON TABLES FROM ${database.role}`);
  await start({ databaseUrl: database.adminUrl });
  expect(await revise(await start(), `createList(data: {id: 9, name: "new"})`)).toBe("5");
});

test("with history off, version 1 is left as it is", async () => {
  await databaseOfVersion1();
  const app = await start({ history: false });
  await app.ok(
    `mutation { createList(data: {id: 9, name: "new"}) { __typename } }`,
    {},
    { "idempotency-key": "k" },
  );
  expect(await database.column("SELECT max(version) FROM relata.migration")).toEqual(["1"]);
});
