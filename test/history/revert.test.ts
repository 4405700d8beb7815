import { startApp, useApp } from "../support/app";
import { BLOG, contents, refusedRevert, revert, revise } from "./helpers";

const retitle = (title: string) => `updatePost(key: {id: 1}, data: {title: "${title}"})`;

describe("revertRevision", () => {
  const app = useApp({ ...BLOG, each: true });

  test("reverting the append of a new child puts the membership back as it was", async () => {
    const before = await contents(app);
    await revert(
      app,
      await revise(app, 'appendPostBlocks(key: {id: 1}, items: [{create: {body: "d"}}], at: 1)'),
    );
    expect(await contents(app)).toEqual(before);
  });

  test("a deleted row comes back with its children, links, link values, order and orphans", async () => {
    const before = await contents(app);
    const deletion = await revise(app, "deletePost(key: {id: 1})");
    const after = await contents(app);
    const undo = await revert(app, deletion);
    expect(await contents(app)).toEqual(before);
    await revert(app, undo);
    expect(await contents(app)).toEqual(after);
  });

  test("reverting every revision, newest first, passes through every earlier state", async () => {
    const states: [string, unknown][] = [];
    for (const field of [
      retitle("a"),
      retitle("b"),
      'appendPostBlocks(key: {id: 1}, items: [{create: {body: "d"}}], at: 0)',
      "movePostBlocks(key: {id: 1}, item: {id: 1}, to: 0)",
      "movePostBlocks(key: {id: 1}, item: {id: 1}, to: 1)",
      "appendPostBlocks(key: {id: 2}, items: [{connect: {id: 5}}])",
      'replacePostTags(key: {id: 1}, items: [{create: {name: "new"}}])',
      'updateTag(key: {name: "new"}, data: {name: "old"})',
      'updateCredit(key: {postId: 1, personId: 1}, data: {role: "guest"})',
      "deleteNote(key: {id: 1})",
      "restoreNote(key: {id: 1})",
      "deletePost(key: {id: 1})",
    ]) {
      const before = await contents(app);
      states.unshift([await revise(app, field), before]);
    }
    for (const [id, state] of states) {
      await revert(app, id);
      expect(await contents(app)).toEqual(state);
    }
  });

  test("one operation can revert several revisions, newest first", async () => {
    const before = await contents(app);
    const ids = [
      await revise(app, retitle("a")),
      await revise(app, retitle("b")),
      await revise(app, retitle("c")),
    ];
    await revise(app, `revertRevision(id: ${ids[2]})`, `revertRevision(id: ${ids[1]})`);
    await revert(app, ids[0]);
    expect(await contents(app)).toEqual(before);
  });

  test.each([
    ["the same column", retitle("a"), retitle("b")],
    [
      "a column of the row that it created",
      'createTag(data: {name: "t"})',
      'updateTag(key: {id: 3}, data: {colour: "red"})',
    ],
    [
      "a link to the row that it created",
      'createTag(data: {name: "t"})',
      "appendPostTags(key: {id: 1}, items: [{connect: {id: 3}}])",
    ],
    [
      "a child of the row that it created",
      'createPost(data: {id: 3, title: "t"})',
      'createNote(data: {body: "n", postId: 3})',
    ],
    ["the row that it updated, by deleting it", retitle("a"), "deletePost(key: {id: 1})"],
    [
      "the row that it updated, by soft-deleting it",
      'updateNote(key: {id: 1}, data: {body: "m"})',
      "deleteNote(key: {id: 1})",
    ],
    [
      "the key of the row that it deleted",
      "deletePerson(key: {id: 3})",
      'createPerson(data: {id: 3, name: "S"})',
    ],
    [
      "the same link",
      "removePostTags(key: {id: 1}, items: [{id: 2}])",
      "appendTagPosts(key: {id: 2}, items: [{connect: {id: 1}}])",
    ],
    [
      "an end of the link that it removed",
      "removePostTags(key: {id: 1}, items: [{id: 2}])",
      "deleteTag(key: {id: 2})",
    ],
    [
      "the owner of the child that it detached",
      "removePostNotes(key: {id: 1}, items: [{id: 1}])",
      "updateNote(key: {id: 1}, data: {postId: 2})",
    ],
    [
      "the place of the item that it moved",
      "movePostBlocks(key: {id: 1}, item: {id: 1}, to: 2)",
      "movePostBlocks(key: {id: 1}, item: {id: 1}, to: 0)",
    ],
    [
      "the values of the link that it made",
      "appendPostPeople(key: {id: 1}, items: [{connect: {id: 3}}])",
      'updateCredit(key: {postId: 1, personId: 3}, data: {role: "guest"})',
    ],
  ])("a revision is refused, naming the later one that touched %s", async (_, first, second) => {
    const [id, later] = [await revise(app, first), await revise(app, second)];
    const before = await contents(app);
    expect(await refusedRevert(app, "CONFLICT", id)).toContain(`the later revision ${later} overlaps`);
    expect(await contents(app)).toEqual(before);
  });

  test("later changes to other columns, other links and other places stay", async () => {
    const id = await revise(
      app,
      retitle("a"),
      "removePostTags(key: {id: 1}, items: [{id: 2}])",
      "deleteBlock(key: {id: 2})",
    );
    await revise(
      app,
      'updatePost(key: {id: 1}, data: {slug: "uno", tags: {append: [{create: {name: "t"}}]}, blocks: {append: [{create: {body: "d"}}]}})',
    );
    await revert(app, id);
    expect(await app.rows("SELECT title, slug FROM post WHERE id = 1")).toEqual([["first", "uno"]]);
    expect(await app.column("SELECT tag_id FROM post_tag WHERE post_id = 1 ORDER BY 1")).toEqual([
      "1",
      "2",
      "3",
    ]);
    expect(await app.column("SELECT position || body FROM block WHERE post_id = 1 ORDER BY 1")).toEqual([
      "0a",
      "1b",
      "2c",
      "3d",
    ]);
  });

  test("a later change that was put back by hand is no obstacle", async () => {
    const id = await revise(app, retitle("a"));
    await revise(app, retitle("b"));
    await revise(app, retitle("a"));
    await revert(app, id);
    expect(await app.column("SELECT title FROM post WHERE id = 1")).toEqual(["first"]);
  });

  test("an edit that shares an operation with a revert still counts as later work", async () => {
    const [first, second] = [await revise(app, retitle("a")), await revise(app, retitle("b"))];
    await revise(app, `revertRevision(id: ${second})`, retitle("z"));
    await refusedRevert(app, "CONFLICT", first);
  });

  test("a revision is reverted once, however many ask at the same time", async () => {
    const before = await contents(app);
    const id = await revise(app, "deletePost(key: {id: 1})");
    const responses = await Promise.all(
      [1, 2, 3].map(() => app.send(`mutation { revertRevision(id: ${id}) { __typename } }`)),
    );
    expect(responses.map(({ errors }) => errors?.[0].extensions.code ?? "ok").sort()).toEqual([
      "CONFLICT",
      "CONFLICT",
      "ok",
    ]);
    expect(await contents(app)).toEqual(before);
  });

  test.each([
    ["overwrote its value", retitle("x"), "UPDATE post SET title = 'y'", "A row of Post has"],
    [
      "took a key that it freed",
      "deleteBlock(key: {id: 4})",
      "INSERT INTO block VALUES (4, 2, 'y', 0)",
      "A row of Block has",
    ],
    [
      "removed its link",
      "appendPostTags(key: {id: 2}, items: [{connect: {id: 1}}])",
      "DELETE FROM post_tag",
      "A row has",
    ],
  ])("a revert is refused after a write outside the server %s", async (_, field, sql, subject) => {
    const id = await revise(app, field);
    await app.run(sql);
    const before = await contents(app);
    expect(await refusedRevert(app, "CONFLICT", id)).toContain(
      `${subject} since been changed outside the server`,
    );
    expect(await contents(app)).toEqual(before);
  });

  test("of thousands of rows, the first and the last are both checked for later changes", async () => {
    await app.run("INSERT INTO tag SELECT n, n FROM generate_series(10, 3009) n");
    await app.run("INSERT INTO post_tag SELECT 1, n FROM generate_series(10, 3009) n");
    await app.run("INSERT INTO post_tag SELECT 2, n FROM generate_series(10, 3009) n");
    const before = await contents(app);
    const id = await revise(app, "replacePostTags(key: {id: 1}, items: [])");
    const first = await revise(app, "deleteTag(key: {id: 10})");
    const last = await revise(app, "appendPostTags(key: {id: 1}, items: [{connect: {id: 3009}}])");
    expect(await refusedRevert(app, "CONFLICT", id)).toContain(`revisions ${last}, ${first} overlap`);
    for (const revision of [last, first, id]) await revert(app, revision);
    expect(await contents(app)).toEqual(before);
  });

  test("a revision that does not exist is not found", async () => {
    expect(await refusedRevert(app, "NOT_FOUND", "9")).toContain("There is no revision 9");
    await refusedRevert(app, "NOT_FOUND", "0");
  });
});

