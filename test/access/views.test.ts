import { Column, Entity, PrimaryColumn } from "typeorm";
import { recordingLogger } from "../server/blog";
import { startApp, useApp } from "../support/app";
import { memos, settings, tenant, useTenantRole } from "./memos";

const role = useTenantRole();
const [first, second] = [tenant({ org: 1, sub: "ann" }), tenant({ org: 2, sub: "bob" })];
const access = { read: ({ claims }: any) => ({ orgId: { eq: claims.org } }) };
const adminsAmong = (collection: string) => ({
  read: ({ claims }: any) => ({
    club: { [collection]: { some: { sub: { eq: claims.sub }, admin: { eq: true } } } },
  }),
});
const pins = {
  key: ["id"],
  foreignKeys: { tag: { fields: ["tagId"], references: "Tag" } },
  relations: { tag: { orphans: "delete" } },
};
const auth = { ...settings(role), history: () => "readable" };
const { logger, lines } = recordingLogger();

describe("rows that a view or another table serves too", () => {
  const app = useApp({
    sql: `${memos(role)}
    CREATE TABLE doc (id int PRIMARY KEY, org_id int NOT NULL, archived bool NOT NULL DEFAULT false);
    CREATE VIEW open_doc AS SELECT * FROM doc WHERE NOT archived;
    INSERT INTO doc VALUES (1, 1), (2, 1);
    CREATE TABLE inbox (id int PRIMARY KEY, org_id int NOT NULL);
    CREATE FUNCTION file() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      INSERT INTO doc VALUES (NEW.id, NEW.org_id); DELETE FROM inbox WHERE id = NEW.id; RETURN NULL;
    END $$;
    CREATE TRIGGER file AFTER INSERT ON inbox FOR EACH ROW EXECUTE FUNCTION file();

    CREATE TABLE seat (sub text, org_id int, listed bool, phone text);
    INSERT INTO seat VALUES ('x', 1, false, 'private'), ('x', 2, true, 'theirs'), ('y', 1, true, 'public');

    CREATE VIEW my_memo WITH (security_invoker) AS SELECT * FROM memo;
    CREATE VIEW digest AS SELECT * FROM memo;
    CREATE VIEW outline WITH (security_invoker) AS SELECT id FROM digest;
    CREATE VIEW report AS SELECT * FROM memo;
    CREATE VIEW wrapper AS SELECT * FROM my_memo;
    CREATE MATERIALIZED VIEW snapshot AS SELECT * FROM my_memo WITH NO DATA;
    CREATE TABLE old_memo (PRIMARY KEY (id)) INHERITS (memo);
    CREATE TABLE page (id int PRIMARY KEY, org_id int);
    CREATE TABLE secret_page (PRIMARY KEY (id)) INHERITS (page);

    CREATE TABLE tag (id int PRIMARY KEY);
    CREATE TABLE pin (id int PRIMARY KEY, org_id int, tag_id int);
    ALTER TABLE pin ENABLE ROW LEVEL SECURITY;
    CREATE POLICY own ON pin USING (org_id::text = current_setting('app.org'));
    CREATE VIEW my_pin WITH (security_invoker) AS SELECT * FROM pin;
    INSERT INTO tag VALUES (1), (2);
    INSERT INTO pin VALUES (1, 1, 1), (2, 2, 1), (3, 1, 2);

    CREATE TABLE club (id int PRIMARY KEY);
    CREATE TABLE post (id int PRIMARY KEY, club_id int NOT NULL REFERENCES club, sub text, admin bool);
    CREATE VIEW officer AS SELECT * FROM post WHERE admin;
    INSERT INTO club VALUES (1), (2);
    INSERT INTO post VALUES (1, 1, 'ann', true), (2, 2, 'bob', true);

    CREATE TABLE preference (org text, name text, value text, PRIMARY KEY (org, name));
    CREATE VIEW choice AS SELECT name, value FROM preference WHERE org = current_setting('app.org');
    INSERT INTO preference VALUES ('1', 'token', 'a'), ('2', 'token', 'b');
    GRANT ALL ON ALL TABLES IN SCHEMA public TO ${role};`,
    config: {
      auth,
      logger,
      rules: {
        "*": { access: {} },
        Doc: { access },
        OpenDoc: { key: ["id"], access },
        Inbox: { access },
        Post: { access: adminsAmong("officers") },
        Officer: {
          key: ["id"],
          foreignKeys: { club: { fields: ["clubId"], references: "Club", inverse: "officers" } },
          access: adminsAmong("posts"),
        },
        Report: { access },
        SecretPage: { access },
        Seat: {
          key: ["sub"],
          access,
          fields: { phone: { access: { read: () => ({ listed: { eq: true } }) } } },
        },
        MyPin: pins,
        Choice: { key: ["name"] },
      },
    },
  });

  const edit = (field: string) => `mutation { ${field} { __typename } }`;

  test.each([
    "updateOpenDoc(key: {id: 1}, data: {archived: true, orgId: 2})",
    "createOpenDoc(data: {id: 5, archived: true, orgId: 2})",
    "createInbox(data: {id: 5, orgId: 2})",
  ])("a row that is gone after its write is still judged as it ends up: %s", async (field) => {
    await app.fails("FORBIDDEN", edit(field), {}, first);
    expect(await app.column("SELECT id FROM doc WHERE org_id = 2")).toEqual([]);
  });

  test("such a row passes if its values do", async () => {
    await app.ok(edit("updateOpenDoc(key: {id: 2}, data: {archived: true})"), {}, first);
    await app.ok(edit("createInbox(data: {id: 6, orgId: 1})"), {}, first);
    expect(await app.column("SELECT doc::text FROM doc WHERE id > 1 ORDER BY id")).toEqual([
      "(2,1,t)",
      "(6,1,f)",
    ]);
  });

  test("a row does not pass a rule because another with its declared key does", async () => {
    expect(await app.ok("{ seats { nodes { phone } } }", {}, first)).toEqual({
      seats: { nodes: [{ phone: null }, { phone: "public" }] },
    });
    await app.fails("NOT_FOUND", edit('updateSeat(key: {sub: "x"}, data: {listed: true})'), {}, first);
  });

  test("the history of a view that a class maps as a table shows only the rows that the view gives", async () => {
    @Entity("my_memo")
    class Note {
      @PrimaryColumn("int") id!: number;
      @Column("text", { name: "made_by", nullable: true }) author!: string;
    }
    @Entity("memo")
    class Memo {
      @PrimaryColumn("int") id!: number;
    }
    const other = await startApp({ database: app.database, config: { auth, entities: [Note, Memo] } });
    try {
      await other.ok(edit('updateNote(key: {id: 2}, data: {author: "bob"})'), {}, second);
      const query = '{ revisions(entity: "Note") { nodes { actor } } }';
      expect(await other.ok(query, {}, first)).toEqual({ revisions: { nodes: [] } });
      expect(await other.ok(query, {}, second)).toEqual({ revisions: { nodes: [{ actor: "bob" }] } });
    } finally {
      await other.close();
    }
  });

  test("history does not take one tenant's row for another's that has the same key in a view", async () => {
    await app.ok(edit('updateChoice(key: {name: "token"}, data: {value: "secret"})'), {}, second);
    expect(await app.ok('{ revisions(entity: "Choice") { totalCount } }', {}, first)).toEqual({
      revisions: { totalCount: 0 },
    });
  });

  test("a shared row is no orphan while a policy under a view hides a link to it", async () => {
    await app.fails("FORBIDDEN", edit("deleteMyPin(key: {id: 1})"), {}, first);
    // A server that the policies do not bind can count the links.
    const config = { auth, rules: { MyPin: pins }, databaseUrl: app.database.adminUrl };
    const unbound = await startApp({ database: app.database, config });
    try {
      for (const id of [1, 3]) await unbound.ok(edit(`deleteMyPin(key: {id: ${id}})`), {}, first);
    } finally {
      await unbound.close();
    }
    expect(await app.column("SELECT id FROM tag")).toEqual(["1"]);
  });

  test("the start names the views and inherited tables that serve rows past their rules or policies", () => {
    const warnings = lines.filter(({ level }) => level === 40).map(({ msg }) => msg);
    expect(warnings.filter((text) => /past its row security|INHERITS/.test(text)).sort()).toEqual(
      [
        "Digest: this view",
        "OldMemo: it shares rows with Memo",
        "Outline: this view",
        "Page: it shares rows with SecretPage",
        "Snapshot: this view",
      ].map((text) => expect.stringContaining(text)),
    );
  });

  test.each([
    'createPost(data: {id: 5, clubId: 2, sub: "ann", admin: true})',
    "updatePost(key: {id: 1}, data: {clubId: 2})",
    'createOfficer(data: {id: 5, clubId: 2, sub: "ann", admin: true})',
    "updateOfficer(key: {id: 1}, data: {clubId: 2})",
  ])("a row cannot vouch for itself from a view, or from under one: %s", async (field) => {
    await app.fails("FORBIDDEN", edit(field), {}, first);
  });

  test.each([
    'createPost(data: {id: 6, clubId: 1, sub: "cy", admin: false})',
    'createOfficer(data: {id: 7, clubId: 1, sub: "di", admin: true})',
    'createClub(data: {id: 3, posts: [{create: {id: 8, sub: "ann", admin: true}}]})',
  ])("an admin, and a founder, pass such a rule: %s", async (field) => {
    await app.ok(edit(field), {}, first);
  });
});
