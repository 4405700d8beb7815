import { startApp, useApp } from "../support/app";
import { BLOG, revert, revise } from "./helpers";

const POST = `{
  title slug tagNames _revision
  tags { totalCount nodes { id name colour posts { nodes { id } } } }
  blocks { nodes { id body position post { title } } }
  people { edges { link { role } node { name } } }
  credits { nodes { rank role person { name } } }
  editors { totalCount nodes { name } }
  redTags { nodes { name } }
  notes { nodes { body } }
  settings { nodes { key value } }
  _history { totalCount nodes { id } }
}`;

describe("asOf", () => {
  const app = useApp({ ...BLOG, each: true });
  const posts = (asOf = "") =>
    app.ok(`{ a: post(key: {id: 1} ${asOf}) ${POST} b: post(key: {id: 2} ${asOf}) ${POST} }`);

  test("each revision reads as the rows, links, link values and order stood then", async () => {
    const seen = new Map([["0", await posts()]]);
    const step = async (...fields: string[]) => seen.set(await revise(app, ...fields), await posts());
    await step(
      'updatePost(key: {id: 1}, data: {title: "renamed", tags: {replace: [{create: {name: "new", colour: "red"}}]}})',
    );
    await step("movePostBlocks(key: {id: 1}, item: {id: 3}, to: 0)");
    await step('appendPostBlocks(key: {id: 1}, items: [{create: {body: "d"}}, {connect: {id: 4}}], at: 1)');
    await step(
      "replacePostBlocks(key: {id: 1}, items: [{connect: {id: 2}}, {connect: {id: 4}}, {connect: {id: 3}}])",
    );
    await step(
      "appendPostBlocks(key: {id: 2}, items: [{connect: {id: 2}}])",
      'updateBlock(key: {id: 2}, data: {body: "B"})',
    );
    await step('appendPostPeople(key: {id: 1}, items: [{connect: {id: 3}, link: {role: "editor"}}], at: 1)');
    await step('updateCredit(key: {postId: 1, personId: 2}, data: {role: "writer"})');
    await step(
      "movePostPeople(key: {id: 1}, item: {id: 2}, to: 2)",
      "removePersonPosts(key: {id: 3}, items: [{id: 1}])",
    );
    await step("deleteNote(key: {id: 1})");
    await step("restoreNote(key: {id: 1})");
    await step('appendPostSettings(key: {id: 1}, items: [{create: {key: "theme", value: "light"}}])');
    await step('updateTag(key: {name: "new"}, data: {colour: "blue"})');
    await step("deletePost(key: {id: 1})");
    seen.set(await revert(app, [...seen.keys()].at(-1)!), await posts());
    await step("deleteBlock(key: {id: 4})");
    for (const [revision, state] of seen) {
      expect({ revision, state: await posts(`asOf: {revision: ${revision}}`) }).toEqual({ revision, state });
    }
  });

  test("a time reads as the newest revision made by then", async () => {
    for (const title of ["x", "y"]) await revise(app, `updatePost(key: {id: 1}, data: {title: "${title}"})`);
    const [, { time }] = (await app.ok("{ revisions { nodes { time } } }")).revisions.nodes;
    const at = (time: string) => `post(key: {id: 1}, asOf: {time: "${time}"}) { title }`;
    expect(
      await app.ok(`{ a: ${at("2001-01-01T00:00:00Z")} b: ${at(time)} c: ${at("2999-01-01T00:00:00Z")} }`),
    ).toEqual({
      a: { title: "first" },
      b: { title: "x" },
      c: { title: "y" },
    });
  });

  test("a unique key finds the row that held it then, and not the one that holds it now", async () => {
    await revise(
      app,
      'updatePost(key: {id: 1}, data: {slug: "uno"})',
      'updateSetting(key: {id: 1}, data: {key: "skin"})',
    );
    await revise(app, 'updatePost(key: {id: 2}, data: {slug: "one"})', "deleteTag(key: {id: 1})");
    await revise(
      app,
      "updateSetting(key: {id: 1}, data: {postId: 2})",
      "movePostBlocks(key: {id: 1}, item: {id: 3}, to: 0)",
    );
    const at = (revision: number) => `asOf: {revision: ${revision}}`;
    expect(
      await app.ok(`{
        taken: post(key: {slug: "one"}, ${at(0)}) { id }
        free: post(key: {slug: "one"}, ${at(1)}) { id }
        notYet: post(key: {slug: "uno"}, ${at(0)}) { id }
        mismatch: post(key: {id: 2, slug: "one"}, ${at(0)}) { id }
        deleted: tag(key: {name: "old"}, ${at(1)}) { colour }
        renamed: setting(key: {postId: 1, key: "theme"}, ${at(0)}) { id }
        moved: setting(key: {postId: 1, key: "skin"}, ${at(2)}) { id }
        shifted: block(key: {postId: 1, position: 1}, ${at(2)}) { body }
      }`),
    ).toEqual({
      taken: { id: 1 },
      free: null,
      notYet: null,
      mismatch: null,
      deleted: { colour: "red" },
      renamed: { id: 1 },
      moved: { id: 1 },
      shifted: { body: "b" },
    });
  });

  test("a row is null before it was created and while it was soft-deleted", async () => {
    await revise(app, 'createNote(data: {body: "later"})');
    await revise(app, "deleteNote(key: {id: 2})");
    const notes = [0, 1, 2].map((n) => `n${n}: note(key: {id: 2}, asOf: {revision: ${n}}) { body }`);
    expect(await app.ok(`{ ${notes} }`)).toEqual({ n0: null, n1: { body: "later" }, n2: null });
  });

  test("gaps in the positions of a list that has only grown are shown as they were", async () => {
    await app.run("UPDATE block SET position = position * 10 + 10");
    await revise(app, 'appendPostBlocks(key: {id: 1}, items: [{create: {body: "d"}}])');
    expect(
      await app.ok("{ post(key: {id: 1}, asOf: {revision: 0}) { blocks { nodes { position } } } }"),
    ).toEqual({
      post: { blocks: { nodes: [{ position: 10 }, { position: 20 }, { position: 30 }] } },
    });
  });

  test("a past collection pages in both directions", async () => {
    await revise(app, "replacePostBlocks(key: {id: 1}, items: [])");
    const page = async (args: string) => {
      const { post } = await app.ok(`{ post(key: {id: 1}, asOf: {revision: 0}) {
        blocks(${args}) { edges { cursor node { body } } pageInfo { hasPreviousPage hasNextPage } } } }`);
      const { edges, pageInfo } = post.blocks;
      return {
        shown: [
          pageInfo.hasPreviousPage,
          edges.map((edge: any) => edge.node.body).join(""),
          pageInfo.hasNextPage,
        ],
        edges,
      };
    };
    const { shown, edges } = await page("first: 2");
    expect(shown).toEqual([false, "ab", true]);
    expect((await page(`after: "${edges[1].cursor}"`)).shown).toEqual([true, "c", false]);
    expect((await page("last: 2")).shown).toEqual([true, "bc", false]);
    expect((await page(`last: 5, before: "${edges[1].cursor}"`)).shown).toEqual([false, "a", true]);
  });

  test("what the past cannot answer is refused with the reason", async () => {
    const refusal = async (asOf: string, selection = "id") => {
      const { errors } = await app.send(`{ post(key: {id: 1}, asOf: ${asOf}) { ${selection} } }`);
      return `${errors[0].extensions.code}: ${errors[0].message}`;
    };
    const start = "{revision: 0}";
    expect(await refusal("{}")).toMatch(/^BAD_USER_INPUT: asOf takes exactly one/);
    expect(await refusal('{revision: 0, time: "2001-01-01T00:00:00Z"}')).toMatch(
      /^BAD_USER_INPUT: asOf takes exactly one/,
    );
    expect(await refusal('{revision: "x"}')).toMatch(/^BAD_USER_INPUT: asOf.revision/);
    expect(await refusal('{time: "2001-02-30T00:00:00Z"}')).toMatch(/^BAD_USER_INPUT: asOf.time/);
    expect(await refusal("{revision: 5}")).toMatch(/^NOT_FOUND: There is no revision 5/);
    expect(await refusal(start, "tags(where: {id: {eq: 1}}) { totalCount }")).toMatch(
      /^BAD_USER_INPUT: Post.tags/,
    );
    expect(await refusal(start, "tags(orderBy: [{id: DESC}]) { nodes { id } }")).toMatch(
      /^BAD_USER_INPUT: Post.tags/,
    );
    expect(await refusal(start, 'tags(after: "x") { nodes { id } }')).toMatch(/^BAD_USER_INPUT: "after"/);
    expect(await refusal(start, "busyTags { totalCount }")).toMatch(/^BAD_USER_INPUT: Post.busyTags/);
  });

  test("the number of statements does not grow with the number of past rows", async () => {
    const statements = async (count: number) => {
      const items = Array.from({ length: count }, (_, n) => `{create: {name: "${count}.${n}"}}`);
      const id = await revise(app, `replacePostTags(key: {id: 2}, items: [${items}])`);
      await revise(app, "replacePostTags(key: {id: 2}, items: [])");
      return app.statementsOf(() =>
        app.ok(
          `{ post(key: {id: 2}, asOf: {revision: ${id}}) { tags { nodes { name posts { nodes { title } } } } } }`,
        ),
      );
    };
    const few = await statements(2);
    expect(await statements(90)).toBeLessThanOrEqual(few + 2);
  });
});

