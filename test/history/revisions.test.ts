import { startApp, useApp } from "../support/app";
import { BLOG, CHANGE, changesOf, linkChange, revise, rowChange } from "./helpers";

const retitle = (id: number, title: string) => `updatePost(key: {id: ${id}}, data: {title: "${title}"})`;
const range = (length: number) => Array.from({ length }, (_, n) => n);

describe("revisions", () => {
  const app = useApp({ ...BLOG, each: true });

  test("a revision has the operation's name, its time and the changes that its payload showed", async () => {
    const { data, extensions } = await app.send(
      `mutation Rename { ${retitle(1, "new")} { changes { ${CHANGE} } } }`,
    );
    const changes = [rowChange("UPDATE", "Post", { id: 1 }, { title: "first" }, { title: "new" })];
    expect(data).toEqual({ updatePost: { changes } });
    const { revision } = await app.ok(`{ revision(id: ${extensions.revision}) {
      id time actor operationName changes { nodes { ${CHANGE} } } } }`);
    expect(revision).toEqual({
      id: extensions.revision,
      time: expect.stringMatching(/Z$/),
      actor: null,
      operationName: "Rename",
      changes: { nodes: changes },
    });
    expect(await app.column("SELECT made_at = $1 FROM relata.revision", [revision.time])).toEqual(["t"]);
  });

  test("a link that is removed and appended again in one operation commits with no revision", async () => {
    const remove = "removePostTags(key: {id: 1}, items: [{id: 1}])";
    expect(
      await revise(app, remove, "appendPostTags(key: {id: 1}, items: [{connect: {id: 1}}])"),
    ).toBeUndefined();
    expect(await app.column("SELECT count(*) FROM relata.revision")).toEqual(["0"]);
  });

  test("a new link moves the revision of both ends, and shows once in each history", async () => {
    const id = await revise(
      app,
      "appendTagPosts(key: {id: 1}, items: [{connect: {id: 2}}])",
      retitle(1, "other"),
    );
    const history = `{ _revision _history { totalCount nodes { id changes { nodes { ${CHANGE} } } } } }`;
    const nodes = [{ id, changes: { nodes: [linkChange("APPEND", "Post.tags", { id: 2 }, { id: 1 })] } }];
    expect(
      await app.ok(
        `{ post(key: {id: 2}) ${history} tag(key: {id: 1}) ${history} other: tag(key: {id: 2}) ${history} }`,
      ),
    ).toEqual({
      post: { _revision: id, _history: { totalCount: 1, nodes } },
      tag: { _revision: id, _history: { totalCount: 1, nodes } },
      other: { _revision: "0", _history: { totalCount: 0, nodes: [] } },
    });
  });

  test("a junction with columns gives one change, with its values, which its own row's history has too", async () => {
    const id = await revise(
      app,
      'appendPostPeople(key: {id: 1}, items: [{connect: {id: 3}, link: {role: "guest"}}], at: 0)',
    );
    const change = linkChange(
      "APPEND",
      "Post.people",
      { id: 1 },
      { id: 3 },
      { after: { role: "guest", rank: 0 } },
    );
    expect(await changesOf(app, id)).toEqual([change]);
    expect(
      await app.ok(
        `{ credit(key: {postId: 1, personId: 3}) { _history { nodes { changes { nodes { ${CHANGE} } } } } } }`,
      ),
    ).toEqual({
      credit: { _history: { nodes: [{ changes: { nodes: [change] } }] } },
    });
  });

  test("a move is one change, and leaves the revision of the rows that shifted", async () => {
    const id = await revise(app, "movePostBlocks(key: {id: 1}, item: {id: 3}, to: 0)");
    expect(await changesOf(app, id)).toEqual([
      linkChange(
        "MOVE",
        "Post.blocks",
        { id: 1 },
        { id: 3 },
        { before: { position: 2 }, after: { position: 0 } },
      ),
    ]);
    expect(await app.ok("{ post(key: {id: 1}) { blocks { nodes { _revision } } } }")).toEqual({
      post: { blocks: { nodes: [{ _revision: id }, { _revision: "0" }, { _revision: "0" }] } },
    });
  });

  test("revisions and a row's history page newest first", async () => {
    const ids = [];
    for (const n of range(5)) ids.unshift(await revise(app, retitle(1 + (n % 2), `t${n}`)));
    const page = "(first: 2, after: $after) { totalCount nodes { id } pageInfo { hasNextPage endCursor } }";
    const walk = async (query: string, pick: (data: any) => any, after = null): Promise<string[][]> => {
      const { nodes, pageInfo } = pick(await app.ok(`query ($after: String) ${query}`, { after }));
      return [
        nodes.map((node: any) => node.id),
        ...(pageInfo.hasNextPage ? await walk(query, pick, pageInfo.endCursor) : []),
      ];
    };
    expect(await walk(`{ revisions${page} }`, (data) => data.revisions)).toEqual([
      ids.slice(0, 2),
      ids.slice(2, 4),
      ids.slice(4),
    ]);
    expect(await walk(`{ post(key: {id: 1}) { _history${page} } }`, (data) => data.post._history)).toEqual([
      [ids[0], ids[2]],
      [ids[4]],
    ]);
  });

  test("the changes of a large revision page without a gap or a repeat", async () => {
    const items = range(600).map((n) => `{create: {name: "t${n}"}}`);
    const id = await revise(app, `appendPostTags(key: {id: 2}, items: [${items}])`);
    const seen = [];
    for (let after = null, more = true; more;) {
      const { revision }: any = await app.ok(
        `query ($after: String) { revision(id: ${id}) { changes(first: 170, after: $after) {
          totalCount nodes { kind key item } pageInfo { hasNextPage endCursor } } } }`,
        { after },
      );
      expect(revision.changes.totalCount).toBe(1200);
      seen.push(...revision.changes.nodes.map((node: object) => JSON.stringify(node)));
      ({ endCursor: after, hasNextPage: more } = revision.changes.pageInfo);
    }
    expect([seen.length, new Set(seen).size]).toEqual([1200, 1200]);
    expect(
      await app.ok('{ tag(key: {name: "t300"}) { _history { nodes { changes { totalCount } } } } }'),
    ).toEqual({
      tag: { _history: { nodes: [{ changes: { totalCount: 2 } }] } },
    });
  });

  test("the history of many rows takes as many statements as that of a few", async () => {
    await revise(
      app,
      `appendPostTags(key: {id: 2}, items: [${range(60).map((n) => `{create: {name: "t${n}"}}`)}])`,
    );
    const statements = (first: number) =>
      app.statementsOf(() =>
        app.ok(
          `{ tags(last: ${first}) { nodes { _revision _history { totalCount nodes { changes { nodes { kind } } } } } } }`,
        ),
      );
    expect(await statements(60)).toBe(await statements(2));
  });

  test("recording takes one statement, whatever the number of changes", async () => {
    const items = range(300).map((n) => `{create: {name: "t${n}"}}`);
    const sql = await app.sqlOf(() => revise(app, `appendPostTags(key: {id: 2}, items: [${items}])`));
    expect(sql.filter((text) => text.includes("relata."))).toHaveLength(1);
  });

  test("an update with a stale expectedRevision is a conflict and writes nothing", async () => {
    const id = await revise(app, "removeTagPosts(key: {id: 2}, items: [{id: 1}])");
    const edit = (revision: string) =>
      `updatePost(key: {id: 1}, data: {title: "mine"}, expectedRevision: "${revision}")`;
    const { message } = await app.fails("CONFLICT", `mutation { ${edit("0")} { __typename } }`);
    expect(message).toContain(`This Post is at revision ${id}`);
    expect(await app.column("SELECT title FROM post WHERE id = 1")).toEqual(["first"]);
    await revise(app, edit(id));
    expect(await app.column("SELECT title FROM post WHERE id = 1")).toEqual(["mine"]);
  });

  test("of simultaneous edits that expect one revision, exactly one passes", async () => {
    const edit = (n: number) =>
      `mutation { updatePost(key: {id: 1}, data: {title: "t${n}"}, expectedRevision: 0) { __typename } }`;
    const responses = await Promise.all(range(6).map((n) => app.send(edit(n))));
    const codes = responses.map(({ errors }) => errors?.[0].extensions.code ?? "ok");
    expect(codes.sort()).toEqual([...range(5).map(() => "CONFLICT"), "ok"]);
  });

  test("a payload's _revision is the one that the row has after the commit", async () => {
    const earlier = await revise(app, retitle(2, "earlier"));
    const fields = `a: ${retitle(1, "new")} { post { _revision } } b: ${retitle(2, "earlier")} { post { _revision } }`;
    const shown = (revision: string) => ({
      a: { post: { _revision: revision } },
      b: { post: { _revision: earlier } },
    });
    expect(await app.send(`mutation @dryRun { ${fields} }`)).toEqual({ data: shown("0") });
    const { data, extensions } = await app.send(`mutation { ${fields} }`);
    expect(data).toEqual(shown(extensions.revision));
  });

  test("a bad id, cursor or page size is the client's error, and an unknown id is null", async () => {
    const id = await revise(app, retitle(1, "new"));
    const { revisions } = await app.ok("{ revisions { pageInfo { endCursor } } }");
    for (const query of [
      '{ revision(id: "abc") { id } }',
      '{ revision(id: "-1") { id } }',
      '{ revision(id: "9999999999999999999") { id } }',
      '{ revisions(after: "nonsense") { totalCount } }',
      "{ revisions(first: -1) { totalCount } }",
      `{ revision(id: ${id}) { changes(after: "${revisions.pageInfo.endCursor}") { totalCount } } }`,
      'mutation { deletePost(key: {id: 1}, expectedRevision: "1.5") { __typename } }',
      'mutation { revertRevision(id: "") { __typename } }',
    ]) {
      expect((await app.send(query)).errors[0].extensions.code).toBe("BAD_USER_INPUT");
    }
    await app.fails("LIMIT_EXCEEDED", "{ revisions(first: 1001) { totalCount } }");
    expect(
      await app.ok(String.raw`{ revision(id: 77) { id } revisions(actor: "\u0000") { totalCount } }`),
    ).toEqual({
      revision: null,
      revisions: { totalCount: 0 },
    });
  });

  test("revisions can be listed by actor, however long the name", async () => {
    const long = range(3000)
      .map((n) => n.toString(36))
      .join("");
    for (const actor of [`${long}a`, `${long}b`, `${long}a`]) {
      await app.server.transaction(async (uow: any) => uow.create("Tag", { name: `${Math.random()}` }), {
        actor,
      });
    }
    expect(
      await app.ok("query ($actor: String) { revisions(actor: $actor) { totalCount nodes { id } } }", {
        actor: `${long}a`,
      }),
    ).toEqual({
      revisions: { totalCount: 2, nodes: [{ id: "3" }, { id: "1" }] },
    });
  });
});

