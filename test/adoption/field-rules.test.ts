import { useApp } from "../support/app";
import { as, auth, fieldsOf, mutation, revert, revisionOf } from "./support";

describe("a default from the claims", () => {
  const access = { read: ({ claims }: any) => claims.all || { orgId: { eq: claims.org } } };
  const app = useApp({
    each: true,
    sql: `CREATE TABLE org (id int PRIMARY KEY); INSERT INTO org VALUES (1), (2);
      CREATE TABLE label (id serial PRIMARY KEY, org_id int NOT NULL REFERENCES org, name text NOT NULL, UNIQUE (org_id, id), UNIQUE (org_id, name));
      CREATE TABLE board (id serial PRIMARY KEY, org_id int NOT NULL REFERENCES org, UNIQUE (org_id, id));
      CREATE TABLE card (id serial PRIMARY KEY, org_id int NOT NULL, board_id int, UNIQUE (org_id, id), FOREIGN KEY (org_id, board_id) REFERENCES board (org_id, id));
      CREATE TABLE card_label (org_id int, card_id int, label_id int, PRIMARY KEY (org_id, card_id, label_id),
        FOREIGN KEY (org_id, card_id) REFERENCES card (org_id, id), FOREIGN KEY (org_id, label_id) REFERENCES label (org_id, id));
      INSERT INTO label (org_id, name) VALUES (2, 'bug'), (1, 'bug'); INSERT INTO board (org_id) VALUES (2);`,
    config: {
      auth,
      rules: {
        "*": {
          access: { read: () => false, create: () => false },
          fields: {
            id: { readOnly: true },
            orgId: { readOnly: true, default: ({ claims }: any) => claims.org },
          },
        },
        Board: { access },
        Label: { access },
        Card: { access, proxies: { labelNames: { relation: "labels", field: "name" } } },
      },
    },
  });
  const member = as({ org: 1 });
  const links = () => app.column("SELECT org_id || ':' || label_id FROM card_label ORDER BY 1");

  test.each([
    `labelNames: ["bug"]`,
    `labels: [{connect: {name: "bug"}}]`,
    `labels: [{connectOrCreate: {name: "bug"}}]`,
  ])("completes a key, and links a parent that the caller cannot read: %s", async (labels) => {
    await app.ok(mutation(`createBoard(data: {cards: [{create: {${labels}}}]})`), {}, member);
    expect(await links()).toEqual(["1:2"]);
  });

  test("completes the key of a query and of a mutation", async () => {
    expect(await app.ok(`{ label(key: {name: "bug"}) { id } }`, {}, member)).toEqual({ label: { id: 2 } });
    await app.ok(mutation(`deleteLabel(key: {name: "bug"})`), {}, member);
    expect(await app.column("SELECT org_id FROM label")).toEqual(["2"]);
  });

  test("costs the same statements for many items as for few", async () => {
    const cost = (count: number) => {
      const names = JSON.stringify(Array.from({ length: count }, (_, n) => `${count}-${n}`));
      return app.statementsOf(() => app.ok(mutation(`createCard(data: {labelNames: ${names}})`), {}, member));
    };
    expect(await cost(30)).toBe(await cost(3));
  });

  test("completes no key when it is undefined", async () => {
    await app.fails("BAD_USER_INPUT", mutation(`deleteLabel(key: {name: "bug"})`), {}, as({ all: true }));
  });

  test("cannot be got round by a link to another tenant's row", async () => {
    const wide = as({ org: 1, all: true });
    await app.fails("BAD_USER_INPUT", mutation("createCard(data: {board: {connect: {id: 1}}})"), {}, wide);
    await app.fails(
      "BAD_USER_INPUT",
      mutation("appendBoardCards(key: {id: 1}, items: [{create: {}}])"),
      {},
      wide,
    );
  });

  test('leaves "*" to the entities with no access rule of their own', async () => {
    expect((await app.ok("{ orgs { totalCount } }", {}, member)).orgs.totalCount).toBe(0);
    expect(await fieldsOf(app, "LabelCreate")).toEqual(["name", "cards"]);
  });
});

