import { useApp } from "../support/app";

const app = useApp({
  sql: `
    CREATE EXTENSION hstore;
    CREATE EXTENSION ltree;
    CREATE DOMAIN percent AS int CHECK (VALUE BETWEEN 0 AND 100);
    CREATE DOMAIN required AS text NOT NULL DEFAULT '';
    CREATE TABLE booking (
      id serial PRIMARY KEY, guest text NOT NULL DEFAULT '', email text, code text UNIQUE, low int, high int,
      share percent, kind required, during int4range, words tsvector, pairs hstore, path ltree, net inet,
      doubled int GENERATED ALWAYS AS (high * 2) STORED,
      CONSTRAINT in_order CHECK (low <= high), CONSTRAINT no_overlap EXCLUDE USING gist (during WITH &&)
    );
    CREATE UNIQUE INDEX one_email ON booking (lower(email));
    INSERT INTO booking (guest, email, code, during) VALUES ('secret', 'secret@example.com', 'A', '[100,200)');
    CREATE FUNCTION guard() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      IF NEW.guest = 'plain' THEN RAISE 'No plain guests.'; END IF;
      IF NEW.guest = 'coded' THEN RAISE 'No coded guests.' USING ERRCODE = 'ZZ123', COLUMN = 'guest'; END IF;
      IF NEW.guest = 'rude' THEN RAISE 'Not you.' USING ERRCODE = 'insufficient_privilege'; END IF;
      RETURN NEW;
    END $$;
    CREATE TRIGGER guard BEFORE UPDATE ON booking FOR EACH ROW EXECUTE FUNCTION guard();

    CREATE TABLE seat (id int PRIMARY KEY, number int UNIQUE DEFERRABLE INITIALLY DEFERRED);
    INSERT INTO seat VALUES (1, 1), (2, 2);
    CREATE TABLE visit (id int, year int, name text, PRIMARY KEY (id, year), UNIQUE (name, year)) PARTITION BY LIST (year);
    CREATE TABLE visit_2020 PARTITION OF visit FOR VALUES IN (2020);
    INSERT INTO visit VALUES (1, 2020, 'a');
    CREATE TABLE diary (id int PRIMARY KEY, owner text);
    ALTER TABLE diary ENABLE ROW LEVEL SECURITY;
    CREATE POLICY own ON diary USING (owner = 'me');
    CREATE SCHEMA private;
    CREATE TABLE private.ticket (seat_id int REFERENCES seat, code text REFERENCES booking (code) DEFERRABLE INITIALLY DEFERRED);
    INSERT INTO private.ticket VALUES (1, 'A');
    CREATE TABLE ledger (id int PRIMARY KEY);
    CREATE VIEW ratio AS SELECT 1 / (id - 1) AS value FROM seat;
    CREATE MATERIALIZED VIEW base AS SELECT 1 AS id WITH NO DATA;
    CREATE VIEW summary AS SELECT id FROM base;`,
});

const stored = () =>
  app.rows("SELECT b::text FROM booking b UNION ALL SELECT s::text FROM seat s ORDER BY 1");
const create = (data: string) => `createBooking(data: {${data}})`;
const update = (data: string) => `updateBooking(key: {id: 1}, data: {${data}})`;
const incompressible = Array.from({ length: 3000 }, (_, n) =>
  ((n * n * 2654435761) % 1679616).toString(36),
).join("");

