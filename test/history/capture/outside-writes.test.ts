import { Client } from "pg";
import { startApp } from "../../support/app";
import { BLOG, changesOf, contents, linkChange, refusedRevert, revert, revise, rowChange } from "../helpers";
import { outside, revisionsOf, useCapturedApp } from "./support";

const sorted = (changes: object[]) => changes.map((change) => JSON.stringify(change)).sort();

describe("another program's transaction", () => {
  const app = useCapturedApp(BLOG);

  it("is one revision with its net changes and its actor, and needs no privilege", async () => {
    await app.run(
      `CREATE ROLE ${app.database.role}_x; GRANT ALL ON ALL TABLES IN SCHEMA public TO ${app.database.role}_x`,
    );
    try {
      await app.run(`BEGIN; SET LOCAL SESSION AUTHORIZATION ${app.database.role}_x; SET LOCAL relata.actor = 'importer';
        SET LOCAL relata.watched = ' ';
        UPDATE post SET title = 'between' WHERE id = 1; UPDATE post SET title = 'last' WHERE id = 1;
        INSERT INTO person VALUES (9, 'passing'); DELETE FROM person WHERE id = 9;
        SAVEPOINT s; DELETE FROM setting; ROLLBACK TO s;
        INSERT INTO post_tag VALUES (2, 1); COMMIT`);
    } finally {
      await app.run(`ROLLBACK; DROP OWNED BY ${app.database.role}_x; DROP ROLE ${app.database.role}_x`);
    }
    expect(await revisionsOf(app)).toEqual([
      {
        id: "1",
        actor: "importer",
        changes: [
          rowChange("UPDATE", "Post", { id: 1 }, { title: "first" }, { title: "last" }),
          linkChange("APPEND", "Post.tags", { id: 2 }, { id: 1 }),
        ],
      },
    ]);
  });

  it("makes none if it ends where it began, or is rolled back", async () => {
    await app.run("UPDATE post SET title = title");
    await app.run("UPDATE post SET title = upper(title); UPDATE post SET title = lower(title)");
    await app.run("BEGIN; DELETE FROM setting; ROLLBACK");
    expect(await revisionsOf(app)).toEqual([]);
  });

  it.each([
    [
      "a move to another list",
      "UPDATE block SET post_id = 2, position = 1 WHERE id = 3",
      "appendPostBlocks(key: {id: 2}, items: [{connect: {id: 3}}])",
    ],
    [
      "a move within a list",
      "UPDATE block SET position = 10 + (position + 1) % 3 WHERE post_id = 1; UPDATE block SET position = position - 10 WHERE post_id = 1",
      "movePostBlocks(key: {id: 1}, item: {id: 3}, to: 0)",
    ],
    [
      "a deletion that closes its gap",
      "DELETE FROM block WHERE id = 2; UPDATE block SET position = 1 WHERE id = 3",
      "deleteBlock(key: {id: 2})",
    ],
    [
      "a link with values",
      "INSERT INTO credit VALUES (1, 3, 'writer', 2)",
      "appendPostPeople(key: {id: 1}, items: [{connect: {id: 3}}])",
    ],
    [
      "a link's values",
      "UPDATE credit SET role = 'x' WHERE person_id = 1",
      'updateCredit(key: {postId: 1, personId: 1}, data: {role: "x"})',
    ],
    [
      "a new primary key",
      "UPDATE person SET id = 7 WHERE id = 3",
      "updatePerson(key: {id: 3}, data: {id: 7})",
    ],
    ["an unlinking", "UPDATE note SET post_id = NULL", "removePostNotes(key: {id: 1}, items: [{id: 1}])"],
  ])("tells %s as a mutation does, and is reverted", async (_, sql, field) => {
    const start = await contents(app);
    const captured = await outside(app, sql);
    await revert(app, captured.id);
    expect(await contents(app)).toEqual(start);
    expect(sorted(captured.changes)).toEqual(sorted(await changesOf(app, await revise(app, field))));
  });

  it("has indexes in place of positions with gaps", async () => {
    await app.run("UPDATE block SET position = position * 10 + 5");
    const { id } = await outside(app, "DELETE FROM block WHERE id = 2");
    await revise(app, "movePostBlocks(key: {id: 1}, item: {id: 3}, to: 0)");
    const bodies = async (revision: string) =>
      (
        await app.ok(`{ post(key: {id: 1}, asOf: {revision: "${revision}"}) { blocks { nodes { body } } } }`)
      ).post.blocks.nodes
        .map(({ body }: any) => body)
        .join("");
    expect([await bodies("0"), await bodies(id)]).toEqual(["abc", "ac"]);
  });

  it("tells new numbers that keep a list's order, and is reverted", async () => {
    const start = await contents(app);
    const { id, changes } = await outside(app, "UPDATE block SET position = 7 WHERE id = 3");
    expect(changes).toEqual([rowChange("UPDATE", "Block", { id: 3 }, { position: 2 }, { position: 7 })]);
    await revert(app, id);
    expect(await contents(app)).toEqual(start);
  });

  it("tells the links that a soft deletion hides", async () => {
    const { changes } = await outside(app, "UPDATE note SET deleted_at = '2020-01-01Z'");
    expect(changes.map(({ kind, entity }: any) => `${kind} ${entity}`)).toEqual([
      "UPDATE Note",
      "REMOVE Post",
    ]);
  });

  it("counts for _revision, expectedRevision and a revert from its commit on", async () => {
    const own = await revise(app, 'updatePost(key: {id: 1}, data: {title: "mine"})');
    await app.run("UPDATE post SET title = 'theirs' WHERE id = 1");
    await app.fails(
      "CONFLICT",
      `mutation { deletePost(key: {id: 1}, expectedRevision: "${own}") { __typename } }`,
    );
    await app.run("INSERT INTO post_tag VALUES (2, 1)");
    expect((await app.ok("{ tag(key: {id: 1}) { _revision } }")).tag._revision).toBe("3");
    await app.run("UPDATE post SET title = 'again' WHERE id = 1");
    expect(await refusedRevert(app, "CONFLICT", own)).toMatch(/later revisions 4, 2/);
  });

  it("draws its id when it commits, and has its place in the feed", async () => {
    const { cursor } = (await app.ok("{ changeFeed { cursor } }")).changeFeed;
    const other = new Client(app.database.adminUrl);
    await other.connect();
    await other.query("BEGIN; SET LOCAL relata.actor = 'slow'; UPDATE person SET name = 'Z' WHERE id = 1");
    await revise(app, 'updatePost(key: {id: 1}, data: {title: "quick"})');
    await other.query("COMMIT").finally(() => other.end());
    await revise(app, 'updatePerson(key: {id: 1}, data: {name: "Y"})');
    const { changeFeed } = await app.ok(
      `{ changeFeed(after: "${cursor}") { entries { revision { id actor } } } }`,
    );
    expect(changeFeed.entries.map(({ revision }: any) => `${revision.id} ${revision.actor}`)).toEqual([
      "1 null",
      "2 slow",
      "3 null",
    ]);
  });

  it("is one revision with immediate constraints, and with triggers switched off for the session", async () => {
    await app.run(`BEGIN; SET CONSTRAINTS ALL IMMEDIATE; SET LOCAL session_replication_role = replica;
      UPDATE person SET name = 'A' WHERE id = 1; UPDATE person SET name = 'B' WHERE id = 2; COMMIT`);
    expect((await revisionsOf(app)).map(({ changes }: any) => changes.length)).toEqual([2]);
  });

  it("is seen by asOf while others keep committing", async () => {
    let writing = true;
    const writer = (async () => {
      for (let n = 0; writing; n++) await app.run(`UPDATE post SET title = 't${n}' WHERE id = 1`);
    })();
    try {
      for (let n = 0; n < 15; n++) {
        expect((await app.ok('{ post(key: {id: 1}, asOf: {revision: "0"}) { title } }')).post.title).toBe(
          "first",
        );
      }
    } finally {
      writing = false;
      await writer;
    }
  });

  it("is recorded while no server runs, and through any ALTER TABLE", async () => {
    await app.server.close();
    await app.run("UPDATE person SET name = 'early' WHERE id = 3");
    await app.run(`ALTER TABLE person RENAME name TO alias; ALTER TABLE person ADD age int; ALTER TABLE person RENAME TO human;
      UPDATE human SET age = 3 WHERE id = 3`);
    await app.run(
      `UPDATE tag SET name = 'a' WHERE id = 1; ALTER TABLE tag DROP colour; UPDATE tag SET name = 'b' WHERE id = 1`,
    );
    await app.run("ALTER TABLE block RENAME position TO place; DELETE FROM block WHERE id = 4");
    const next = await startApp({ database: app.database });
    try {
      expect((await revisionsOf(next)).reverse().map(({ changes }: any) => changes.at(-1))).toEqual([
        rowChange("UPDATE", "Human", { id: 3 }, { alias: "R" }, { alias: "early" }),
        rowChange("UPDATE", "Human", { id: 3 }, { age: null }, { age: 3 }),
        rowChange("UPDATE", "Tag", { id: 1 }, { name: "old" }, { name: "b" }),
        rowChange("DELETE", "Block", { id: 4 }, { id: 4, postId: 2, body: "x", place: 0 }, null),
      ]);
    } finally {
      await next.close();
    }
  });

  it("records a TRUNCATE row by row", async () => {
    const start = await contents(app);
    const { id } = await outside(app, "TRUNCATE post CASCADE");
    expect(
      (await app.ok('{ post(key: {id: 1}, asOf: {revision: "0"}) { blocks { totalCount } } }')).post.blocks
        .totalCount,
    ).toBe(3);
    await revert(app, id);
    expect(await contents(app)).toEqual(start);
  });

  it("marks a gap where it cannot know the rows", async () => {
    const { id, changes } = await outside(
      app,
      "BEGIN ISOLATION LEVEL REPEATABLE READ; TRUNCATE setting; INSERT INTO setting VALUES (1, 1, 'k', 'v'); COMMIT",
    );
    expect(changes).toEqual([]);
    await refusedRevert(app, "CONFLICT", id);
    expect((await app.ok("{ setting(key: {id: 1}) { _revision } }")).setting._revision).toBe(id);
    const { errors } = await app.send(
      '{ post(key: {id: 1}, asOf: {revision: "0"}) { settings { totalCount } } }',
    );
    expect(errors?.[0].message).toContain(`Setting cannot be read from before revision ${id}`);
    await app.ok(
      `{ setting(key: {id: 1}, asOf: {revision: "${id}"}) { id } post(key: {id: 1}, asOf: {revision: "0"}) { id } }`,
    );
  });
});

