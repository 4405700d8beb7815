import type { Connection } from "../../src/database/connection";
import { RelataError } from "../../src/errors/errors";
import { send, untilBusySessionsAre, useConnections } from "../support/connected";
import { eventually, gate } from "../support/waiting";

const db = useConnections(`
  CREATE TABLE note (id int PRIMARY KEY);
  CREATE TABLE slow (seconds float);
  CREATE FUNCTION dawdle() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(NEW.seconds); RETURN NULL; END';
  CREATE CONSTRAINT TRIGGER dawdle AFTER INSERT ON slow DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION dawdle()`);
const ids = () => db.scratch.column("SELECT id FROM note ORDER BY id");
const insert = (connection: Connection, id = 1) => send(connection, "INSERT INTO note VALUES ($1)", id);
const terminateSessions = () =>
  db.scratch.run("SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE usename = $1", [
    db.scratch.role,
  ]);

describe("the time limit", () => {
  test("ends work that never returns, and frees its connection", async () => {
    const database = await db.connect({ pool: { size: 1 } });
    const stuck = database.write({ timeoutMs: 300 }, (c) => insert(c).then(() => gate().opened));
    await expect(stuck).rejects.toMatchObject({
      code: "LIMIT_EXCEEDED",
      message: expect.stringContaining("300 ms"),
    });
    expect(await database.query("SELECT count(*) FROM note")).toEqual([["0"]]);
  });

  test("ends a statement that runs too long", async () => {
    const database = await db.connect({ pool: { size: 1 } });
    const slow = database.read({ timeoutMs: 300 }, (c) => send(c, "SELECT pg_sleep(50)"));
    await expect(slow).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
    await untilBusySessionsAre(db.scratch, []);
    expect(await database.query("SELECT 1")).toEqual([["1"]]);
  });

  test("holds for work that kept the process busy throughout", async () => {
    const database = await db.connect();
    const busy = database.write({ timeoutMs: 300 }, async (connection) => {
      await insert(connection);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 350);
    });
    await expect(busy).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
    expect(await ids()).toEqual([]);
  });

  test("lets a COMMIT that is nearly done succeed", async () => {
    const database = await db.connect();
    await database.write({ timeoutMs: 1000 }, (c) => send(c, "INSERT INTO slow VALUES (1.2)"));
    expect(await db.scratch.column("SELECT seconds FROM slow")).toEqual(["1.2"]);
  });

  test("cancels a COMMIT that goes on, and knows that it failed", async () => {
    const database = await db.connect();
    const slow = database.write({ timeoutMs: 1000 }, (c) => send(c, "INSERT INTO slow VALUES (50)"));
    await expect(slow).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
    expect(await db.scratch.column("SELECT seconds FROM slow")).toEqual([]);
  });

  test("is set for the transaction alone", async () => {
    const database = await db.connect({ pool: { size: 1 } });
    const { result } = await database.write({ timeoutMs: 7000 }, (c) => send(c, "SHOW statement_timeout"));
    expect([result, await database.query("SHOW statement_timeout")].flat(2)).toEqual(["7s", "0"]);
  });
});

describe("an abort", () => {
  test("cancels a statement that waits for a lock", async () => {
    const database = await db.connect({ pool: { size: 1 } });
    const blocker = await db.connect();
    const release = gate();
    const blocking = blocker.write({}, (c) => insert(c).then(() => release.opened));
    await untilBusySessionsAre(db.scratch, ["idle in transaction"]);

    const caller = new AbortController();
    const blocked = database.write({ signal: caller.signal }, (c) => insert(c));
    await untilBusySessionsAre(db.scratch, ["Lock", "idle in transaction"]);
    caller.abort();
    await expect(blocked).rejects.toMatchObject({ code: "UNAVAILABLE" });
    await untilBusySessionsAre(db.scratch, ["idle in transaction"]);

    release.open();
    await blocking;
    expect(await database.query("SELECT id FROM note")).toEqual([["1"]]);
  });

  test("that came first keeps the work from starting, and gives its own reason", async () => {
    const database = await db.connect();
    const reason = new RelataError("LIMIT_EXCEEDED", "Too much.");
    await expect(database.write({ signal: AbortSignal.abort(reason) }, (c) => insert(c))).rejects.toBe(
      reason,
    );
    expect(await ids()).toEqual([]);
  });
});

