import { Column, Entity, PrimaryGeneratedColumn } from "typeorm";
import { Field, ObjectType, Query, Resolver } from "type-graphql";
import { FieldRule } from "../../src";
import { startApp, useApp } from "../support/app";
import { as, auth, rule } from "./office";
import { caller, useTenants } from "./routes/tenants";

const m = (field: string, selection = "__typename") => `mutation { it: ${field} { ${selection} } }`;

describe("a member of a tenant", () => {
  const app = useTenants();
  const me = caller(1, "member");
  beforeEach(() => app.reset());

  test("sees their own values, and null for the others'", async () => {
    const query = `{ people { nodes { email salary role } } directories { nodes { email } }
      board(key: {id: 11}) { emails options { key value } } card(key: {id: 11}) { reporterId reporter { id } ownerEmail } }`;
    // Often enough for the operation to be compiled.
    for (let n = 0; n < 12; n++) {
      expect(await app.ok(query, {}, me)).toEqual({
        people: {
          nodes: [
            { email: null, salary: null, role: "admin" },
            { email: "me@1", salary: 100, role: "member" },
            { email: null, salary: null, role: null },
          ],
        },
        directories: { nodes: [{ email: null }, { email: "me@1" }, { email: null }] },
        board: { emails: ["me@1"], options: [{ key: "token", value: null }] },
        card: { reporterId: null, reporter: null, ownerEmail: null },
      });
    }
  });

  test("finds and filters by their own values, and takes the others' for null", async () => {
    const query = `{ person(key: {email: "me@1"}) { id } mine: people(where: {salary: {gt: 0}}) { nodes { id } }
      rest: people(where: {salary: {isNull: true}}) { nodes { id } } }`;
    expect(await app.ok(query, {}, me)).toEqual({
      person: { id: 12 },
      mine: { nodes: [{ id: 12 }] },
      rest: { nodes: [{ id: 11 }, { id: 13 }] },
    });
    await app.ok(m(`updatePerson(key: {email: "me@1"}, data: {email: "new"})`), {}, me);
  });

  test.each([
    ["ASC", [12, 11, 13]],
    ["DESC", [11, 13, 12]],
  ])("pages through every row, by a guarded field %s", async (direction, ids) => {
    const query = `query ($after: String) { people(orderBy: [{salary: ${direction}}], first: 1, after: $after) { edges { cursor node { id } } } }`;
    const seen = [];
    for (let after; ;) {
      const [edge]: any[] = (await app.ok(query, { after }, me)).people.edges;
      if (!edge) break;
      seen.push(edge.node.id);
      after = edge.cursor;
    }
    expect(seen).toEqual(ids);
  });

  test("replaces only what a proxy or a collection shows them", async () => {
    await app.ok(m(`updateBoard(key: {id: 11}, data: {emails: []})`), {}, me);
    expect(await app.column("SELECT id FROM person WHERE board_id = 11 ORDER BY 1")).toEqual(["11", "13"]);
    await app.ok(m(`replacePersonCardsByReporter(key: {id: 11}, items: [])`), {}, me);
    expect(await app.column("SELECT id FROM card WHERE reporter_id = 11")).toEqual(["11"]);
  });

  test("may keep a link that they can see but not set, and delete a row whose fields they cannot", async () => {
    await app.ok(m(`replacePersonCardsByOwner(key: {id: 11}, items: [{connect: {id: 11}}])`), {}, me);
    const { it } = await app.ok(m(`deleteCard(key: {id: 12})`, "changes { kind before }"), {}, me);
    expect(it.changes).toContainEqual({
      kind: "DELETE",
      before: { id: 12, orgId: 1, boardId: 11, position: 1, title: "second", points: 5, ownerId: null },
    });
  });

  test("costs one statement for each rule and entity, whatever the page", async () => {
    const count = (fields: string, headers: Record<string, string>) =>
      app.statementsOf(() => app.ok(`{ people { nodes { ${fields} } } }`, {}, headers));
    expect(await count("email", caller(1, "admin"))).toBe(await count("id", me));
    expect(await count("email salary", me)).toBe((await count("id", me)) + 1);
  });
});

