import { Entity, PrimaryColumn, ViewColumn, ViewEntity } from "typeorm";
import { EntityRule } from "../../src";
import { useApp } from "../support/app";
import { as, auth, fieldsOf, mutation, revert, revisionOf } from "./support";

describe("a polymorphic association", () => {
  const about = (type: string, inverse?: string) => ({
    fields: ["ownerId"],
    references: type,
    inverse,
    when: { ownerType: type.toLowerCase() },
  });
  const app = useApp({
    each: true,
    sql: `CREATE TYPE kind AS ENUM ('post', 'photo');
      CREATE TABLE post (id int PRIMARY KEY, deleted_at timestamptz, public bool); CREATE TABLE photo (id int PRIMARY KEY);
      CREATE TABLE vote (id serial PRIMARY KEY, owner_type kind NOT NULL, owner_id bigint NOT NULL, weight int, deleted_at timestamptz);
      CREATE TABLE cover (id serial PRIMARY KEY, owner_type kind, owner_id int, UNIQUE (owner_type, owner_id));
      INSERT INTO post VALUES (1, null, true); INSERT INTO photo VALUES (1);
      INSERT INTO vote (owner_type, owner_id, weight) VALUES ('post', 1, 1), ('post', 1, 2), ('photo', 1, 40);
      INSERT INTO cover (owner_type, owner_id) VALUES ('post', 1), ('photo', 1);`,
    config: {
      auth: { ...auth, history: () => true },
      rules: {
        Vote: {
          foreignKeys: { post: about("Post"), photo: about("Photo") },
          softDelete: "deletedAt",
          access: { read: ({ claims }: any) => !claims.guest || { post: { public: { eq: true } } } },
        },
        Cover: { foreignKeys: { post: about("Post"), photo: about("Photo") } },
        Post: { softDelete: "deletedAt", relations: { votes: { orphans: "delete" } } },
      },
    },
  });
  const liveVotes = () => app.column("SELECT id FROM vote WHERE deleted_at IS NULL ORDER BY id");

  test("holds in aggregates and in access rules", async () => {
    const { post } = await app.ok("{ post(key: {id: 1}) { votes { aggregate { count sum { weight } } } } }");
    expect(post.votes.aggregate).toEqual({ count: 2, sum: { weight: "3" } });
    expect((await app.ok("{ votes { totalCount } }", {}, as({ guest: true }))).votes.totalCount).toBe(2);
  });

  test("holds in soft deletion and restoring", async () => {
    await app.ok(mutation("deletePost(key: {id: 1})"));
    expect(await liveVotes()).toEqual(["3"]);
    await app.ok(mutation("restorePost(key: {id: 1})"));
    expect(await liveVotes()).toEqual(["1", "2", "3"]);
  });

  test("holds in a removal by filter", async () => {
    await app.ok(mutation("removePostVotes(key: {id: 1}, where: {weight: {gt: 1}})"));
    expect(await liveVotes()).toEqual(["1", "3"]);
  });

  test("is one-to-one where its columns are unique, and follows a change of key", async () => {
    const covers = () => app.column("SELECT concat(owner_type, owner_id) FROM cover ORDER BY id");
    const revision = await revisionOf(app, "updatePost(key: {id: 1}, data: {cover: {connect: {id: 2}}})");
    expect(await covers()).toEqual(["", "post1"]);
    await app.ok(revert(revision));
    await app.ok(mutation("updatePhoto(key: {id: 1}, data: {id: 8})"));
    expect(await covers()).toEqual(["post1", "photo8"]);
    expect(await app.column("SELECT owner_id FROM vote ORDER BY id")).toEqual(["1", "1", "8"]);
  });
});

describe("default and onUpdate", () => {
  let clock = 0;
  const app = useApp({
    each: true,
    sql: `CREATE TABLE item (id serial PRIMARY KEY, org_id int NOT NULL, name text NOT NULL, stock int, stamp int, UNIQUE (org_id, name));
      CREATE TABLE log (id int PRIMARY KEY, item_id int REFERENCES item);
      INSERT INTO item (org_id, name, stock) VALUES (2, 'a', 0), (1, 'a', 0), (1, 'b', 0);`,
    config: {
      auth,
      rules: {
        Item: {
          fields: {
            orgId: {
              readOnly: true,
              default: ({ claims }: any) => claims.org,
              access: { write: () => false },
            },
            stamp: { onUpdate: () => ++clock, access: { write: () => false } },
          },
        },
        Log: { fields: { id: { default: () => ++clock } } },
      },
    },
  });
  beforeEach(() => (clock = 0));
  const run = (field: string) => app.ok(mutation(field), {}, as({ org: 1 }));
  const items = () => app.column("SELECT concat_ws(':', org_id, name, stock, stamp) FROM item ORDER BY id");

  test("hold in an upsert, and are not bound by the field's access rule", async () => {
    await run(`upsertItem(create: {name: "a"}, update: {stock: 5})`);
    await run(`upsertItem(create: {name: "c"}, update: {stock: 5})`);
    expect(await items()).toEqual(["2:a:0", "1:a:5:1", "1:b:0", "1:c"]);
  });

  test("hold in increments and in edits by filter, with a value for each row", async () => {
    await run("updateItem(key: {id: 1}, increment: {stock: 1})");
    await run("updateManyItems(where: {orgId: {eq: 1}}, data: {logs: {append: [{create: {}}]}}, atMost: 5)");
    expect(await items()).toEqual(["2:a:1:1", "1:a:0", "1:b:0"]);
    expect(await app.column("SELECT id FROM log ORDER BY 1")).toEqual(["2", "3"]);
  });
});