test("values are kept as the database stored them, to the last digit", async () => {
  const app = await startApp({
    sql: `CREATE TYPE mood AS ENUM ('so so', 'fine');
      CREATE TABLE sample (id text PRIMARY KEY, big bigint, price numeric(30, 2), at timestamptz, doc jsonb, mood mood, bytes bytea)`,
  });
  try {
    const id = 'line\\nbreak, \\"quoted\\" ☃';
    const revision = await revise(
      app,
      `createSample(data: {id: "${id}", big: "9007199254740993", price: "12345678901234567890.126",
      at: "2024-03-01T12:00:00.000001+02:00", doc: {n: 12345678901234567890}, mood: ${(await app.ok('{ __type(name: "Mood") { enumValues { name } } }')).__type.enumValues[0].name}, bytes: "AAH/"})`,
    );
    const body = await (
      await app.post(
        `{ sample(key: {id: "${id}"}) { _history { nodes { id changes { nodes { after } } } } } }`,
      )
    ).text();
    for (const part of [
      `"id":"${revision}"`,
      `"id":"${id}"`,
      '"big":"9007199254740993"',
      '"price":"12345678901234567890.13"',
      '"at":"2024-03-01T10:00:00.000001Z"',
      '"doc":{"n":12345678901234567890}',
      '"bytes":"AAH/"',
    ]) {
      expect(body).toContain(part);
    }
  } finally {
    await app.close();
  }
});

