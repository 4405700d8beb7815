import { Field, FieldResolver, Int, ObjectType, Query, Resolver, Root } from "type-graphql";
import { ChildEntity, Column, Entity, PrimaryColumn, TableInheritance } from "typeorm";
import { type App, startApp, useApp } from "../support/app";

const encode = (...parts: unknown[]) => Buffer.from(JSON.stringify(parts)).toString("base64url");
const decode = (id: string) => JSON.parse(Buffer.from(id, "base64url").toString());
const node = (app: App, id: string, selection = "", headers?: Record<string, string>) =>
  app.send(`query ($id: ID!) { node(id: $id) { __typename id ${selection} } }`, { id }, headers);
const fieldsOf = async (app: App, type: string) =>
  (await app.ok(`{ __type(name: "${type}") { fields { name } } }`)).__type.fields.map(
    ({ name }: any) => name,
  );

describe("keys", () => {
  const app = useApp({
    sql: `
      CREATE TYPE suit AS ENUM ('of hearts', 'of clubs');
      CREATE TABLE huge (id bigint PRIMARY KEY);
      CREATE TABLE odd (a text, b timestamptz, c numeric, d bytea, e suit, f uuid, g date, h char(3), i boolean, j jsonb,
        PRIMARY KEY (a, b, c, d, e, f, g, h, i, j));
      CREATE TABLE account (id int PRIMARY KEY, email text NOT NULL UNIQUE, nick text UNIQUE,
        handle text NOT NULL UNIQUE DEFERRABLE, deleted_at timestamptz);
      CREATE TABLE patient (id int PRIMARY KEY, ssn text NOT NULL UNIQUE, ward int);
      CREATE TABLE membership (huge_id bigint REFERENCES huge, account_id int REFERENCES account, role text,
        id int PRIMARY KEY DEFAULT 7, UNIQUE (huge_id, account_id));
      CREATE TABLE vault (id int PRIMARY KEY);
      CREATE VIEW tally AS SELECT 1 AS id;
      INSERT INTO huge VALUES (9007199254740992), (9007199254740993);
      INSERT INTO odd VALUES ('"é",\\', '2030-01-31 09:30:00.123456+02', 1.50, '\\x00ff', 'of clubs', gen_random_uuid(),
        '2030-01-31', 'x', false, '[9007199254740993]');
      INSERT INTO account VALUES (4711, 'a@example.com', 'ann', 'ann1'), (4712, 'b@example.com', NULL, 'bob1'), (4713, 'c@example.com', NULL, 'cat1');
      INSERT INTO patient VALUES (1, 'p', 0), (2, 'q', 0);
      INSERT INTO membership VALUES (9007199254740992, 4711, 'guest');
      INSERT INTO vault VALUES (1);`,
    config: {
      relay: true,
      auth: { authenticate: () => ({}), history: () => true },
      rules: {
        Account: {
          softDelete: "deletedAt",
          fields: { id: { hidden: true }, email: { access: { read: () => true } } },
        },
        Patient: { fields: { id: { hidden: true }, ssn: { access: { read: () => true } } } },
        Vault: { hidden: true },
      },
    },
  });
  const deletedBy = async (field: string) =>
    (await app.ok(`mutation { it: ${field} { deletedIds } }`)).it.deletedIds.map(decode);

  test.each(["huges", "odds", "accounts", "memberships"])(
    "each of the %s is found by its id",
    async (list) => {
      const { nodes } = (await app.ok(`{ ${list} { nodes { __typename id } } }`))[list];
      expect(new Set(nodes.map(({ id }: any) => id)).size).toBe(Math.max(1, nodes.length));
      for (const each of nodes) expect(await node(app, each.id)).toEqual({ data: { node: each } });
    },
  );

  test("the nodes of one query are read together", async () => {
    const fields = ["2", "3", "4"].map(
      (n) => `n${n}: node(id: "${encode("Huge", [`900719925474099${n}`])}") { id }`,
    );
    expect(await app.statementsOf(() => app.ok(`{ ${fields.join(" ")} }`))).toBe(1);
  });

  test("with a hidden primary key, an id is made of a key that is neither guarded nor nullable", async () => {
    const { account } = await app.ok(`{ account(key: {nick: "ann"}) { id } }`);
    expect(decode(account.id)).toEqual(["Account", ["ann1"]]);
    expect((await node(app, encode("Account", [4711]))).data).toEqual({ node: null });
  });

  test("a type with no key that all may see has no id, and its rows' revisions are still told apart", async () => {
    expect(await fieldsOf(app, "Patient")).not.toContain("id");
    expect(await fieldsOf(app, "Tally")).toEqual(["rowId"]);
    await app.ok("mutation { updateManyPatients(where: {}, data: {ward: 1}, atMost: 2) { deletedIds } }");
    const { patients } = await app.ok("{ patients { nodes { _history { nodes { id rowId } } } } }");
    const [first, second] = patients.nodes.map(({ _history }: any) => _history.nodes[0]);
    expect(first.rowId).toBe(second.rowId);
    expect(first.id).not.toBe(second.id);
  });

  test.each([
    ["an empty text", ""],
    ["a plain key", "1"],
    ["no JSON", "bm8gSlNPTg"],
    ["a damaged id", `${encode("Huge", ["1"])}!`],
    ["an unknown type", encode("Nothing", [1])],
    ["a hidden type", encode("Vault", [1])],
    ["a type that is no Node", encode("Patient", [])],
    ["too many values", encode("Huge", ["1", "2"])],
    ["a null", encode("Huge", [null])],
    ["a value of the wrong type", encode("Huge", [{ gt: 0 }])],
    ["a value out of range", encode("Membership", [2 ** 40])],
    ["a NUL character", encode("Account", ["\0"])],
    ["a moment that is none", encode("Huge", ["1"], { time: "soon" })],
    ["a moment of the wrong shape", encode("Huge", ["1"], 5)],
    ["a revision with no number", encode("Revision", [])],
    ["a revision with a bad number", encode("Revision", ["x"])],
  ])("%s is bad input", async (_, id) => {
    expect(await node(app, id)).toMatchObject({
      data: { node: null },
      errors: [{ extensions: { code: "BAD_USER_INPUT" } }],
    });
  });

  test("deletedIds has a junction's row that a removal took", async () => {
    const removal = `removeHugeAccounts(key: {rowId: "9007199254740992"}, items: [{handle: "ann1"}])`;
    expect(await deletedBy(removal)).toEqual([["Membership", [7]]]);
  });

  test("deletedIds has the id that a row gave up with its key", async () => {
    expect(await deletedBy(`updateAccount(key: {handle: "bob1"}, data: {nick: "bob"})`)).toEqual([]);
    expect(await deletedBy(`updateAccount(key: {handle: "bob1"}, data: {handle: "bob2"})`)).toEqual([
      ["Account", ["bob1"]],
    ]);
    expect(await deletedBy(`updateHuge(key: {rowId: "9007199254740993"}, data: {rowId: 5})`)).toEqual([
      ["Huge", ["9007199254740993"]],
    ]);
  });

  test("a soft-deleted row is no node until it is restored", async () => {
    const id = encode("Account", ["cat1"]);
    expect(await deletedBy(`deleteAccount(key: {handle: "cat1"})`)).toEqual([decode(id)]);
    expect(await node(app, id)).toEqual({ data: { node: null } });
    expect(await deletedBy(`restoreAccount(key: {handle: "cat1"})`)).toEqual([]);
    expect((await node(app, id)).data.node.id).toBe(id);
  });
});