describe("declared keys of several columns", () => {
  const app = useApp({
    sql: `CREATE TABLE shelf (room int, number int, PRIMARY KEY (room, number)); CREATE TABLE reader (id int PRIMARY KEY);
      CREATE TABLE visit (shelf_number int, shelf_room int, reader_id int, note text);
      INSERT INTO shelf VALUES (1, 2); INSERT INTO reader VALUES (1), (2); INSERT INTO visit VALUES (2, 1, 1, 'a'), (2, 1, 1, 'b');
      CREATE MATERIALIZED VIEW room AS SELECT DISTINCT room AS id FROM shelf;`,
    config: {
      rules: {
        Room: { key: ["id"] },
        Shelf: { foreignKeys: { place: { fields: ["room"], references: "Room", inverse: "shelves" } } },
        Visit: {
          foreignKeys: {
            shelf: {
              fields: ["shelfNumber", "shelfRoom"],
              references: "Shelf",
              referencedFields: ["number", "room"],
            },
            reader: { fields: ["readerId"], references: "Reader" },
          },
          junction: ["shelf", "reader"],
        },
      },
    },
  });

  test("join a table with no key at all, and lead to a materialized view", async () => {
    const { room } = await app.ok("{ room(key: {id: 1}) { shelves { nodes { readers { totalCount } } } } }");
    expect(room.shelves.nodes).toEqual([{ readers: { totalCount: 1 } }]);
    await app.ok(mutation("replaceShelfReaders(key: {room: 1, number: 2}, items: [{connect: {id: 2}}])"));
    expect(await app.rows("SELECT * FROM visit")).toEqual([["2", "1", "2", null]]);
    await app.fails("NOT_FOUND", mutation("createShelf(data: {room: 9, number: 1})"));
  });
});

describe("a declared foreign key under row security", () => {
  const app = useApp({
    sql: `CREATE TABLE topic (id int PRIMARY KEY); CREATE TABLE memo (id int PRIMARY KEY, topic_id int, mine bool);
      INSERT INTO topic VALUES (1); INSERT INTO memo VALUES (1, 1, false);
      ALTER TABLE memo ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON memo USING (mine);`,
    config: { rules: { Memo: { foreignKeys: { topic: { fields: ["topicId"], references: "Topic" } } } } },
  });

  test.each(["deleteTopic(key: {id: 1})", "updateTopic(key: {id: 1}, data: {id: 2})"])(
    "does not strand the children that it cannot see: %s",
    async (field) => {
      await app.fails("FORBIDDEN", mutation(field));
      expect(await app.column("SELECT id FROM topic")).toEqual(["1"]);
    },
  );
});

@ViewEntity({ name: "loud_note", synchronize: false })
@EntityRule<LoudNote>({ key: ["id"] })
class LoudNote {
  @ViewColumn() id!: string;
  @ViewColumn() text!: string;
  @ViewColumn() shout!: string;
}

describe("a view's class with a key", () => {
  const app = useApp({
    sql: `CREATE TABLE note (id text PRIMARY KEY, text text); INSERT INTO note VALUES ('n', 'a');
      CREATE VIEW loud_note AS SELECT *, upper(text) AS shout FROM note`,
    config: { entities: [LoudNote] },
  });

  test("is written through, except where it has an expression", async () => {
    expect(await fieldsOf(app, "LoudNoteUpdate")).toEqual(["id", "text"]);
    await app.ok(revert(await revisionOf(app, `updateLoudNote(key: {id: "n"}, data: {text: "b"})`)));
    expect(await app.column("SELECT text FROM note")).toEqual(["a"]);
  });
});

@Entity("tally")
class Tally {
  @PrimaryColumn("int") id!: number;
}

describe("a materialized view", () => {
  const sql = "CREATE MATERIALIZED VIEW tally AS SELECT 1 AS id";
  const declared = useApp({ sql, config: { rules: { Tally: { key: ["id"] } } } });
  const mapped = useApp({ sql, config: { entities: [Tally] } });
  const query = "{ tally(key: {id: 1}) { _revision } }";

  test("has no history under a key rule, and keeps the fields that its class gives it", async () => {
    expect((await declared.send(query)).errors[0].message).toContain("_revision");
    expect(await mapped.ok(query)).toEqual({ tally: { _revision: "0" } });
  });
});
