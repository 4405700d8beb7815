import { LostRace } from "../../src/errors/errors";
import { send, untilBusySessionsAre, useConnections } from "../support/connected";
import { gate } from "../support/waiting";

const db = useConnections(
  "CREATE TABLE counter (id int PRIMARY KEY, n int); INSERT INTO counter VALUES (1, 0), (2, 0)",
);
const counts = () => db.scratch.column("SELECT n FROM counter ORDER BY id");
const newStats = () => ({ statements: 0, retries: 0 });

test("both sides of a deadlock succeed", async () => {
  const database = await db.connect();
  const stats = newStats();
  const holding = [gate(), gate()];
  const cross = (first: number, second: number) =>
    database.write({ stats }, async (connection) => {
      await send(connection, "UPDATE counter SET n = n + 1 WHERE id = $1", first);
      holding[first - 1].open();
      await holding[second - 1].opened;
      await send(connection, "UPDATE counter SET n = n + 1 WHERE id = $1", second);
    });
  await Promise.all([cross(1, 2), cross(2, 1)]);
  expect(await counts()).toEqual(["2", "2"]);
  expect(stats.retries).toBeGreaterThanOrEqual(1);
});

test("a lock that NOWAIT missed is retried, even if the work hid the error", async () => {
  const database = await db.connect();
  await db.scratch.run("BEGIN; SELECT FROM counter FOR UPDATE");
  const { result } = await database.write({}, (connection) =>
    send(connection, "SELECT id FROM counter WHERE id = 1 FOR UPDATE NOWAIT").catch(async () => {
      await db.scratch.run("COMMIT");
      throw new Error("something else");
    }),
  );
  expect(result).toEqual([["1"]]);
});

test("serializable keeps a rule that two writers each checked by reading", async () => {
  const database = await db.connect({ isolation: "serializable" });
  const hasRead = [gate(), gate()];
  const takeTheOnlyTurn = (id: number) =>
    database.write({}, async (connection) => {
      const [[total]] = await send(connection, "SELECT sum(n) FROM counter");
      hasRead[id - 1].open();
      await hasRead[2 - id].opened;
      if (total === "0") await send(connection, "UPDATE counter SET n = 1 WHERE id = $1", id);
    });
  await Promise.all([takeTheOnlyTurn(1), takeTheOnlyTurn(2)]);
  expect((await counts()).sort()).toEqual(["0", "1"]);
});

test("writes are read committed whatever the database's default", async () => {
  await db.scratch.run(`ALTER ROLE ${db.scratch.role} SET default_transaction_isolation = 'repeatable read'`);
  const database = await db.connect();
  const { result } = await database.write({}, (c) => send(c, "SHOW transaction_isolation"));
  expect(result).toEqual([["read committed"]]);
});

test("work that always loses is tried twelve times, and is then UNAVAILABLE", async () => {
  const database = await db.connect({ pool: { size: 1 } });
  const stats = newStats();
  const loser = database.write({ stats }, async (connection) => {
    await send(connection, "UPDATE counter SET n = n + 1");
    throw new LostRace();
  });
  await expect(loser).rejects.toMatchObject({ code: "UNAVAILABLE" });
  expect(stats).toEqual({ statements: 12, retries: 11 });
  expect(await counts()).toEqual(["0", "0"]);
  await untilBusySessionsAre(db.scratch, []);
});

test("other refusals are not retried", async () => {
  const database = await db.connect();
  const stats = newStats();
  const duplicate = database.write({ stats }, (c) => send(c, "INSERT INTO counter VALUES (1, 0)"));
  await expect(duplicate).rejects.toMatchObject({ cause: { code: "23505" } });
  expect(stats.retries).toBe(0);
});

test("connections that died in the pool cost the caller nothing", async () => {
  const proxy = await db.proxy();
  const database = await db.connect({ url: proxy.url, pool: { size: 15 } });
  await Promise.all(Array.from({ length: 15 }, () => database.query("SELECT pg_sleep(0.3)")));
  proxy.forgetConnections();
  await database.query("UPDATE counter SET n = n + 1");
  expect(await counts()).toEqual(["1", "1"]);

  proxy.forgetConnections();
  expect(await database.read({}, (c) => send(c, "SELECT 1").catch(() => "partial"))).toEqual([["1"]]);
});