describe("history", () => {
  const app = useApp({
    sql:
      "CREATE TABLE note (id int PRIMARY KEY, body text); INSERT INTO note VALUES (1, 'a'), (2, 'a');" +
      ["a", "ab", "abc"]
        .map(
          (table) =>
            `CREATE TABLE ${table} (email text PRIMARY KEY); INSERT INTO ${table} VALUES ('${table}.é@example.com');`,
        )
        .join(""),
    config: {
      relay: true,
      auth: {
        authenticate: ({ headers }: any) => ({ history: headers["x-history"] !== "no" }),
        history: ({ claims }: any) => claims.history,
      },
    },
  });
  const write = (body: string) =>
    app.send(`mutation { updateManyNotes(where: {}, data: {body: "${body}"}, atMost: 2) { count } }`);

  test("a revision is a node, with the changes that it had where its id was read", async () => {
    const { revision } = (await write("b")).extensions;
    const { revisions, note } = await app.ok(`{
      revisions(first: 1) { nodes { id rowId } }
      note(key: {rowId: 2}) { _history(first: 1) { nodes { id rowId } } }
    }`);
    const [whole, narrowed] = [revisions.nodes[0], note._history.nodes[0]];
    expect([whole.rowId, narrowed.rowId]).toEqual([revision, revision]);

    const keysIn = async (id: string) => {
      const found = (await node(app, id, "... on Revision { changes { nodes { key } } }")).data.node;
      expect(found.id).toBe(id);
      return found.changes.nodes.map(({ key }: any) => key.rowId);
    };
    expect([await keysIn(whole.id), await keysIn(narrowed.id)]).toEqual([[1, 2], [2]]);
  });

  test("a revision's id serves where its number does", async () => {
    await write("c");
    const [{ id, rowId }] = (await app.ok("{ revisions(first: 1) { nodes { id rowId } } }")).revisions.nodes;
    await app.ok(`mutation { revertRevision(id: "${id}") { deletedIds } }`);
    expect(
      await app.ok(
        `{ revision(id: "${id}") { rowId } note(key: {rowId: 1}, asOf: {revision: "${id}"}) { body } }`,
      ),
    ).toEqual({ revision: { rowId }, note: { body: "c" } });
    expect(await app.column("SELECT body FROM note WHERE id = 1")).not.toEqual(["c"]);
  });

  // The length of the type's name decides how the key is cut into base64's groups.
  test.each([
    ["A", "a"],
    ["Ab", "ab"],
    ["Abc", "abc"],
  ])("erasing a row of %s reaches a stored response that has only its id", async (type, field) => {
    const email = `${field}.é@example.com`;
    const touch = `mutation { update${type}(key: {email: "${email}"}, data: {}) { ${field} { id } } }`;
    await app.ok(touch, {}, { "idempotency-key": type });
    expect(await app.server.erase(type, { email })).toMatchObject({ responses: 1 });
  });

  test("the id of a past row holds the time that was asked for, and needs the right to history", async () => {
    await write("d");
    const time = JSON.parse((await app.column("SELECT to_json(clock_timestamp())"))[0]!);
    await write("e");
    const { id } = (await app.ok(`{ note(key: {rowId: 1}, asOf: {time: "${time}"}) { id } }`)).note;
    expect(decode(id)).toEqual(["Note", [1], { time }]);
    expect((await node(app, id, "... on Note { body }")).data.node).toMatchObject({ id, body: "d" });

    for (const closed of [id, encode("Revision", ["1"])]) {
      expect((await node(app, closed, "", { "x-history": "no" })).errors[0].extensions.code).toBe(
        "FORBIDDEN",
      );
    }
  });
});

