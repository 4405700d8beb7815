import { startApp, useApp } from "../support/app";
import { useTenantRole } from "./memos";

const role = useTenantRole();

// Boards and tags are common to all. Cards and their tags belong to the organisation in `org_id`.
const tables = `
  CREATE TABLE board (id int PRIMARY KEY, card_count int NOT NULL DEFAULT 0);
  CREATE TABLE card (id int PRIMARY KEY, org_id int NOT NULL DEFAULT 1, board_id int REFERENCES board, position int, UNIQUE (board_id, position));
  CREATE TABLE tag (id int PRIMARY KEY);
  CREATE TABLE card_tag (card_id int REFERENCES card ON DELETE CASCADE, tag_id int REFERENCES tag ON DELETE CASCADE, PRIMARY KEY (card_id, tag_id));
  INSERT INTO board VALUES (1, 4), (2, 2);
  INSERT INTO card VALUES (1, 1, 1, 0), (2, 2, 1, 1), (3, 1, 1, 2), (4, 1, 1, 3), (5, 1, 2, 0), (6, 1, 2, 1);
  INSERT INTO tag VALUES (1), (2);
  INSERT INTO card_tag VALUES (1, 1), (2, 1), (1, 2);
  ALTER TABLE card ENABLE ROW LEVEL SECURITY;
  ALTER TABLE card_tag ENABLE ROW LEVEL SECURITY;
  CREATE POLICY own ON card USING (org_id = 1);
  CREATE POLICY own ON card_tag USING (EXISTS (SELECT FROM card WHERE card.id = card_id));`;

const count = { totals: { cardCount: { count: "cards" } } };
const ordered = { relations: { cards: { position: "position" } } };
const sharedTags = { relations: { tags: { orphans: "delete" } } };
const m = (field: string) => `mutation { ${field} { __typename } }`;
const CARDS =
  "SELECT string_agg(id || '@' || position, ' ' ORDER BY position) FROM card GROUP BY board_id ORDER BY board_id";

describe("where the server's own role is under the policies", () => {
  describe.each([
    ["a total", { Board: count }, "appendBoardCards(key: {id: 1}, items: [{create: {id: 7}}])"],
    ["a list", { Board: ordered }, "deleteCard(key: {id: 1})"],
    ["a shared orphan", { Card: sharedTags }, "removeCardTags(key: {id: 1}, items: [{id: 1}])"],
  ])("%s that a link may be hidden from", (_, rules, edit) => {
    const app = useApp({ sql: tables, config: { rules } });

    test("is refused, with the remedies", async () => {
      expect((await app.fails("FORBIDDEN", m(edit))).message).toMatch(
        /row security may hide.*foreign key.*bypass/,
      );
      expect(await app.column("SELECT count(*) FROM card UNION ALL SELECT count(*) FROM card_tag")).toEqual([
        "6",
        "3",
      ]);
    });

    test("does not keep other edits from working", async () => {
      await app.ok(m("createBoard(data: {id: 3})"));
    });
  });

  describe("and the policy looks only at columns of the foreign key", () => {
    const app = useApp({
      sql: `
        CREATE TABLE board (org_id int, id int, card_count int NOT NULL DEFAULT 0, PRIMARY KEY (org_id, id));
        CREATE TABLE card (id int PRIMARY KEY, org_id int NOT NULL, board_id int NOT NULL, position int, locked bool DEFAULT false,
          FOREIGN KEY (org_id, board_id) REFERENCES board);
        INSERT INTO board VALUES (1, 1, 3), (2, 1, 1);
        INSERT INTO card VALUES (1, 1, 1, 0), (2, 1, 1, 1), (3, 1, 1, 2), (4, 2, 1, 0);
        ALTER TABLE card ENABLE ROW LEVEL SECURITY;
        CREATE POLICY own ON card USING (org_id = 1) WITH CHECK (org_id = 1 AND NOT locked);
        CREATE POLICY also ON card FOR SELECT USING (locked);`,
      config: { rules: { Board: { ...count, ...ordered } } },
      each: true,
    });
    const board = "key: {orgId: 1, id: 1}";
    const order = () =>
      app.column("SELECT id || '@' || position FROM card WHERE org_id = 1 ORDER BY position");

    test("totals and lists are kept", async () => {
      await app.ok(m("deleteCard(key: {id: 1})"));
      await app.ok(m(`moveBoardCards(${board}, item: {id: 3}, to: 0)`));
      expect(await order()).toEqual(["3@0", "2@1"]);
      expect(await app.column("SELECT card_count FROM board ORDER BY org_id")).toEqual(["2", "1"]);
    });

    test.each([
      ["hides rows", "FOR SELECT USING (id <> 3)"],
      ["keeps rows from being renumbered", "FOR UPDATE USING (id <> 3)"],
      ["looks at the whole row", "USING (card::text NOT LIKE '(3,%')"],
    ])("a further policy that %s is noticed", async (_, policy) => {
      await app.run(`CREATE POLICY narrow ON card AS RESTRICTIVE ${policy}`);
      await app.fails("FORBIDDEN", m("deleteCard(key: {id: 1})"));
      expect(await order()).toEqual(["1@0", "2@1", "3@2"]);
    });
  });

  describe("and the owner of a total is hidden", () => {
    const app = useApp({
      sql: `${tables} ALTER TABLE card DISABLE ROW LEVEL SECURITY;
        ALTER TABLE board ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON board USING (id = 2);`,
      config: { rules: { Board: count } },
    });

    test("its items cannot leave it", async () => {
      expect((await app.fails("FORBIDDEN", m("deleteCard(key: {id: 1})"))).message).toMatch(
        /Board that row security/,
      );
    });
  });

  describe("and only the far end of a junction is hidden", () => {
    const app = useApp({
      sql: `${tables} ALTER TABLE card_tag DISABLE ROW LEVEL SECURITY; ALTER TABLE tag ADD uses int;`,
      config: { rules: { Tag: { totals: { uses: { count: "cards" } } } } },
    });

    test("a total is kept unless it has such a link", async () => {
      await app.ok(m("appendTagCards(key: {id: 2}, items: [{connect: {id: 3}}])"));
      await app.fails("FORBIDDEN", m("appendTagCards(key: {id: 1}, items: [{connect: {id: 3}}])"));
      expect(await app.column("SELECT uses FROM tag ORDER BY id")).toEqual([null, "2"]);
    });
  });
});