test("an aggregate of a past collection too large to hold is refused, and the server goes on", async () => {
  const app = await startApp({ ...BLOG, config: { ...BLOG.config, limits: { responseObjects: 100 } } });
  try {
    await app.run("INSERT INTO note (post_id, body) SELECT 1, 'n' FROM generate_series(1, 100)");
    const notes = (id: number) =>
      `{ post(key: {id: ${id}}, asOf: {revision: 0}) { notes { aggregate { count } } } }`;
    expect((await app.send(notes(1))).errors[0].extensions.code).toBe("LIMIT_EXCEEDED");
    expect(await app.ok(notes(2))).toEqual({ post: { notes: { aggregate: { count: 0 } } } });
  } finally {
    await app.close();
  }
});

test("text keys sort by the column's collation and match by the column's equality", async () => {
  const app = await startApp({
    sql: `CREATE EXTENSION citext;
      CREATE TABLE shelf (code citext PRIMARY KEY);
      CREATE TABLE book (title text COLLATE "und-x-icu" PRIMARY KEY, shelf_code citext REFERENCES shelf ON DELETE CASCADE);
      INSERT INTO shelf VALUES ('Top'); INSERT INTO book VALUES ('Zebra', 'TOP'), ('apple', 'top'), ('Éclair', 'Top');`,
  });
  try {
    await revise(app, 'deleteShelf(key: {code: "top"})');
    expect(
      await app.ok('{ shelf(key: {code: "tOP"}, asOf: {revision: 0}) { code books { nodes { title } } } }'),
    ).toEqual({
      shelf: { code: "Top", books: { nodes: [{ title: "apple" }, { title: "Éclair" }, { title: "Zebra" }] } },
    });
  } finally {
    await app.close();
  }
});