test("a column that a trigger stamps does not stop reverts that go newest first", async () => {
  const app = await startApp({
    sql: `CREATE TABLE film (id int PRIMARY KEY, title text, touched timestamptz); INSERT INTO film VALUES (1, 'a', now());
      CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.touched = clock_timestamp(); RETURN NEW; END';
      CREATE TRIGGER stamp BEFORE UPDATE ON film FOR EACH ROW EXECUTE FUNCTION stamp();`,
  });
  try {
    const ids = [];
    for (const title of ["b", "c", "d"]) {
      ids.unshift(await revise(app, `updateFilm(key: {id: 1}, data: {title: "${title}"})`));
    }
    for (const id of ids) await revert(app, id);
    expect(await app.column("SELECT title FROM film")).toEqual(["a"]);
  } finally {
    await app.close();
  }
});

test("a kept total is no overlap, and is right after the revert and in the past", async () => {
  const app = await startApp({
    sql: `CREATE TABLE cart (id int PRIMARY KEY, size int NOT NULL DEFAULT 0); INSERT INTO cart VALUES (1);
      CREATE TABLE line (id int PRIMARY KEY, cart_id int NOT NULL REFERENCES cart);`,
    config: { rules: { Cart: { totals: { size: { count: "lines" } } } } },
  });
  try {
    const id = await revise(app, "createLine(data: {id: 1, cartId: 1})");
    const second = await revise(app, "createLine(data: {id: 2, cartId: 1})");
    await revert(app, id);
    expect(await app.rows("SELECT size, line.id FROM cart, line")).toEqual([["1", "2"]]);
    expect(await app.ok(`{ cart(key: {id: 1}, asOf: {revision: ${second}}) { size } }`)).toEqual({
      cart: { size: 2 },
    });
  } finally {
    await app.close();
  }
});

