import { Socket } from "node:net";
import type { Connection } from "../../src/database/connection";
import { send, untilBusySessionsAre, useConnections } from "../support/connected";
import { gate } from "../support/waiting";

const db = useConnections(`
  CREATE TABLE note (id int PRIMARY KEY, body text, parent_id int REFERENCES note DEFERRABLE INITIALLY DEFERRED);
  INSERT INTO note VALUES (1, 'first')`);
const ids = () => db.scratch.column("SELECT id FROM note ORDER BY id");
const insert = (connection: Connection, id: number) => send(connection, "INSERT INTO note VALUES ($1)", id);
const refusal = (code: string) => ({ name: "StatementError", cause: { code } });

describe("a write", () => {
  test("commits, and counts its own statements", async () => {
    const database = await db.connect();
    const stats = { statements: 0, retries: 0 };
    const outcome = await database.write({ stats }, async (connection) => {
      await insert(connection, 2);
      return send(connection, "SELECT id, body FROM note WHERE id = ANY($1) ORDER BY id", [1, 2]);
    });
    expect(outcome).toEqual({
      result: [
        ["1", "first"],
        ["2", null],
      ],
    });
    expect(stats).toEqual({ statements: 2, retries: 0 });
    expect(await ids()).toEqual(["1", "2"]);
  });

  test("stores nothing and sends no COMMIT when its work throws", async () => {
    const proxy = await db.proxy();
    const database = await db.connect({ url: proxy.url });
    const failing = database.write({}, async (connection) => {
      void insert(connection, 2);
      throw new Error("no");
    });
    await expect(failing).rejects.toThrow("no");
    expect(proxy.writes.join()).not.toContain("COMMIT\0");
    expect(await ids()).toEqual(["1"]);
  });

  test("fails with a refusal that its work swallowed", async () => {
    const database = await db.connect();
    const swallowing = database.write({}, async (connection) => {
      await insert(connection, 2);
      await insert(connection, 1).catch(() => {});
    });
    await expect(swallowing).rejects.toMatchObject(refusal("23505"));
    expect(await ids()).toEqual(["1"]);
  });

  test("fails with a statement that travelled with the COMMIT", async () => {
    const database = await db.connect({ pool: { size: 1 } });
    const hasty = database.write({}, async (connection) => {
      await insert(connection, 2);
      void insert(connection, 1);
    });
    await expect(hasty).rejects.toMatchObject(refusal("23505"));
    expect(await database.query("SELECT id FROM note")).toEqual([["1"]]);
  });

  test("notices a COMMIT that the server answers with ROLLBACK", async () => {
    const database = await db.connect();
    const hasty = database.write({}, async (connection) => {
      await insert(connection, 2);
      void send(connection, "SELECT 1 / (count(*) - 1) FROM pg_sleep(0.2)");
      await new Promise(setImmediate);
    });
    await expect(hasty).rejects.toMatchObject(refusal("22012"));
    expect(await ids()).toEqual(["1"]);
  });

  test("fails when a value cannot be sent, even if nobody awaits it", async () => {
    const database = await db.connect();
    const circular: any = {};
    circular.self = circular;
    const hasty = database.write({}, async (connection) => {
      await insert(connection, 2);
      void send(connection, "SELECT $1::json", circular);
    });
    await expect(hasty).rejects.toThrow(/circular/);
    expect(await ids()).toEqual(["1"]);
  });

  test("reports a deferred constraint as the COMMIT's failure", async () => {
    const database = await db.connect();
    await expect(database.query("INSERT INTO note VALUES (2, '', 99)")).rejects.toMatchObject({
      ...refusal("23503"),
      statement: { text: "COMMIT" },
    });
  });

  test("fails every statement after a refusal with that refusal", async () => {
    const database = await db.connect();
    let outcomes: any[] = [];
    const failing = database.write({}, async (connection) => {
      outcomes = await Promise.allSettled([
        insert(connection, 2),
        insert(connection, 1),
        insert(connection, 3),
      ]);
      outcomes.push(...(await Promise.allSettled([insert(connection, 4)])));
    });
    const error = await failing.catch((reason) => reason);
    expect(error.statement.values).toEqual([1]);
    expect(outcomes.map((outcome) => outcome.reason)).toEqual([undefined, error, error, error]);
  });

  test("refuses its connection once it has ended", async () => {
    const database = await db.connect();
    const { result: kept } = await database.write({}, async (connection) => connection);
    await expect(insert(kept, 2)).rejects.toThrow("The operation has ended");
    expect(await ids()).toEqual(["1"]);
  });

  test("needs one write to the socket for each wait", async () => {
    const proxy = await db.proxy();
    const database = await db.connect({ url: proxy.url });
    proxy.writes.length = 0;
    await database.write({ timeoutMs: 30_000 }, async (connection) => {
      await Promise.all([insert(connection, 2), insert(connection, 3)]);
      void send(connection, "DELETE FROM note WHERE id = 1");
    });
    expect(proxy.writes).toEqual([
      expect.stringMatching(/BEGIN.*INSERT/s),
      expect.stringMatching(/DELETE.*COMMIT/s),
    ]);
    expect(await ids()).toEqual(["2", "3"]);
  });

  test("sends a write of many rows without waiting for the end of the tick", async () => {
    const database = await db.connect();
    const flush = jest.spyOn(Socket.prototype, "uncork");
    const about = { entity: "Note", action: "insert", fields: [] } as const;
    const writesBy = (connection: Connection, first: number, length: number) => {
      flush.mockClear();
      const values = [Array.from({ length }, (_, n) => first + n)];
      void connection.query({ text: "INSERT INTO note SELECT unnest($1::int[])", values, about });
      return flush.mock.calls.length > 0;
    };
    const { result } = await database.write({}, async (c) => [writesBy(c, 10, 5), writesBy(c, 20, 500)]);
    flush.mockRestore();
    expect(result).toEqual([false, true]);
    expect(await ids()).toHaveLength(506);
  });

  test("runs a script of several statements", async () => {
    const database = await db.connect();
    expect(await database.query("INSERT INTO note VALUES (2); SELECT count(*) FROM note")).toEqual([["2"]]);
    await expect(database.query("DELETE FROM note; SELECT 1 / 0")).rejects.toMatchObject(refusal("22012"));
    expect(await ids()).toEqual(["1", "2"]);
  });

  test("is UNAVAILABLE on a server that takes no writes", async () => {
    await db.scratch.run(`ALTER ROLE ${db.scratch.role} SET default_transaction_read_only = on`);
    const database = await db.connect();
    await expect(database.query("DELETE FROM note")).rejects.toMatchObject({ code: "UNAVAILABLE" });
  });
});