describe("with field rules alone", () => {
  const guard = (name: string) => ({ access: { read: rule(`${name}.read`), write: rule(`${name}.write`) } });
  const app = useApp({
    each: true,
    sql: `CREATE TABLE list (id int PRIMARY KEY, code text UNIQUE, deleted_at timestamptz);
      CREATE TABLE item (id int PRIMARY KEY, list_id int REFERENCES list, list_code text REFERENCES list (code), slot text, position int,
        title text, stamp text, author text, touched text);
      CREATE TABLE tag (id int PRIMARY KEY);
      CREATE TABLE item_tag (item_id int REFERENCES item, tag_id int REFERENCES tag, added_by text, PRIMARY KEY (item_id, tag_id));
      INSERT INTO list VALUES (1, 'abc'); INSERT INTO tag VALUES (1);
      INSERT INTO item VALUES (1, 1, NULL, 'a', 0), (2, 1, NULL, 'b', 1), (3, NULL, NULL, 'a', NULL);`,
    config: {
      auth: { authenticate: auth.authenticate },
      rules: {
        List: {
          softDelete: "deletedAt",
          fields: { code: guard("code"), deletedAt: guard("deletedAt") },
          relations: { itemsByListId: { position: "position", keyBy: "slot" } },
        },
        Item: {
          fields: {
            slot: guard("slot"),
            position: { access: { write: rule("position.write") } },
            stamp: guard("server"),
            author: { ...guard("server"), default: () => "default" },
            touched: { ...guard("server"), onUpdate: () => "touched" },
          },
          beforeUpdate: ({ row }: any) => void (row.stamp = "hook"),
          relations: { tags: { beforeAppend: ({ link }: any) => void (link.addedBy = "hook") } },
        },
        ItemTag: { fields: { addedBy: guard("server") } },
      },
    },
  });

  test("history is closed", async () => {
    await app.fails("FORBIDDEN", "{ revisions { nodes { id } } }", {}, as({}));
  });

  test("hooks, defaults, onUpdate and the server itself need no right", async () => {
    const refused = as({ "server.read": false, "server.write": false });
    await app.ok(m(`createItem(data: {id: 4, tags: [{connect: {id: 1}}]})`), {}, refused);
    const { it } = await app.ok(
      m(`updateItem(key: {id: 4}, data: {title: "new"})`, "changes { after }"),
      {},
      refused,
    );
    expect(it.changes).toEqual([{ after: { title: "new" } }]);
    expect(
      await app.rows("SELECT stamp, author, touched, added_by FROM item JOIN item_tag ON item_id = id"),
    ).toEqual([["hook", "default", "touched", "hook"]]);
    await app.fails("FORBIDDEN", m(`createItem(data: {id: 5, author: "default"})`), {}, refused);
  });

  test("a field that may be written but not read leaves no change to see", async () => {
    const { it } = await app.ok(
      m(`updateList(key: {id: 1}, data: {code: "new"})`, "list { code } changes { kind }"),
      {},
      as({ "code.read": false }),
    );
    expect(it).toEqual({ list: { code: null }, changes: [] });
    expect(await app.column("SELECT code FROM list")).toEqual(["new"]);
  });

  test.each([
    ["NOT_FOUND", "code.read", `updateItem(key: {id: 1}, data: {listCode: "abc"})`],
    ["FORBIDDEN", "deletedAt.write", `deleteList(key: {id: 1})`],
    ["FORBIDDEN", "position.write", `moveListItemsByListId(key: {id: 1}, item: {id: 2}, to: 0)`],
    [
      "FORBIDDEN",
      "slot.read slot.write",
      `appendListItemsByListId(key: {id: 1}, items: [{connect: {id: 3}}])`,
    ],
  ])("%s without %s: %s", async (code, rights, field) => {
    await app.fails(
      code,
      m(field),
      {},
      as(Object.fromEntries(rights.split(" ").map((name) => [name, false]))),
    );
    await app.ok(m(field), {}, as({}));
  });
});

describe("on entity classes", () => {
  @Entity()
  @ObjectType()
  class Account {
    @Field() @PrimaryGeneratedColumn() id!: number;
    @Field() @Column("text") sub!: string;
    @Field()
    @Column("text")
    @FieldRule({ access: { read: ({ claims }) => ({ sub: { eq: claims.sub } }) } })
    email!: string;
  }

  @Resolver()
  class AccountResolver {
    @Query(() => [Account])
    loadedElsewhere() {
      return [
        { id: 1, sub: "ann", email: "ann@example.com" },
        { id: 2, sub: "bob", email: "bob@example.com" },
      ];
    }
  }

  const app = useApp({
    sql: `CREATE TABLE account (id serial PRIMARY KEY, sub text NOT NULL, email text NOT NULL);
      INSERT INTO account (sub, email) VALUES ('ann', 'ann@example.com'), ('bob', 'bob@example.com');`,
    config: {
      auth,
      entities: [Account],
      resolvers: [AccountResolver],
      rules: { Account: { fields: { email: { access: { write: () => false } } } } },
    },
  });

  test("a decorator guards the field, also in what a resolver returns, and the rules option adds to it", async () => {
    const emails = [{ email: null }, { email: "bob@example.com" }];
    expect(
      await app.ok("{ accounts { nodes { email } } loadedElsewhere { email } }", {}, as({ sub: "bob" })),
    ).toEqual({
      accounts: { nodes: emails },
      loadedElsewhere: emails,
    });
    await app.fails(
      "FORBIDDEN",
      m(`updateAccount(key: {id: 2}, data: {email: "new"})`),
      {},
      as({ sub: "bob" }),
    );
  });
});

test("an entity's own rule for a field replaces the one under *", async () => {
  const app = await startApp({
    sql: "CREATE TABLE a (id int PRIMARY KEY, x int); CREATE TABLE b (LIKE a INCLUDING ALL); INSERT INTO a VALUES (1, 1); INSERT INTO b VALUES (1, 1)",
    config: {
      rules: {
        "*": { fields: { x: { access: { read: () => false } } } },
        B: { fields: { x: { access: { write: () => false } } } },
      },
    },
  });
  try {
    expect(await app.ok("{ a(key: {id: 1}) { x } b(key: {id: 1}) { x } }")).toEqual({
      a: { x: null },
      b: { x: 1 },
    });
  } finally {
    await app.close();
  }
});
