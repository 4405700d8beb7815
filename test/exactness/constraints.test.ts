import { useApp } from "../support/app";
import { commit, mutation, revert } from "./support";

describe("referential actions", () => {
  const app = useApp({
    sql: `CREATE TABLE part (id int PRIMARY KEY, sku text UNIQUE); INSERT INTO part VALUES (1, 'a'), (2, 'b'), (3, 'c'), (4, 'spare');
      CREATE TABLE recall (id int PRIMARY KEY, sku text REFERENCES part (sku) ON UPDATE RESTRICT); INSERT INTO recall VALUES (1, 'a');
      CREATE TABLE quote (id int PRIMARY KEY, sku text REFERENCES part (sku) ON UPDATE SET NULL); INSERT INTO quote VALUES (1, 'b');
      CREATE TABLE kit (id int PRIMARY KEY, sku text DEFAULT 'spare' REFERENCES part (sku) ON UPDATE SET DEFAULT); INSERT INTO kit VALUES (1, 'c');
      CREATE TABLE bin (org int, id int, PRIMARY KEY (org, id)); INSERT INTO bin VALUES (1, 0), (5, 0), (5, 1), (5, 2), (5, 3);
      CREATE TABLE bolt (id int PRIMARY KEY, org int NOT NULL DEFAULT 1, bin_id int NOT NULL DEFAULT 0,
        FOREIGN KEY (org, bin_id) REFERENCES bin ON DELETE SET DEFAULT (bin_id)); INSERT INTO bolt VALUES (1, 5, 1);
      CREATE TABLE nut (id int PRIMARY KEY, org int, bin_id int, FOREIGN KEY (org, bin_id) REFERENCES bin ON DELETE SET NULL (bin_id));
      INSERT INTO nut VALUES (1, 5, 2);
      CREATE TABLE pin (id int PRIMARY KEY, org int, bin_id int, FOREIGN KEY (org, bin_id) REFERENCES bin MATCH FULL); INSERT INTO pin VALUES (1, 5, 3);
      CREATE TABLE peg (id int PRIMARY KEY, org int, bin_id int, UNIQUE (org, id), FOREIGN KEY (org, bin_id) REFERENCES bin MATCH FULL);
      INSERT INTO peg VALUES (1, 5, 3);`,
  });

  test("ON UPDATE RESTRICT refuses a new key", async () => {
    await app.fails("STILL_REFERENCED", mutation(`updatePart(key: {id: 1}, data: {sku: "z"})`));
  });

  test.each([
    ["SET NULL", 2, "quote", null, "b"],
    ["SET DEFAULT", 3, "kit", "spare", "c"],
  ])("ON UPDATE %s acts, and is reverted", async (_, id, table, after, before) => {
    const revision = await commit(app, `updatePart(key: {id: ${id}}, data: {sku: "z"})`);
    expect(await app.column(`SELECT sku FROM ${table}`)).toEqual([after]);
    await app.ok(revert(revision));
    expect(await app.column(`SELECT sku FROM ${table}`)).toEqual([before]);
  });

  test("ON UPDATE SET DEFAULT may lead to the parent's new key", async () => {
    await commit(app, `updatePart(key: {id: 4}, data: {sku: "old"})`);
    await commit(app, `updatePart(key: {id: 3}, data: {sku: "spare"})`);
    expect(await app.column("SELECT sku FROM kit")).toEqual(["spare"]);
  });

  test("a list of columns keeps a row with its tenant", async () => {
    await commit(app, "deleteBin(key: {org: 5, id: 1})", "deleteBin(key: {org: 5, id: 2})");
    expect(await app.rows("SELECT org, bin_id FROM bolt UNION ALL SELECT org, bin_id FROM nut")).toEqual([
      ["5", "0"],
      ["5", null],
    ]);
    await app.fails("STILL_REFERENCED", mutation("deleteBin(key: {org: 5, id: 0})"));
  });

  test("MATCH FULL is cleared whole, or not at all", async () => {
    await commit(app, "updatePin(key: {id: 1}, data: {bin: null})");
    expect(await app.rows("SELECT org, bin_id FROM pin")).toEqual([[null, null]]);
    await app.fails("REQUIRED_RELATION", mutation("updatePeg(key: {id: 1}, data: {bin: null})"));
    await app.fails("BAD_USER_INPUT", mutation("createPeg(data: {id: 2, org: 5})"));
  });
});

