import fc from "fast-check";
import { send, useConnections } from "../support/connected";

const db = useConnections("CREATE DOMAIN moment AS timestamptz");
const setForRole = (...settings: string[]) =>
  db.scratch.run(settings.map((setting) => `ALTER ROLE ${db.scratch.role} SET ${setting};`).join(""));

test("values arrive as PostgreSQL's text, while TypeORM's own queries are parsed as usual", async () => {
  const database = await db.connect({ pool: { size: 1 } });
  const text = `SELECT 1 AS n, true AS flag, '{"a": 12345678901234567890}'::jsonb, '{1.10}'::numeric[], NULL, ''::text`;
  expect(await database.query(text)).toEqual([["1", "t", '{"a": 12345678901234567890}', "{1.10}", null, ""]]);
  expect(await database.dataSource.query(text)).toMatchObject([{ n: 1, flag: true }]);
});

test("a database's unusual output settings change no value", async () => {
  await setForRole(
    "DateStyle = 'German'",
    "IntervalStyle = 'iso_8601'",
    "bytea_output = 'escape'",
    "extra_float_digits = -3",
    "standard_conforming_strings = off",
  );
  const database = await db.connect();
  const text =
    "SELECT '2024-02-03'::date, '1 day'::interval, 'hi'::bytea, 0.1::float8 + 0.2::float8, length('\\n')";
  expect(await database.read({}, (c) => send(c, text))).toEqual([
    ["2024-02-03", "1 day", "\\x6869", "0.30000000000000004", "2"],
  ]);
});

test("the session keeps its time zone, and times still arrive in UTC", async () => {
  await setForRole("TimeZone = 'Asia/Kolkata'");
  const database = await db.connect({ pool: { size: 1 } });
  const text = `SELECT t, t::moment, ARRAY[t, NULL, 'infinity'], tstzrange(t, NULL), t::date, NULL::timestamptz
    FROM (SELECT '2023-12-31 23:00:00.000001+00'::timestamptz) AS one (t)`;
  const utc = "2023-12-31 23:00:00.000001+00";
  const expected = [[utc, utc, `{"${utc}",NULL,infinity}`, `["${utc}",)`, "2024-01-01", null]];
  // The second time, the statement is prepared and its columns are not described again.
  expect([await database.query(text), await database.query(text)]).toEqual([expected, expected]);
});

test.each(["America/St_Johns", "Pacific/Kiritimati", "Europe/Amsterdam"])(
  "any time that PostgreSQL can hold reads the same from %s as from UTC",
  async (zone) => {
    await setForRole(`TimeZone = '${zone}'`);
    const database = await db.connect();
    const parts = fc.tuple(
      fc.oneof(fc.integer({ min: 1, max: 2500 }), fc.integer({ min: 1, max: 294_275 })),
      fc.constantFrom("01-01", "02-28", "03-01", "07-15", "12-31"),
      fc.constantFrom("00:00:00", "01:02:03.5", "12:00:00", "23:59:59.999999"),
      fc.boolean(),
    );
    const times = fc.sample(parts, { seed: 1, numRuns: 2000 }).map(([year, day, time, isBc]) => {
      return `${String(year).padStart(4, "0")}-${day} ${time}+00${isBc && year < 4700 ? " BC" : ""}`;
    });
    times.push("0001-01-01 00:00:00+00", "0001-12-31 23:59:59+00 BC", "-infinity");
    expect((await database.query("SELECT unnest($1::timestamptz[])", [times])).flat()).toEqual(times);
  },
);