test.each<[what: string, field: string, code: string, message: RegExp]>([
  [
    "a check",
    create('guest: "x", low: 2, high: 1'),
    "CONSTRAINT_VIOLATION",
    /of Booking\.low, Booking\.high breaks the constraint "in_order"/,
  ],
  ["a domain's check", create('guest: "x", share: 101'), "CONSTRAINT_VIOLATION", /of Booking\.share breaks/],
  ["a domain's NOT NULL", update("kind: null"), "BAD_USER_INPUT", /Booking\.kind/],
  ["NOT NULL", update("guest: null"), "BAD_USER_INPUT", /Booking\.guest/],
  [
    "an exclusion",
    create('guest: "x", during: "[150,160)"'),
    "CONSTRAINT_VIOLATION",
    /of Booking\.during conflicts/,
  ],
  ["a unique key", create('guest: "x", code: "A"'), "UNIQUE_VIOLATION", /Booking\.code\b/],
  [
    "an index on an expression",
    create('guest: "x", email: "SECRET@example.com"'),
    "UNIQUE_VIOLATION",
    /of Booking\.email\./,
  ],
  [
    "a unique key at commit",
    "updateSeat(key: {id: 2}, data: {number: 1})",
    "UNIQUE_VIOLATION",
    /Seat\.number/,
  ],
  [
    "a partition's unique key",
    'createVisit(data: {id: 2, year: 2020, name: "a"})',
    "UNIQUE_VIOLATION",
    /of Visit\.name, Visit\.year\.|of Visit\.year, Visit\.name\./,
  ],
  [
    "a row with no partition",
    "createVisit(data: {id: 2, year: 1999})",
    "CONSTRAINT_VIOLATION",
    /Visit\.year/,
  ],
  [
    "a trigger's exception",
    update('guest: "plain"'),
    "CONSTRAINT_VIOLATION",
    /Booking\.guest: No plain guests\.$/,
  ],
  [
    "a trigger's own SQLSTATE",
    update('guest: "coded", low: 1'),
    "CONSTRAINT_VIOLATION",
    /to Booking\.guest: No coded guests\.$/,
  ],
  ["a trigger's refusal of rights", update('guest: "rude"'), "FORBIDDEN", /Not you\.$/],
  ["an overflow in a generated column", update("high: 2000000000"), "BAD_USER_INPUT", /Booking\.high/],
  [
    "a value too large for its index",
    create(`code: "${incompressible}"`),
    "BAD_USER_INPUT",
    /Booking\.code is too large/,
  ],
  [
    "a bad inet",
    create('net: "nowhere", path: "a.b"'),
    "BAD_USER_INPUT",
    /for Booking\.net is not a valid inet/,
  ],
  ["a bad range", create('during: "[2,1)"'), "BAD_USER_INPUT", /Booking\.during is not a valid/],
  ["a bad tsvector", create(`words: "'open"`), "BAD_USER_INPUT", /Booking\.words is not a valid/],
  ["a bad hstore", create('pairs: "a=>"'), "BAD_USER_INPUT", /Booking\.pairs is not a valid/],
  ["a bad ltree", create('path: "a..b"'), "BAD_USER_INPUT", /Booking\.path is not a valid/],
  ["row security", 'createDiary(data: {id: 1, owner: "you"})', "FORBIDDEN", /row security.*Diary/],
  [
    "a reference that the model does not know",
    "deleteSeat(key: {id: 1})",
    "STILL_REFERENCED",
    /still referred to/,
  ],
  [
    "a changed key that is referred to, at commit",
    update('code: "B"'),
    "STILL_REFERENCED",
    /still referred to/,
  ],
])("%s is the client's error, and tells nothing of other rows", async (_, field, code, message) => {
  const before = await stored();
  const error = await app.fails(code, `mutation { ${field} { __typename } }`);
  expect(error.message).toMatch(message);
  expect(JSON.stringify(error)).not.toMatch(/secret|\[100,200\)/);
  expect(await stored()).toEqual(before);
});

test("a privilege that was revoked after the start is FORBIDDEN", async () => {
  await app.run(`REVOKE ALL ON ledger FROM ${app.database.role}`);
  expect((await app.fails("FORBIDDEN", "{ ledgers { totalCount } }")).message).toMatch(/read Ledger/);
});

test("a view that fails by itself is not blamed on the client", async () => {
  await app.fails("INTERNAL_SERVER_ERROR", "{ ratios { nodes { value } } }");
});

test("a view over a materialized view that is not populated names the one to refresh", async () => {
  expect((await app.fails("UNAVAILABLE", "{ summaries { totalCount } }")).message).toBe(
    'Summary depends on the materialized view "base", which is not populated. ' +
      "Run REFRESH MATERIALIZED VIEW on it, then try again.",
  );
});

describe("a statement that PostgreSQL cancels, as it does at a timeout,", () => {
  const slow = useApp({
    sql: `CREATE VIEW nap AS SELECT pg_sleep(30)::text AS done;
      CREATE FUNCTION give_up() RETURNS boolean LANGUAGE sql AS 'SELECT pg_cancel_backend(pg_backend_pid())';
      CREATE VIEW quitter AS SELECT give_up(), done FROM nap;`,
  });

  test("is LIMIT_EXCEEDED", async () => {
    expect((await slow.fails("LIMIT_EXCEEDED", "{ quitters { nodes { done } } }")).message).toMatch(/time/);
  });
});