describe("where only the caller's role is under the policies", () => {
  const sql = `${tables}
    ALTER TABLE card ADD tag_count int;
    DO $$ BEGIN CREATE ROLE ${role}; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
    GRANT ALL ON ALL TABLES IN SCHEMA public TO ${role};
    DO $$ BEGIN EXECUTE format('ALTER ROLE %I BYPASSRLS; GRANT ${role} TO %1$I', current_database()); END $$`;
  const config = {
    auth: { anonymous: true, settings: () => ({ role }) },
    rules: {
      Board: { ...count, ...ordered },
      Card: { ...sharedTags, totals: { tagCount: { count: "tags" } } },
    },
  };
  const app = useApp({ sql, config, each: true });

  test("totals and numbering include the hidden rows, which the caller still does not see", async () => {
    const { appendBoardCards } = await app.ok(
      "mutation { appendBoardCards(key: {id: 1}, items: [{create: {id: 7}}]) { board { cardCount cards { totalCount } } } }",
    );
    expect(appendBoardCards.board).toEqual({ cardCount: 5, cards: { totalCount: 4 } });
    const { deleteCard } = await app.ok("mutation { deleteCard(key: {id: 1}) { changes { entity key } } }");
    expect(deleteCard.changes).not.toContainEqual({ entity: "Card", key: { id: 2 } });
    expect(await app.column(CARDS)).toEqual(["2@0 3@1 4@2 7@3", "5@0 6@1"]);
    expect(await app.column("SELECT card_count FROM board ORDER BY id")).toEqual(["4", "2"]);
  });

  test("an index is refused only in a list that has hidden members", async () => {
    await app.fails("FORBIDDEN", m("moveBoardCards(key: {id: 1}, item: {id: 4}, to: 1)"));
    await app.ok(m("moveBoardCards(key: {id: 2}, item: {id: 6}, to: 0)"));
    expect(await app.column(CARDS)).toEqual(["1@0 2@1 3@2 4@3", "6@0 5@1"]);
  });

  test("a list with hidden members and no room to park them is not renumbered", async () => {
    await app.run("ALTER TABLE card ADD CHECK (position < 4)");
    const bounded = await startApp({ database: app.database, config });
    try {
      await bounded.fails("FORBIDDEN", m("removeBoardCards(key: {id: 1}, items: [{id: 1}])"));
    } finally {
      await bounded.close();
    }
  });

  test("a shared row stays while a hidden link has it, and goes when none has", async () => {
    await app.ok(m("replaceCardTags(key: {id: 1}, items: [])"));
    expect(await app.column("SELECT id FROM tag")).toEqual(["1"]);
    expect(await app.rows("SELECT * FROM card_tag")).toEqual([["2", "1"]]);
  });

  test("a deletion is refused if it would take a hidden link from a total", async () => {
    await app.fails("FORBIDDEN", m("deleteTag(key: {id: 1})"));
    await app.ok(m("deleteTag(key: {id: 2})"));
    expect(await app.column("SELECT tag_count FROM card WHERE id = 1")).toEqual(["1"]);
  });
});