test("a link that was made as its end was soft-deleted is not there before that", async () => {
  const app = await startApp({
    sql: `CREATE TABLE page (id int PRIMARY KEY, deleted_at timestamptz); CREATE TABLE tag (id int PRIMARY KEY);
      CREATE TABLE page_tag (page_id int REFERENCES page, tag_id int REFERENCES tag, PRIMARY KEY (page_id, tag_id));
      INSERT INTO page VALUES (1); INSERT INTO tag VALUES (1);`,
    config: { rules: { Page: { softDelete: "deletedAt" } } },
  });
  try {
    await revise(
      app,
      "appendPageTags(key: {id: 1}, items: [{connect: {id: 1}}])",
      "deletePage(key: {id: 1})",
    );
    await revise(app, "restorePage(key: {id: 1})");
    const tags = [0, 1, 2].map(
      (n) => `t${n}: tag(key: {id: 1}, asOf: {revision: ${n}}) { pages { totalCount } }`,
    );
    const counted = (totalCount: number) => ({ pages: { totalCount } });
    expect(await app.ok(`{ ${tags} }`)).toEqual({ t0: counted(0), t1: counted(0), t2: counted(1) });
  } finally {
    await app.close();
  }
});

test("a junction's row whose other end was soft-deleted keeps its past place among its parent's children", async () => {
  const app = await startApp({
    sql: `CREATE TABLE board (id int PRIMARY KEY); CREATE TABLE page (id int PRIMARY KEY, deleted_at timestamptz);
      CREATE TABLE pin (id int PRIMARY KEY, board_id int NOT NULL REFERENCES board ON DELETE CASCADE,
        page_id int NOT NULL REFERENCES page, place int NOT NULL, note text, UNIQUE (board_id, page_id));
      INSERT INTO board VALUES (1); INSERT INTO page VALUES (1), (2), (3);
      INSERT INTO pin VALUES (3, 1, 1, 0), (2, 1, 2, 1), (1, 1, 3, 2);`,
    config: {
      rules: { Page: { softDelete: "deletedAt" }, Board: { relations: { pins: { position: "place" } } } },
    },
  });
  try {
    const id = await revise(app, "deletePage(key: {id: 2})");
    const pins = "{ pins { nodes { id place } } }";
    const before = await app.ok(`{ board(key: {id: 1}) ${pins} }`);
    await revise(app, "deleteBoard(key: {id: 1})");
    expect(await app.ok(`{ board(key: {id: 1}, asOf: {revision: ${id}}) ${pins} }`)).toEqual(before);
  } finally {
    await app.close();
  }
});

test("a table related to itself keeps the past order of each end apart", async () => {
  const app = await startApp({
    sql: `CREATE TABLE task (id int PRIMARY KEY);
      CREATE TABLE task_blocker (task_id int REFERENCES task, blocker_id int REFERENCES task ON DELETE CASCADE, place int NOT NULL,
        PRIMARY KEY (task_id, blocker_id));
      INSERT INTO task VALUES (1), (2), (3); INSERT INTO task_blocker VALUES (1, 3, 0), (1, 2, 1), (2, 1, 0), (2, 3, 1);`,
    config: { rules: { Task: { relations: { blockers: { position: "place" } } } } },
  });
  try {
    const lists = "{ blockers { nodes { id blockers { nodes { id } } } } tasks { nodes { id } } }";
    const before = await app.ok(`{ task(key: {id: 1}) ${lists} }`);
    await revise(app, "removeTaskBlockers(key: {id: 2}, items: [{id: 1}])");
    await revise(app, "moveTaskBlockers(key: {id: 1}, item: {id: 2}, to: 0)");
    await revise(app, "deleteTask(key: {id: 3})");
    expect(await app.ok(`{ task(key: {id: 1}, asOf: {revision: 0}) ${lists} }`)).toEqual(before);
  } finally {
    await app.close();
  }
});