describe("a deferred key from a table that is not served", () => {
  const app = useApp({
    sql: `CREATE TABLE owner (id int PRIMARY KEY); INSERT INTO owner VALUES (1); CREATE SCHEMA far;
      CREATE TABLE far.thing (id int PRIMARY KEY, owner_id int REFERENCES owner INITIALLY DEFERRED); INSERT INTO far.thing VALUES (1, 1);
      CREATE TABLE use (id int PRIMARY KEY, thing_id int REFERENCES far.thing INITIALLY DEFERRED);`,
  });

  test("says which end is at fault", async () => {
    await app.fails("STILL_REFERENCED", mutation("deleteOwner(key: {id: 1})"));
    await app.fails("NOT_FOUND", mutation("createUse(data: {id: 1, thingId: 9})"));
  });
});

describe("INHERITS", () => {
  const app = useApp({
    each: true,
    sql: `CREATE TABLE town (id int PRIMARY KEY, name text); CREATE TABLE capital (PRIMARY KEY (id)) INHERITS (town);
      INSERT INTO town VALUES (1, 'Lund'); INSERT INTO capital VALUES (1, 'Oslo'), (2, 'Bern');`,
  });

  test("a key names the table's own row, and else its heir's", async () => {
    expect((await app.ok("{ towns { nodes { name } } }")).towns.nodes).toEqual([
      { name: "Lund" },
      { name: "Bern" },
    ]);
    await commit(
      app,
      `updateTown(key: {id: 1}, data: {name: "x"})`,
      `updateTown(key: {id: 2}, data: {name: "y"})`,
    );
    expect(await app.column("SELECT name FROM town ORDER BY name")).toEqual(["Oslo", "x", "y"]);
    await commit(app, "deleteTown(key: {id: 1})");
    expect(await app.column("SELECT name FROM town ORDER BY name")).toEqual(["Oslo", "y"]);
  });
});

describe("indexes that only PostgreSQL can apply", () => {
  const app = useApp({
    each: true,
    sql: `CREATE TABLE hall (id int PRIMARY KEY); INSERT INTO hall VALUES (1), (2);
      CREATE TABLE seat (id serial PRIMARY KEY, hall_id int NOT NULL REFERENCES hall, name text NOT NULL, best bool NOT NULL DEFAULT false,
        zone text, span int4range, note text, mail text, folded text GENERATED ALWAYS AS (lower(mail)) STORED UNIQUE,
        UNIQUE NULLS NOT DISTINCT (hall_id, zone), EXCLUDE USING gist (span WITH &&));
      CREATE UNIQUE INDEX ON seat (lower(name)); CREATE UNIQUE INDEX ON seat (hall_id) WHERE best;
      INSERT INTO seat (hall_id, name, best, zone, span, mail) VALUES (1, 'A', false, 'x', '[1,3)', 'a@'), (1, 'B', true, 'y', '[3,6)', 'b@'), (1, 'C', false, NULL, NULL, NULL);
      CREATE TABLE tag (id serial PRIMARY KEY, name text NOT NULL, gone timestamptz); CREATE UNIQUE INDEX ON tag (lower(name)) WHERE gone IS NULL;
      CREATE TABLE hall_tag (hall_id int REFERENCES hall, tag_id int REFERENCES tag, PRIMARY KEY (hall_id, tag_id));
      INSERT INTO tag (name, gone) VALUES ('old', now()), ('Old', NULL);`,
    config: {
      rules: {
        Tag: { softDelete: "gone" },
        Hall: {
          proxies: { tagNames: { relation: "tags", field: "name" } },
          relations: { seats: { orphans: "delete" } },
        },
      },
    },
  });

  test.each([
    ["a flag under a partial index", "best", "true", "false", ["t", "f"]],
    ["a value under an expression index", "name", '"b"', '"z"', ["b", "z"]],
    ["a swap under an expression index", "name", '"b"', '"a"', ["b", "a"]],
    ["a swap under NULLS NOT DISTINCT", "zone", '"y"', '"x"', ["y", "x"]],
    ["a boundary under an exclusion constraint", "span", '"[1,5)"', '"[5,6)"', ["[1,5)", "[5,6)"]],
    ["a value under a key on a computed column", "mail", '"B@"', '"c@"', ["B@", "c@"]],
  ])("%s can pass to a row that is listed first", async (_, column, first, second, stored) => {
    await commit(
      app,
      `appendHallSeats(key: {id: 1}, items: [{connect: {id: 1}, update: {${column}: ${first}}}, {connect: {id: 2}, update: {${column}: ${second}}}])`,
    );
    expect(await app.column(`SELECT ${column} FROM seat WHERE id < 3 ORDER BY id`)).toEqual(stored);
  });

  test.each([
    ["an expression", `name: "b", zone: "new"`, "2"],
    ["a null that is not distinct", `name: "new", zone: null`, "3"],
    ["a computed column", `name: "new", zone: "new", mail: "A@"`, "1"],
    ["a partial index that the new row would be in", `name: "new", zone: "new", best: true`, "2"],
    ["nothing, where it would not", `name: "new", zone: "new"`, "4"],
  ])("connectOrCreate finds a row by %s", async (_, values, id) => {
    await commit(
      app,
      `appendHallSeats(key: {id: 1}, items: [{connectOrCreate: {${values}}, update: {note: "this"}}])`,
    );
    expect(await app.column("SELECT id FROM seat WHERE note = 'this'")).toEqual([id]);
  });

  test("a list proxy finds live rows, and those that it has just made", async () => {
    const { f } = await app.ok(
      `mutation { f: updateHall(key: {id: 1}, data: {tagNames: ["OLD", "new", "NEW"]}) { hall { tags { nodes { id name } } } } }`,
    );
    expect(f.hall.tags.nodes).toEqual([
      { id: 2, name: "Old" },
      { id: 3, name: "new" },
    ]);
  });

  test("the statements do not grow with the items", async () => {
    const names = (count: number) => JSON.stringify(Array.from({ length: count }, (_, n) => `${count}-${n}`));
    const cost = (id: number, count: number) =>
      app.statementsOf(() => commit(app, `updateHall(key: {id: ${id}}, data: {tagNames: ${names(count)}})`));
    expect(await cost(1, 50)).toBe(await cost(2, 3));
  });

  test("concurrent requests for one value share its row", async () => {
    await Promise.all(
      [1, 2, 1, 2].map((id, n) =>
        commit(app, `updateHall(key: {id: ${id}}, data: {tagNames: ["${n < 2 ? "hot" : "HOT"}"]})`),
      ),
    );
    expect(await app.column("SELECT count(*) FROM tag WHERE lower(name) = 'hot'")).toEqual(["1"]);
  });

  test("a released item gives way within its field", async () => {
    await commit(
      app,
      `updateHall(key: {id: 1}, data: {seats: {remove: [{id: 1}], append: [{create: {name: "a", zone: "z"}}]}})`,
      "createHall(data: {id: 3})",
    );
    expect(await app.column("SELECT name FROM seat ORDER BY id")).toEqual(["B", "C", "a"]);
  });

  test("a violation names the index's own fields, and not those of its condition", async () => {
    const { message } = await app.fails(
      "UNIQUE_VIOLATION",
      mutation("updateSeat(key: {id: 1}, data: {best: true})"),
    );
    expect(message).toContain("value of Seat.hallId.");
  });
});