describe("a full pool", () => {
  test("is UNAVAILABLE after a wait, while the server stays ready and loses no connection", async () => {
    const database = await db.connect({ pool: { size: 1, waitMs: 1000 } });
    const release = gate();
    const holder = database.write({}, (c) => insert(c).then(() => release.opened));
    const waiters = await Promise.allSettled([
      database.query("SELECT 1"),
      database.read({ timeoutMs: 50 }, (c) => send(c, "SELECT 1")),
    ]);
    expect(waiters).toMatchObject([
      { reason: { code: "UNAVAILABLE", message: expect.stringContaining("busy") } },
      { reason: { code: "LIMIT_EXCEEDED" } },
    ]);
    expect(await database.isReady()).toBe(true);

    await expect(database.read({ timeoutMs: 50 }, (c) => send(c, "SELECT 1"))).rejects.toThrow("time limit");
    release.open();
    await holder;
    expect(await database.query("SELECT id FROM note")).toEqual([["1"]]);
  });

  test("is not blamed for a wait during which this process was blocked", async () => {
    const database = await db.connect({ pool: { size: 1, waitMs: 1000 } });
    const queries = [database.query("SELECT 1"), database.query("SELECT 2")];
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1_500);
    expect(await Promise.all(queries)).toEqual([[["1"]], [["2"]]]);
  });
});

describe("a lost connection", () => {
  test("is UNAVAILABLE between statements", async () => {
    const database = await db.connect();
    const cut = database.write({}, async (connection) => {
      await insert(connection);
      await terminateSessions();
      await insert(connection, 2);
    });
    await expect(cut).rejects.toMatchObject({ code: "UNAVAILABLE" });
    expect(await ids()).toEqual([]);
  });

  test("is UNAVAILABLE when it was noticed before the COMMIT went out", async () => {
    const database = await db.connect();
    const cut = database.write({}, async (connection) => {
      await insert(connection);
      await terminateSessions();
      await untilBusySessionsAre(db.scratch, []);
    });
    await expect(cut).rejects.toMatchObject({ code: "UNAVAILABLE" });
  });

  test("is UNAVAILABLE in a read, even one that hid the error", async () => {
    const database = await db.connect();
    const cut = database.read({}, async (connection) => {
      await send(connection, "SELECT 1");
      await Promise.allSettled([send(connection, "SELECT pg_sleep(50)"), terminateSessions()]);
    });
    await expect(cut).rejects.toMatchObject({ code: "UNAVAILABLE" });
  });

  test("is OUTCOME_UNKNOWN when the server ends the session during the COMMIT", async () => {
    const database = await db.connect();
    const outcome = database.query("INSERT INTO slow VALUES (50)").catch((error) => error);
    await untilBusySessionsAre(db.scratch, ["Timeout"]);
    await terminateSessions();
    expect(await outcome).toMatchObject({ code: "OUTCOME_UNKNOWN" });
  });

  test("is OUTCOME_UNKNOWN when the network falls silent over the COMMIT", async () => {
    const proxy = await db.proxy();
    const database = await db.connect({ url: proxy.url, pool: { size: 1 } });
    const silenced = database.write({ timeoutMs: 1000 }, async (connection) => {
      await insert(connection);
      proxy.silent = true;
    });
    await expect(silenced).rejects.toMatchObject({ code: "OUTCOME_UNKNOWN" });
    expect(await database.isReady()).toBe(false);

    proxy.silent = false;
    await eventually(async () => expect(await database.isReady()).toBe(true));
    expect(await database.query("SELECT count(*) FROM note")).toEqual([["0"]]);
  });
});
