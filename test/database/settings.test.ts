import { setTimeout as sleep } from "node:timers/promises";
import type { Database } from "../../src/database/database";
import { withSchemaLock } from "../../src/database/migrations/schema-lock";
import { send, useConnections } from "../support/connected";
import { changeUrl } from "../support/scratch-database";
import { eventually } from "../support/waiting";

const db = useConnections("CREATE TABLE item (id int PRIMARY KEY); INSERT INTO item VALUES (1)");

const TIMEOUTS =
  "SELECT current_setting('statement_timeout'), current_setting('idle_in_transaction_session_timeout')";
const timeoutsOf = async (database: Database) =>
  (await database.read({ timeoutMs: 90_000 }, (c) => send(c, TIMEOUTS)))[0];
const withOptions = (options: string) => changeUrl(db.scratch.url, { search: `options=${options}` });

test("settings that change under an open connection change no value", async () => {
  const database = await db.connect({ pool: { size: 1 } });
  const text = `SELECT '2024-02-03'::date, '1 day'::interval, 'hi'::bytea, 0.1::float8 + 0.2::float8, length('\\n'),
    ($1::text[])[1] IS NULL`;
  const read = () => database.read({}, (c) => send(c, text, [null]));
  const before = await read();
  expect(before).toEqual([["2024-02-03", "1 day", "\\x6869", "0.30000000000000004", "2", "t"]]);
  // As a reload of postgresql.conf would, or the last user of a pooler's connection.
  await database.query(`SET DateStyle = German; SET IntervalStyle = iso_8601; SET bytea_output = escape;
    SET extra_float_digits = -3; SET standard_conforming_strings = off; SET array_nulls = off`);
  expect(await read()).toEqual(before);
});

describe("an operator's time-outs", () => {
  test.each(["DATABASE", "ROLE"])("are kept where they are shorter, when set for the %s", async (level) => {
    await db.scratch.run(`ALTER ${level} ${db.scratch.name} SET statement_timeout = '1min';
      ALTER ${level} ${db.scratch.name} SET idle_in_transaction_session_timeout = '1d'`);
    const database = await db.connect({ pool: { size: 1 } });
    // The first transaction of a connection reads them, and the second remembers.
    expect([await timeoutsOf(database), await timeoutsOf(database)]).toEqual([
      ["1min", "91s"],
      ["1min", "91s"],
    ]);
  });

  test("are kept when set in the URL", async () => {
    const url = withOptions("-c statement_timeout=1h -c idle_in_transaction_session_timeout=20500");
    const database = await db.connect({ url, pool: { size: 1 } });
    expect([await timeoutsOf(database), await timeoutsOf(database)]).toEqual([
      ["90s", "20500ms"],
      ["90s", "20500ms"],
    ]);
  });

  test("are followed when they change under an open connection", async () => {
    const database = await db.connect({ pool: { size: 1 } });
    expect(await timeoutsOf(database)).toEqual(["90s", "91s"]);
    await database.query("SET statement_timeout = '20s'");
    await eventually(async () => expect(await timeoutsOf(database)).toEqual(["20s", "91s"]));
  });

  test.each([
    ["lock_timeout", "lock_timeout"],
    ["statement_timeout", "cancelled a statement"],
  ])("%s ends the operation, with no further attempt", async (setting, message) => {
    const database = await db.connect({ url: withOptions(`-c ${setting}=500`) });
    await db.scratch.run("BEGIN; SELECT FROM item FOR UPDATE");
    const stats = { statements: 0, retries: 0 };
    const waiting = database.write({ stats, timeoutMs: 30_000 }, (c) => send(c, "DELETE FROM item"));
    await expect(waiting).rejects.toMatchObject({
      code: "UNAVAILABLE",
      message: expect.stringContaining(message),
    });
    expect(stats.retries).toBe(0);
  });

  test("lock_timeout holds for a migration, but not for the wait for another server's", async () => {
    const database = await db.connect({ url: withOptions("-c lock_timeout=50") });
    const migrate = () =>
      withSchemaLock(database, async (connection) => {
        await sleep(300);
        return (await send(connection, "SHOW lock_timeout"))[0][0];
      });
    expect(await Promise.all([migrate(), migrate()])).toEqual(["50ms", "50ms"]);
  });
});
