import type { Database } from "../../src/database/database";
import { send, useConnections } from "../support/connected";
import { startTrackingPooler } from "../support/tracking-pooler";

const db = useConnections(
  "CREATE TABLE note (id int PRIMARY KEY, size int); INSERT INTO note VALUES (1, 10)",
);
const SIZE = "SELECT size FROM note WHERE id = $1";
const prepared = async (database: Database) =>
  (await database.query("SELECT statement FROM pg_prepared_statements;")).flat();

test("a statement is prepared once on a connection", async () => {
  const proxy = await db.proxy();
  const database = await db.connect({ url: proxy.url, pool: { size: 1 } });
  for (const id of [1, 2, 1]) expect(await database.query(SIZE, [id])).toEqual(id === 1 ? [["10"]] : []);
  expect(proxy.writes.filter((bytes) => bytes.includes(SIZE))).toHaveLength(1);
  expect(await prepared(database)).toEqual([SIZE]);
});

test("with the option off, nothing is prepared", async () => {
  const database = await db.connect({ pool: { size: 1 }, preparedStatements: false });
  expect(await database.query(SIZE, [1])).toEqual([["10"]]);
  expect(await prepared(database)).toEqual([]);
});

test("a connection keeps the 256 that it used last", async () => {
  const database = await db.connect({ pool: { size: 1 } });
  await database.write({}, async (connection) => {
    for (let n = 0; n < 600; n++) {
      await Promise.all([send(connection, `SELECT ${n}`), send(connection, SIZE, 1)]);
    }
  });
  const kept = await prepared(database);
  expect(kept).toHaveLength(256);
  expect(kept).toEqual(expect.arrayContaining([SIZE, "SELECT 599"]));
  expect(await database.query("SELECT 0")).toEqual([["0"]]);
});

test("statements that failed, or were skipped after a failure, work later", async () => {
  const log: string[] = [];
  const database = await db.connect({ pool: { size: 1 }, log: (line) => log.push(line) });
  const all = (divisor: number) =>
    database.write({}, (c) =>
      Promise.all([
        send(c, "SELECT 6 / $1::int", divisor),
        send(c, "SELECT count(*) FROM later"),
        send(c, SIZE, 1),
      ]),
    );
  await expect(all(0)).rejects.toMatchObject({ cause: { code: "22012" } });
  await expect(all(2)).rejects.toMatchObject({ cause: { code: "42P01" } });
  await db.scratch.run("CREATE TABLE later ()");
  expect((await all(3)).result.flat(2)).toEqual(["2", "0", "10"]);
  expect(log).toEqual([]);
});

test("a column may change its type while the server runs", async () => {
  const database = await db.connect({ pool: { size: 1 } });
  await database.query(SIZE, [1]);
  await db.scratch.run("ALTER TABLE note ALTER size TYPE numeric(5, 1)");
  expect(await database.query(SIZE, [1])).toEqual([["10.0"]]);
  expect(await prepared(database)).toEqual([expect.stringContaining(SIZE)]);
});

test("when statements vanish from a session, the work is retried and preparing stops", async () => {
  const log: string[] = [];
  const database = await db.connect({ pool: { size: 1 }, log: (line) => log.push(line) });
  await database.query(SIZE, [1]);
  await database.query("DEALLOCATE ALL;");
  expect(await database.read({}, (c) => send(c, SIZE, 1))).toEqual([["10"]]);
  expect(await prepared(database)).toEqual([]);
  expect(log).toEqual([expect.stringContaining("are now off")]);
});

describe("behind a pooler that keeps statements by their text", () => {
  let pooler: Awaited<ReturnType<typeof startTrackingPooler>>;
  let database: Database;
  beforeEach(async () => {
    pooler = await startTrackingPooler(db.scratch.url);
    database = await db.connect({ url: pooler.url, pool: { size: 1 } });
  });
  afterEach(() => pooler.close());

  test("a column may change its type, again and again", async () => {
    await database.query(SIZE, [1]);
    for (const [type, size] of [
      ["numeric(5, 1)", "10.0"],
      ["bigint", "10"],
    ]) {
      await db.scratch.run(`ALTER TABLE note ALTER size TYPE ${type}`);
      expect(await database.query(SIZE, [1])).toEqual([[size]]);
    }
  });

  test.each(["", "DROP TYPE old_mood"])(
    "an enum may be replaced by one of the same name; %s",
    async (cleanUp) => {
      await db.scratch.run(
        "CREATE TYPE mood AS ENUM ('calm'); ALTER TABLE note ADD mood mood DEFAULT 'calm'",
      );
      const find = () => database.query("SELECT id FROM note WHERE mood = $1::mood", ["calm"]);
      await find();
      await db.scratch.run(`ALTER TYPE mood RENAME TO old_mood; CREATE TYPE mood AS ENUM ('calm', 'glad');
      ALTER TABLE note ALTER mood DROP DEFAULT, ALTER mood TYPE mood USING mood::text::mood; ${cleanUp}`);
      expect(await find()).toEqual([["1"]]);
    },
  );
});

test("two processes never choose the same new text, which a pooler may remember from the earlier", async () => {
  const servers = [await db.connect({ pool: { size: 1 } }), await db.connect({ pool: { size: 1 } })];
  for (const server of servers) await server.query(SIZE, [1]);
  await db.scratch.run("ALTER TABLE note ALTER size TYPE bigint");
  for (const server of servers) await server.query(SIZE, [1]);
  expect(new Set((await Promise.all(servers.map(prepared))).flat()).size).toBe(2);
});

test("a fault that only looks like an outdated statement is reported after one more attempt", async () => {
  const database = await db.connect();
  const stats = { statements: 0, retries: 0 };
  const failing = database.read({ stats }, (c) => send(c, "SELECT absent(1)"));
  await expect(failing).rejects.toMatchObject({ cause: { code: "42883" } });
  expect(stats.retries).toBe(1);
});