describe("equal values", () => {
  const app = useApp({
    sql: `CREATE COLLATION plain (provider = icu, locale = 'und-u-ks-level1-kc-true', deterministic = false);
      CREATE SCHEMA ext; CREATE EXTENSION citext SCHEMA ext;
      CREATE TABLE menu (id int PRIMARY KEY); INSERT INTO menu VALUES (1);
      CREATE TABLE dish (name text COLLATE plain PRIMARY KEY); CREATE TABLE menu_dish (menu_id int REFERENCES menu, dish_name text COLLATE plain REFERENCES dish, PRIMARY KEY (menu_id, dish_name));
      CREATE TABLE city (name text COLLATE plain PRIMARY KEY); INSERT INTO city VALUES ('Köln');
      CREATE TABLE road (id int PRIMARY KEY, city_name text COLLATE plain REFERENCES city ON DELETE CASCADE); INSERT INTO road VALUES (1, 'Koln'), (2, 'Koln');
      CREATE TABLE login (id int PRIMARY KEY, name ext.citext NOT NULL UNIQUE); INSERT INTO login VALUES (1, 'ann'), (2, 'Bob'), (3, 'cy');`,
    config: { rules: { Menu: { proxies: { dishNames: { relation: "dishes", field: "name" } } } } },
  });

  test("new rows are one or two as the collation says", async () => {
    await commit(app, `updateMenu(key: {id: 1}, data: {dishNames: ["crêpe", "crepe", "Crepe"]})`);
    expect(await app.column(`SELECT name FROM dish ORDER BY name COLLATE "C"`)).toEqual(["Crepe", "crêpe"]);
  });

  test("a child that spells its parent's key differently is a member", async () => {
    await commit(app, `removeCityRoads(key: {name: "Köln"}, items: [{id: 1}])`);
    expect(await app.column("SELECT city_name FROM road ORDER BY id")).toEqual([null, "Koln"]);
    await app.ok(revert(await commit(app, `deleteCity(key: {name: "Köln"})`)));
    expect(await app.column("SELECT city_name FROM road ORDER BY id")).toEqual([null, "Koln"]);
  });

  test("citext off the search path ignores case in keys, filters and cursors", async () => {
    const { login, logins } = await app.ok(`{ login(key: {name: "BOB"}) { id }
      logins(where: {name: {in: ["ANN", "bob"], gte: "ANN"}}, orderBy: [{name: ASC}], first: 1) { totalCount pageInfo { endCursor } } }`);
    expect([login.id, logins.totalCount]).toEqual([2, 2]);
    const next = await app.ok(
      `{ logins(orderBy: [{name: ASC}], after: "${logins.pageInfo.endCursor}") { nodes { id } } }`,
    );
    expect(next.logins.nodes).toEqual([{ id: 2 }, { id: 3 }]);
  });
});