describe("entity classes", () => {
  @ObjectType({ isAbstract: true } as object)
  abstract class Keyed {
    @Field(() => Int) @PrimaryColumn("int") id!: number;
  }

  @Entity()
  @TableInheritance({ column: { type: "text", name: "type" } })
  class Animal {
    @PrimaryColumn("int") id!: number;
  }

  @ChildEntity("hen")
  class Hen extends Animal {
    @Column("int") eggs!: number;
  }

  @ObjectType()
  @Entity()
  class Barn extends Keyed {}

  const obscured = { from: (n: number) => `t${n * 7}`, to: (text: string) => Number(text.slice(1)) / 7 };

  @Entity()
  class Ticket {
    @PrimaryColumn("int", { transformer: obscured }) id!: string;
  }

  @Resolver(() => Barn)
  class Barns {
    @Query(() => Barn) loadedElsewhere() {
      return Object.assign(new Barn(), { id: 1 });
    }
    @FieldResolver(() => Int) twice(@Root() barn: Barn) {
      return barn.id * 2;
    }
  }

  const app = useApp({
    sql: `CREATE TABLE animal (id int PRIMARY KEY, type text NOT NULL, eggs int); INSERT INTO animal VALUES (1, 'hen', 3);
      CREATE TABLE barn (id int PRIMARY KEY); INSERT INTO barn VALUES (1);
      CREATE TABLE ticket (id int PRIMARY KEY); INSERT INTO ticket VALUES (6);`,
    config: { relay: true, entities: [Animal, Hen, Barn, Ticket], resolvers: [Barns] },
  });

  test("a subtype and its interface are nodes, in a compiled operation too", async () => {
    const { id } = (await app.ok("{ animal(key: {rowId: 1}) { id } }")).animal;
    for (let run = 0; run < 3; run++) {
      expect((await node(app, id, "... on Animal { rowId } ... on Hen { eggs }")).data).toEqual({
        node: { __typename: "Hen", id, rowId: 1, eggs: 3 },
      });
    }
    expect(
      (await app.ok("mutation { deleteAnimal(key: {rowId: 1}) { deletedIds _typenames } }")).deleteAnimal,
    ).toEqual({
      deletedIds: [id],
      _typenames: ["Hen", "AnimalConnection", "RevisionConnection"].map((__typename) => ({ __typename })),
    });
  });

  test("resolvers keep the property id, and an object that they loaded has the same global id", async () => {
    const { loadedElsewhere, barn } = await app.ok(
      "{ loadedElsewhere { id rowId twice } barn(key: {rowId: 1}) { id rowId twice } }",
    );
    expect(barn).toEqual({ id: encode("Barn", [1]), rowId: 1, twice: 2 });
    expect(loadedElsewhere).toEqual(barn);
  });

  test("an id holds what a transformer shows, and not what is stored", async () => {
    const [{ id }] = (await app.ok("{ tickets { nodes { id } } }")).tickets.nodes;
    expect(decode(id)).toEqual(["Ticket", ["t42"]]);
    expect((await node(app, id)).data.node.id).toBe(id);
  });
});