describe("default and onUpdate", () => {
  let clock = 0;
  const tick = () => ++clock;
  const seen: unknown[] = [];
  const app = useApp({
    each: true,
    sql: `CREATE TABLE person (id int PRIMARY KEY); INSERT INTO person VALUES (1), (2);
      CREATE TABLE note (id serial PRIMARY KEY, title text, body text, data jsonb, token text NOT NULL UNIQUE, stamp int, deleted_at timestamptz,
        author_id int REFERENCES person, editor_id int REFERENCES person);
      CREATE TABLE star (note_id int REFERENCES note, fan_id int REFERENCES person, given int NOT NULL, PRIMARY KEY (note_id, fan_id));
      CREATE TABLE vote (note_id int REFERENCES note, voter_id int REFERENCES person, weight int, PRIMARY KEY (note_id, voter_id));
      INSERT INTO note (token, data) VALUES ('old', '{"a": 1}');`,
    config: {
      auth,
      context: () => ({ prefix: "t" }),
      rules: {
        Note: {
          softDelete: "deletedAt",
          fields: {
            token: { default: async ({ context }: any) => `${context.prefix}${tick()}` },
            stamp: { onUpdate: tick },
            authorId: { default: ({ claims }: any) => claims.id },
            editorId: { onUpdate: ({ claims }: any) => claims.id },
          },
          relations: { fans: { beforeAppend: ({ link }: any) => void seen.push(link.given) } },
        },
        Star: { fields: { given: { default: tick } } },
        Vote: { fields: { voterId: { readOnly: true, default: ({ claims }: any) => claims.id } } },
      },
    },
  });
  beforeEach(() => (clock = seen.length = 0));
  const stamp = async () => (await app.column("SELECT stamp FROM note WHERE id = 1"))[0];
  const update = (data: string) => `updateNote(key: {id: 1}, data: {${data}})`;

  test("a default runs once for each row, and gives way to a value, a null or a link", async () => {
    const items = `[{create: {}}, {connectOrCreate: {title: "x"}}, {create: {token: "own"}}]`;
    await app.ok(mutation(`appendPersonNotesByAuthor(key: {id: 2}, items: ${items})`), {}, as({ id: 1 }));
    await app.ok(mutation("createNote(data: {})", "createNote(data: {author: null})"), {}, as({ id: 1 }));
    expect(await app.column("SELECT author_id FROM note WHERE id > 1 ORDER BY id")).toEqual([
      "2",
      "2",
      "2",
      "1",
      null,
    ]);
    expect((await app.column("SELECT token FROM note WHERE id > 1")).sort()).toEqual([
      "own",
      "t1",
      "t2",
      "t3",
      "t4",
    ]);
  });

  test("a default fills a junction's row before the link's hooks see it", async () => {
    await app.ok(
      mutation(
        "appendNoteFans(key: {id: 1}, items: [{connect: {id: 1}}, {connect: {id: 2}, link: {given: 7}}])",
      ),
    );
    expect([seen, await app.column("SELECT given FROM star ORDER BY 1")]).toEqual([
      [1, 7],
      ["1", "7"],
    ]);
  });

  test("a junction with one end from a default can still be created", async () => {
    await app.ok(mutation("createVote(data: {noteId: 1})"), {}, as({ id: 2 }));
    expect(await app.column("SELECT voter_id FROM vote")).toEqual(["2"]);
    expect(await fieldsOf(app, "Mutation")).not.toContain("appendNoteVoters");
  });

  test("onUpdate follows columns, links and soft deletion, but not an update that changes nothing", async () => {
    await app.ok(mutation(update("data: {a: 1}, title: null")));
    expect(await stamp()).toBeNull();
    const stamps = [];
    for (const field of [
      update(`title: "a"`),
      update("author: {connect: {id: 1}}"),
      update("stamp: 50"),
      "deleteNote(key: {id: 1})",
    ]) {
      await app.ok(mutation(field));
      stamps.push(await stamp());
    }
    expect(stamps).toEqual(["1", "2", "50", "3"]);
  });

  test("neither runs for a revert, and later stamps are no conflict", async () => {
    const by = async (id: number, data: string) =>
      (await app.send(mutation(update(data)), {}, as({ id }))).extensions.revision;
    const [first, second] = [await by(1, `title: "a"`), await by(2, `body: "b"`)];
    await app.ok(revert(second));
    expect(await app.rows("SELECT stamp, editor_id FROM note")).toEqual([["1", "1"]]);
    await by(2, `body: "c"`);
    await app.ok(revert(first));
    expect(await app.rows("SELECT title, body, stamp, editor_id FROM note")).toEqual([[null, "c", "3", "2"]]);

    await app.run("INSERT INTO star VALUES (1, 1, 40)");
    await app.ok(revert(await revisionOf(app, "replaceNoteFans(key: {id: 1}, items: [])")));
    expect([clock, await app.column("SELECT given FROM star")]).toEqual([3, ["40"]]);
  });
});

describe("a write-only field", () => {
  const app = useApp({
    sql: `CREATE TABLE team (id int PRIMARY KEY); INSERT INTO team VALUES (1);
      CREATE TABLE login (id int PRIMARY KEY, team_id int REFERENCES team, secret text NOT NULL UNIQUE CHECK (secret <> 'weak'))`,
    config: { rules: { Login: { fields: { secret: { writeOnly: true } } } } },
  });

  test("is in the inputs alone", async () => {
    const { __schema } = await app.ok(
      "{ __schema { types { name fields { name } inputFields { name } enumValues { name } } } }",
    );
    const holders = __schema.types.filter(({ name, ...members }: any) =>
      JSON.stringify(members).includes('"secret"'),
    );
    expect(holders.map(({ name }: any) => name).sort()).toEqual(["LoginCreate", "LoginUpdate"]);
  });

  test("is stored and reverted, and is in no change or message", async () => {
    const changes = "changes { before after }";
    const answers = [
      await app.ok(`mutation { createLogin(data: {id: 1, secret: "first-one"}) { ${changes} } }`),
      await app.send(`mutation { updateLogin(key: {id: 1}, data: {secret: "second-one"}) { ${changes} } }`),
      await app.ok("{ revisions { nodes { changes { nodes { before after } } } } }"),
      await app.fails("UNIQUE_VIOLATION", mutation(`createLogin(data: {id: 2, secret: "second-one"})`)),
    ];
    expect(JSON.stringify(answers)).not.toMatch(/-one/);
    await app.ok(revert(answers[1].extensions.revision));
    expect(await app.column("SELECT secret FROM login")).toEqual(["first-one"]);
  });

  test("finds no row for a caller", async () => {
    await app.run("INSERT INTO login VALUES (5, null, 'known')");
    await app.fails(
      "UNIQUE_VIOLATION",
      mutation(`appendTeamLogins(key: {id: 1}, items: [{connectOrCreate: {id: 6, secret: "known"}}])`),
    );
  });
});