describe("with a part of the data unrecorded", () => {
  const app = useApp({
    each: true,
    sql: `CREATE TABLE account (id int PRIMARY KEY, name text);
      CREATE TABLE token (id int PRIMARY KEY, account_id int REFERENCES account ON DELETE CASCADE, secret text);
      CREATE TABLE site (id int PRIMARY KEY);
      CREATE TABLE visit (id int PRIMARY KEY, site_id int REFERENCES site ON DELETE CASCADE);
      INSERT INTO account VALUES (1, 'a'); INSERT INTO token VALUES (1, 1, 'classified');
      INSERT INTO site VALUES (1); INSERT INTO visit VALUES (1, 1);`,
    config: {
      rules: { Token: { history: false }, Site: { relations: { visits: { onDelete: "database" } } } },
    },
  });

  test("an entity with history off makes no revision and leaves no value behind", async () => {
    expect(await revise(app, 'updateToken(key: {id: 1}, data: {secret: "other"})')).toBeUndefined();
    const id = await revise(app, "deleteAccount(key: {id: 1})");
    expect(
      await app.column("SELECT count(*) FROM relata.block WHERE content::text ~ 'classified|other'"),
    ).toEqual(["0"]);
    expect(await refusedRevert(app, "CONFLICT", id)).toContain("a part of it was not recorded");
  });

  test("asOf refuses to follow a relation to an entity with history off", async () => {
    const { errors } = await app.send(
      "{ account(key: {id: 1}, asOf: {revision: 0}) { tokens { totalCount } } }",
    );
    expect(errors).toMatchObject([
      { extensions: { code: "BAD_USER_INPUT" }, message: expect.stringContaining("Token") },
    ]);
  });

  test("a cascade left to the database can be neither reverted nor read", async () => {
    await refusedRevert(app, "CONFLICT", await revise(app, "deleteSite(key: {id: 1})"));
    const { errors } = await app.send(
      "{ site(key: {id: 1}, asOf: {revision: 0}) { visits { totalCount } } }",
    );
    expect(errors).toMatchObject([
      { extensions: { code: "BAD_USER_INPUT" }, message: expect.stringContaining("Site.visits") },
    ]);
  });
});