describe("tables of all kinds", () => {
  const app = useCapturedApp({
    sql: `
      CREATE TABLE odd (id int PRIMARY KEY, t text, plan text[], source jsonb, at timestamptz, span interval, bin bytea,
        ratio float8, twice int GENERATED ALWAYS AS (id * 2) STORED);
      INSERT INTO odd SELECT n, E'a "b", (c) \\\\ \\n', '{"x,y",NULL,""}', 'null', '2020-02-03 04:05:06.789+02', '1 day 2 hours',
        '\\x00ff', 0.1::float8 + 0.2 FROM generate_series(1, 40) n;
      UPDATE odd SET t = CASE id WHEN 2 THEN '' END WHERE id IN (2, 3);
      CREATE TABLE event (id int PRIMARY KEY, name text) PARTITION BY RANGE (id);
      CREATE TABLE event_low (name text, id int NOT NULL);
      ALTER TABLE event ATTACH PARTITION event_low FOR VALUES FROM (0) TO (10);
      CREATE TABLE depot (id int PRIMARY KEY, code text UNIQUE NOT NULL, closed_at timestamptz);
      CREATE TABLE van (id int PRIMARY KEY, depot_code text REFERENCES depot (code) ON UPDATE CASCADE, place int);
      INSERT INTO depot VALUES (1, 'N'), (2, 'S'); INSERT INTO van VALUES (1, 'N', 0), (2, 'N', 1);`,
    config: { rules: { Depot: { softDelete: "closedAt", relations: { vans: { position: "place" } } } } },
  });

  it.each(["id < 4", "true"])("keeps values exactly, whatever the writer's settings (%s)", async (rows) => {
    const start = await contents(app);
    const { id } = await outside(
      app,
      `BEGIN; SET LOCAL DateStyle = German; SET LOCAL TimeZone = 'Asia/Tokyo'; SET LOCAL IntervalStyle = sql_standard;
       SET LOCAL bytea_output = escape; SET LOCAL extra_float_digits = -5; SET LOCAL search_path = '';
       DELETE FROM public.odd WHERE ${rows}; COMMIT`,
    );
    await revert(app, id);
    expect(await contents(app)).toEqual(start);
  });

  it("stages a write too large to hold as a gap, and lets it through", async () => {
    const { id, changes } = await outside(app, "UPDATE odd SET t = repeat('x', 1400000)");
    expect(changes).toEqual([]);
    await refusedRevert(app, "CONFLICT", id);
  });

  it("follows writes to partitions, also to later ones", async () => {
    await app.run("CREATE TABLE event_high PARTITION OF event FOR VALUES FROM (10) TO (20)");
    await app.run("INSERT INTO event_low VALUES ('a', 1), ('b', 2); INSERT INTO event_high VALUES (11, 'c')");
    await app.run("UPDATE event SET id = 12 WHERE id = 1");
    await app.run("TRUNCATE event");
    const told = (await revisionsOf(app)).map(({ changes }: any) =>
      changes.map(({ kind, key }: any) => kind + key.id).sort(),
    );
    expect(told.reverse()).toEqual([
      ["CREATE1", "CREATE11", "CREATE2"],
      ["CREATE12", "DELETE1"],
      ["DELETE11", "DELETE12", "DELETE2"],
    ]);
  });

  it("names the parent of a foreign key to another key, as it was then", async () => {
    await app.run("UPDATE van SET depot_code = 'S', place = 0 WHERE id = 2");
    await app.run("UPDATE depot SET code = lower(code)");
    await app.run("UPDATE depot SET closed_at = now() WHERE id = 1");
    const told = (await revisionsOf(app)).map(({ changes }: any) =>
      changes.map(({ kind, entity, key }: any) => `${kind} ${entity} ${key.id}`).sort(),
    );
    expect(told.reverse()).toEqual([
      ["APPEND Depot 2", "REMOVE Depot 1"],
      ["UPDATE Depot 1", "UPDATE Depot 2", "UPDATE Van 1", "UPDATE Van 2"],
      ["REMOVE Depot 1", "UPDATE Depot 1"],
    ]);
  });
});
