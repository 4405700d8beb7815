import { useApp } from "../../support/app";
import { contents } from "../helpers";
import { BOARDS, people, person } from "./support";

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

  await app.run(`UPDATE relata.block SET content = replace(content::text, '"followed"', '"unknown"')::json`);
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