describe("a dry run", () => {
  test("gives its result and stores nothing", async () => {
    const database = await db.connect();
    const outcome = await database.write({ dryRun: true }, (c) => send(c, "DELETE FROM note RETURNING body"));
    expect(outcome).toEqual({ result: [["first"]] });
    expect(await ids()).toEqual(["1"]);
    await untilBusySessionsAre(db.scratch, []);
  });

  test("checks deferred constraints", async () => {
    const database = await db.connect();
    const dangling = database.write({ dryRun: true }, (c) => send(c, "INSERT INTO note VALUES (2, '', 99)"));
    await expect(dangling).rejects.toMatchObject(refusal("23503"));
  });
});

describe("a read", () => {
  test("sees one snapshot", async () => {
    const database = await db.connect();
    const counts = await database.read({}, async (connection) => {
      const before = await send(connection, "SELECT count(*) FROM note");
      await db.scratch.run("INSERT INTO note VALUES (2)");
      return [before, await send(connection, "SELECT count(*) FROM note")];
    });
    expect(counts.flat(2)).toEqual(["1", "1"]);
    await untilBusySessionsAre(db.scratch, []);
  });

  test("cannot write", async () => {
    const database = await db.connect();
    await expect(database.read({}, (c) => insert(c, 2))).rejects.toMatchObject(refusal("25006"));
  });

  test("may report a refusal in its own result", async () => {
    const database = await db.connect();
    expect(await database.read({}, (c) => send(c, "SELECT 1 / 0").catch(() => "partial"))).toBe("partial");
  });

  test("refuses a malformed token", async () => {
    const database = await db.connect();
    const read = database.read({ after: "0/1'; --" }, (c) => send(c, "SELECT 1"));
    await expect(read).rejects.toMatchObject({ code: "BAD_USER_INPUT" });
  });
});

test("closing rolls back what still runs, and refuses what comes later", async () => {
  const database = await db.connect();
  const inserted = gate();
  const stuck = database.write({}, async (connection) => {
    await insert(connection, 2);
    inserted.open();
    await gate().opened;
  });
  await inserted.opened;
  await Promise.all([expect(stuck).rejects.toMatchObject({ code: "UNAVAILABLE" }), database.close()]);
  await expect(database.query("SELECT 1")).rejects.toMatchObject({ code: "UNAVAILABLE" });
  expect(await database.isReady()).toBe(false);
  expect(await ids()).toEqual(["1"]);
});
