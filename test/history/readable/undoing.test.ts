import { useApp } from "../../support/app";
import { installCapture } from "../capture/support";
import { contents } from "../helpers";
import { auth, BOARDS, people, person } from "./support";

describe("undoing one's own revisions", () => {
  const app = useApp({ ...BOARDS, each: true });
  const { ann, bob, boss, cat } = people(app);

  test("a caller undoes their own deletion with its cascade, and nobody else does", async () => {
    const before = await contents(app);
    const deletion = await ann.revise("deleteBoard(key: {id: 1})");
    await bob.cannotRevert("FORBIDDEN", deletion);
    expect(await cat.cannotRevert("NOT_FOUND", deletion)).toBe(
      (await cat.cannotRevert("NOT_FOUND", "999")).replace("999", deletion),
    );
    // The budget comes back with the board, and only an admin may write that.
    await ann.cannotRevert("FORBIDDEN", deletion);

    await person(app, { sub: "ann", org: 1, admin: true }).revert(deletion);
    expect(await contents(app)).toEqual(before);
  });

  test("what followed is undone and redone with the server's authority, unless that was not recorded", async () => {
    const undo = await ann.revert(await ann.revise("deleteCard(key: {id: 1})"));
    expect(await app.column("SELECT author FROM remark")).toEqual(["bob"]);
    const redo = await ann.revert(undo);
    expect(await app.column("SELECT author FROM remark")).toEqual([]);

    await app.run(
      `UPDATE relata.block SET content = replace(content::text, '"followed"', '"unknown"')::json`,
    );
    await ann.cannotRevert("FORBIDDEN", redo);
  });

  test("a hook's edit of the caller's own row needs no right of theirs", async () => {
    await ann.revert(await ann.revise(`updateBoard(key: {id: 1}, data: {name: "stamp me"})`));
    expect(await app.rows("SELECT name, edited_by FROM board WHERE id = 1")).toEqual([["ours", null]]);
  });

  test("what the caller asked for must pass today's rules", async () => {
    const id = await boss.revise(`updateBoard(key: {id: 1}, data: {name: "new", budget: 0})`);
    await person(app, { sub: "boss", org: 1 }).cannotRevert("FORBIDDEN", id);
  });

  test("a caller with no sub has no revisions of their own", async () => {
    const nameless = person(app, { org: 1 });
    await nameless.cannotRevert("FORBIDDEN", await nameless.revise("createLabel(data: {id: 2})"));
  });

  test("a conflict names only the revisions that the caller can see", async () => {
    const id = await ann.revise("createLabel(data: {id: 2})");
    await cat.revise("appendCardLabels(key: {id: 2}, items: [{connect: {id: 2}}])");
    expect(await ann.cannotRevert("CONFLICT", id)).toBe(
      `Revision ${id} cannot be reverted: later changes overlap it. Undo it with ordinary mutations.`,
    );

    const visible = await bob.revise(`updateLabel(key: {id: 2}, data: {name: "new"})`);
    expect(await ann.cannotRevert("CONFLICT", id)).toContain(
      `the later revision ${visible} overlaps it, in Label. `,
    );
  });

  test("another program's revision is seen like any other, and its actor needs the rights for every change", async () => {
    await installCapture(app.database.adminUrl);
    await app.run("BEGIN; SET LOCAL relata.actor = 'ann'; DELETE FROM card WHERE id = 1; COMMIT");
    const [id] = await ann.revisions();
    expect((await ann.changes(id)).filter(({ kind }: any) => kind === "DELETE")).toHaveLength(2);
    expect(await cat.revisions()).toEqual([]);
    await ann.cannotRevert("FORBIDDEN", id);
  });
});

describe("undoing the removal of an orphan", () => {
  const admins = ({ claims }: any) => claims.admin;
  const isMember = ({ claims }: any) => ({ readers: { some: { sub: { eq: claims.sub } } } });
  const app = useApp({
    each: true,
    sql: `
      CREATE TABLE post (id int PRIMARY KEY);
      CREATE TABLE reader (id int PRIMARY KEY, sub text NOT NULL);
      CREATE TABLE post_reader (post_id int REFERENCES post ON DELETE CASCADE, reader_id int REFERENCES reader, PRIMARY KEY (post_id, reader_id));
      CREATE TABLE tag (id int PRIMARY KEY);
      CREATE TABLE post_tag (post_id int REFERENCES post ON DELETE CASCADE, tag_id int REFERENCES tag, PRIMARY KEY (post_id, tag_id));
      CREATE TABLE block (id int PRIMARY KEY, post_id int NOT NULL REFERENCES post, position int NOT NULL);
      INSERT INTO post VALUES (1); INSERT INTO reader VALUES (1, 'ann'); INSERT INTO post_reader VALUES (1, 1);
      INSERT INTO tag VALUES (1); INSERT INTO post_tag VALUES (1, 1); INSERT INTO block VALUES (1, 1, 0), (2, 1, 1);`,
    config: {
      auth,
      rules: {
        Post: {
          access: { read: isMember },
          relations: { tags: { orphans: "delete" }, blocks: { orphans: "delete", position: "position" } },
        },
        Tag: { access: { read: () => true, create: admins, delete: admins } },
        Block: { access: { read: (caller: any) => ({ post: isMember(caller) }), create: admins } },
      },
    },
  });
  const { ann, bob } = people(app);

  test("a shared one comes back with the server's authority", async () => {
    const before = await contents(app);
    await ann.revert(await ann.revise("removePostTags(key: {id: 1}, items: [{id: 1}])"));
    expect(await contents(app)).toEqual(before);
  });

  test("an owned one was the caller's own deletion", async () => {
    await ann.cannotRevert("FORBIDDEN", await ann.revise("removePostBlocks(key: {id: 1}, items: [{id: 1}])"));
  });

  test("those of a deleted owner come back, and so do the links that let the caller read it", async () => {
    const before = await contents(app);
    const id = await ann.revise("deletePost(key: {id: 1})");
    expect([await ann.revisions(`entity: "Block"`), await bob.revisions(`entity: "Block"`)]).toEqual([
      [id],
      [],
    ]);
    await ann.revert(id);
    expect(await contents(app)).toEqual(before);
  });
});