describe("what is hidden", () => {
  const app = useApp({
    each: true,
    sql: `CREATE TABLE team (id int PRIMARY KEY, name text NOT NULL, secret text DEFAULT 'classified');
      CREATE TABLE player (id serial PRIMARY KEY, name text NOT NULL UNIQUE, team_id int REFERENCES team);
      CREATE TABLE audit (id int PRIMARY KEY, team_id int NOT NULL REFERENCES team ON DELETE CASCADE);
      INSERT INTO team VALUES (1, 'reds'), (2, 'blues'); INSERT INTO player (name, team_id) VALUES ('p', 1); INSERT INTO audit VALUES (1, 2);`,
    config: {
      rules: {
        Team: { fields: { secret: { hidden: true } }, relations: { players: { hidden: true } } },
        Player: { fields: { id: { hidden: true } } },
        Audit: { hidden: true },
      },
    },
  });

  test("hidden fields and hidden entities are left out, and a revert still restores them", async () => {
    const id = await revise(app, "deleteTeam(key: {id: 2})");
    expect(await changesOf(app, id)).toEqual([
      rowChange("DELETE", "Team", { id: 2 }, { id: 2, name: "blues" }, null),
    ]);
    await revise(app, `revertRevision(id: ${id})`);
    expect(await app.rows("SELECT secret, audit.id FROM team JOIN audit ON team_id = team.id")).toEqual([
      ["classified", "1"],
    ]);
  });

  test("a link whose fixed end is hidden is named from the other end, without a hidden key", async () => {
    const id = await revise(app, 'updatePlayer(key: {name: "p"}, data: {team: null})');
    expect(await changesOf(app, id)).toEqual([linkChange("REMOVE", "Player.team", {}, { id: 1 })]);
  });
});