describe("the application's code, in a reflected model", () => {
  @ObjectType("Note")
  class Note {
    @Field(() => Int) id!: number;
  }

  @Resolver(() => Note)
  class Notes {
    @Query(() => Note) loadedElsewhere() {
      return { id: 1 };
    }
    @FieldResolver(() => Int) twice(@Root() note: Note) {
      return note.id * 2;
    }
  }

  const seen: unknown[] = [];
  const hooks = { beforeDelete: ({ row }: any) => void seen.push([row.id, row.rowId]) };
  const app = useApp({
    sql: `CREATE TABLE note (id int PRIMARY KEY, owner text); INSERT INTO note VALUES (1), (2), (3);
      CREATE TABLE blob (id bytea PRIMARY KEY); INSERT INTO blob VALUES ('abc');`,
    config: {
      relay: true,
      resolvers: [Notes],
      auth: { authenticate: () => ({}) },
      rules: { Note: { ...hooks, access: { read: () => ({ id: { ne: 3 } }) } }, Blob: hooks },
    },
  });

  test("resolvers and access rules keep the name id", async () => {
    const first = { id: encode("Note", [1]), rowId: 1, twice: 2 };
    expect(
      await app.ok(
        "{ loadedElsewhere { id rowId twice } notes(first: 1) { totalCount nodes { id rowId twice } } }",
      ),
    ).toEqual({ loadedElsewhere: first, notes: { totalCount: 2, nodes: [first] } });
  });

  test("hooks and the unit of work have both names", async () => {
    await app.server.transaction(async (uow) => {
      await uow.create("Note", { id: 4 });
      await uow.delete((await uow.get("Note", { id: 2 }))!);
      await uow.delete((await uow.get("Blob", { rowId: "YWJj" }))!);
    });
    expect(seen).toEqual([
      [2, 2],
      ["YWJj", "YWJj"],
    ]);
    expect(await app.column("SELECT id FROM note ORDER BY id")).toEqual(["1", "3", "4"]);
  });
});

describe("names", () => {
  const sql = `CREATE TABLE node (id int PRIMARY KEY, row_id int); INSERT INTO node VALUES (1, 2);
    CREATE TABLE leaf (id int PRIMARY KEY, code text); INSERT INTO leaf VALUES (3, 'x');`;
  const app = useApp({
    sql,
    config: { relay: true, history: false, rules: { Leaf: { fields: { id: { name: "databaseId" } } } } },
  });

  test("a table named node gives way, a column row_id keeps its name, and a rule can choose another", async () => {
    expect(
      await app.ok("{ nodeRecords { nodes { id idColumn rowId } } leaf(key: {databaseId: 3}) { id } }"),
    ).toEqual({
      nodeRecords: { nodes: [{ id: encode("NodeRecord", [1]), idColumn: 1, rowId: 2 }] },
      leaf: { id: encode("Leaf", [3]) },
    });
  });

  test("without history, no id names a revision or a past row", async () => {
    for (const id of [encode("Revision", ["1"]), encode("Leaf", [3], { revision: "0" })]) {
      expect((await node(app, id)).errors[0].extensions.code).toBe("BAD_USER_INPUT");
    }
  });

  test("a rule cannot take the name id", async () => {
    const config = { relay: true, rules: { Leaf: { fields: { code: { name: "id" } } } } };
    await expect(startApp({ database: app.database, config })).rejects.toThrow(
      'Leaf.code cannot be named "id", because id is taken by the option relay',
    );
  });
});