describe("positions", () => {
  const table = (
    name: string,
    place: string,
    rows: string,
  ) => `CREATE TABLE ${name} (id int PRIMARY KEY, deck_id int REFERENCES deck, place ${place});
    INSERT INTO ${name} SELECT row_number() OVER (), 1, place FROM unnest('{${rows}}'::int[]) place;`;
  const lists = {
    Unset: table("unset", "int", "NULL,NULL,NULL"),
    High: table("high", "int, UNIQUE (deck_id, place)", "2147483645,2147483646,2147483647"),
    Capped: table("capped", "int NOT NULL CHECK (place < 5), UNIQUE (deck_id, place)", "0,1,2"),
    Tight: table("tight", "int NOT NULL CHECK (place < 4), UNIQUE (deck_id, place) DEFERRABLE", "0,1,2"),
  };
  const relations = Object.fromEntries(
    Object.keys(lists).map((name) => [`${name.toLowerCase()}s`, { position: "place" }]),
  );
  const app = useApp({
    sql: `CREATE TABLE deck (id int PRIMARY KEY); INSERT INTO deck VALUES (1); ${Object.values(lists).join("")}`,
    config: { rules: { Deck: { relations } } },
  });

  test.each(Object.keys(lists))("a list of %s positions can be appended to and reordered", async (name) => {
    const order = () => app.column(`SELECT id FROM ${name} ORDER BY place`);
    await commit(app, `appendDeck${name}s(key: {id: 1}, items: [{create: {id: 4}}])`);
    expect(await order()).toEqual(["1", "2", "3", "4"]);
    const move = await commit(app, `moveDeck${name}s(key: {id: 1}, item: {id: 3}, to: 0)`);
    expect(await order()).toEqual(["3", "1", "2", "4"]);
    await app.ok(revert(move));
    expect(await order()).toEqual(["1", "2", "3", "4"]);
  });
});

describe("what the catalogue says in small print", () => {
  const app = useApp({
    sql: `CREATE TABLE old (id int PRIMARY KEY, n int); INSERT INTO old VALUES (1, NULL), (2, 5);
      DO $$ BEGIN IF current_setting('server_version_num')::int >= 180000 THEN
        EXECUTE 'ALTER TABLE old ADD NOT NULL n NOT VALID'; END IF; END $$;
      CREATE TABLE loose (id int PRIMARY KEY, old_id int REFERENCES old); ALTER TABLE loose DISABLE TRIGGER ALL;
      CREATE TABLE zone (id int PRIMARY KEY); INSERT INTO zone VALUES (1); ALTER TABLE zone ENABLE ROW LEVEL SECURITY;
      CREATE POLICY readable ON zone FOR SELECT USING (true);
      CREATE TABLE stop (id int PRIMARY KEY, zone_id int REFERENCES zone, place int, UNIQUE (zone_id, place));`,
    config: { rules: { Zone: { relations: { stops: { position: "place" } } } } },
  });

  test("a NOT NULL that is not valid leaves the field nullable", async () => {
    expect((await app.ok("{ olds(orderBy: [{n: ASC}]) { nodes { n } } }")).olds.nodes).toEqual([
      { n: 5 },
      { n: null },
    ]);
  });

  test("a foreign key whose triggers are off is not relied on", async () => {
    await app.fails("NOT_FOUND", mutation("createLoose(data: {id: 1, oldId: 9})"));
  });

  test("edits of an owner that row security lets nobody lock still take turns", async () => {
    await Promise.all(
      [1, 2, 3, 4, 5].map((id) =>
        commit(app, `appendZoneStops(key: {id: 1}, items: [{create: {id: ${id}}}])`),
      ),
    );
    expect(await app.column("SELECT place FROM stop ORDER BY place")).toEqual(["0", "1", "2", "3", "4"]);
  });
});
