import { memos, settings, useTenantRole } from "../../access/memos";
import { startApp, useApp } from "../../support/app";
import { subscribe } from "../../support/subscriptions";
import { rowChange } from "../helpers";
import { auth, BOARDS, people, person } from "./support";

const role = useTenantRole();
const rename = (board: number, name: string) => `updateBoard(key: {id: ${board}}, data: {name: "${name}"})`;

describe("readable history", () => {
  const app = useApp({ ...BOARDS, each: true });
  const { ann, bob, boss, cat, auditor } = people(app);
  const historyOfCard = async (who: typeof ann, id: number) => {
    const { _history } = (await who.ok(`{ card(key: {id: ${id}}) { _history { totalCount nodes { id } } } }`))
      .card;
    expect(_history.totalCount).toBe(_history.nodes.length);
    return _history.nodes.map((node: any) => node.id);
  };

  test("shows the rows and fields that the caller can read, and counts nothing else", async () => {
    const both = await boss.revise(`updateBoard(key: {id: 1}, data: {name: "new", budget: 11})`);
    const secret = await boss.revise("updateBoard(key: {id: 1}, data: {budget: 12})");
    const theirs = await cat.revise("appendCardLabels(key: {id: 2}, items: [{connect: {id: 1}}])");
    const ours = await ann.revise("appendCardLabels(key: {id: 1}, items: [{connect: {id: 1}}])");

    expect([await ann.revisions(), await boss.revisions(), await cat.revisions()]).toEqual([
      [ours, both],
      [ours, secret, both],
      [theirs],
    ]);
    expect(await ann.changes(both)).toEqual([
      rowChange("UPDATE", "Board", { id: 1 }, { name: "ours" }, { name: "new" }),
    ]);
    expect([await ann.changes(secret), await ann.changes(theirs)]).toEqual([null, null]);
    expect(
      (await ann.ok("{ label(key: {id: 1}) { _history(first: 1) { totalCount pageInfo { hasNextPage } } } }"))
        .label._history,
    ).toEqual({ totalCount: 1, pageInfo: { hasNextPage: false } });
    expect(await person(app, { sub: "nobody" }).revisions()).toEqual([]);
    const { errors } = await app.send(
      `{ board(key: {id: 1}, asOf: {revision: ${theirs}}) { name } }`,
      {},
      ann.headers,
    );
    expect(errors[0].extensions.code).toBe("NOT_FOUND");
  });

  test("a cursor of changes does not count the hidden ones", async () => {
    const id = await auditor.revise(rename(2, "x"), rename(1, "y"), "createLabel(data: {id: 2})");
    const page = async (after: string) =>
      (
        await ann.ok(
          `{ revision(id: ${id}) { changes(first: 1 ${after}) { totalCount nodes { entity } pageInfo { hasNextPage endCursor } } } }`,
        )
      ).revision.changes;
    const first = await page("");
    const second = await page(`after: "${first.pageInfo.endCursor}"`);
    expect([first, second]).toMatchObject([
      { totalCount: 2, nodes: [{ entity: "Label" }], pageInfo: { hasNextPage: true } },
      { nodes: [{ entity: "Board" }], pageInfo: { hasNextPage: false } },
    ]);
    expect(Buffer.from(second.pageInfo.endCursor, "base64url").toString()).toBe(`c:${id}:0:2`);
  });

  test("a deleted row is judged by its relations as they stood", async () => {
    const edit = await ann.revise(`updateRemark(key: {id: 1}, data: {author: "ann"})`);
    const deletion = await ann.revise("deleteCard(key: {id: 1})");
    const move = await auditor.revise("updateBoard(key: {id: 1}, data: {orgId: 2})");
    expect([await ann.revisions(), await cat.revisions()]).toEqual([[deletion, edit], [move]]);

    const past = `{ board(key: {id: 1}, asOf: {revision: "0"}) { budget cards { totalCount } } card(key: {id: 1}, asOf: {revision: "0"}) { board { id } remarks { totalCount } } }`;
    expect(await ann.ok(past)).toEqual({ board: null, card: { board: null, remarks: { totalCount: 1 } } });
    expect(await cat.ok(past)).toEqual({ board: { budget: null, cards: { totalCount: 0 } }, card: null });
  });

  test("a deletion is seen by the members of that time, also a soft one", async () => {
    const notice = await ann.revise("deleteNotice(key: {id: 1})");
    await ann.revise("deleteSeat(key: {id: 2})", `createSeat(data: {id: 4, clubId: 1, sub: "cat"})`);
    await ann.revise("deleteClub(key: {id: 2})");
    expect(await bob.revisions(`entity: "Notice"`)).toEqual([notice]);
    expect([await cat.changes(notice), await cat.revisions(`entity: "Notice"`)]).toEqual([null, []]);

    const club = '{ club(key: {id: 2}, asOf: {revision: "0"}) { name } }';
    expect([await ann.ok(club), await bob.ok(club)]).toEqual([{ club: { name: "go" } }, { club: null }]);
  });

  test.each(["the server", "another program"])(
    "a used id shows nothing of the row that %s deleted",
    async (deleter) => {
      const theirs = await cat.revise(`updateCard(key: {id: 2}, data: {title: "secret"})`);
      if (deleter === "the server") await cat.revise("deleteCard(key: {id: 2})");
      else await app.run("DELETE FROM card WHERE id = 2");
      const create = "createCard(data: {id: 2, boardId: 1})";
      expect(await ann.ok(`mutation @dryRun { ${create} { card { _history { totalCount } } } }`)).toEqual({
        createCard: { card: { _history: { totalCount: 0 } } },
      });

      const ours = await ann.revise(create);
      expect([await ann.revisions(), await historyOfCard(ann, 2), await ann.changes(theirs)]).toEqual([
        [ours],
        [ours],
        null,
      ]);
      expect(await ann.ok(`{ card(key: {id: 2}, asOf: {revision: "0"}) { title } }`)).toEqual({ card: null });
      expect(await cat.revisions()).not.toContain(ours);
    },
  );

  test("a row that a revert brings back keeps its history", async () => {
    const deletion = await ann.revise("deleteCard(key: {id: 1})");
    const undo = await ann.revert(deletion);
    expect(await historyOfCard(bob, 1)).toEqual([undo, deletion]);
  });

  test("revisions are filtered by entity and time", async () => {
    const board = await ann.revise(rename(1, "a"));
    const card = await ann.revise(`updateCard(key: {id: 1}, data: {title: "b"})`);
    const link = await bob.revise("createCard(data: {id: 3, boardId: 1})");
    const { time } = (await ann.ok(`{ revision(id: ${card}) { time } }`)).revision;
    for (const who of [ann, auditor]) {
      expect(await who.revisions(`entity: "Board"`)).toEqual([link, board]);
      expect(await who.revisions(`since: "${time}"`)).toEqual([link, card]);
      expect(await who.revisions(`until: "${time}"`)).toEqual([board]);
      expect(await who.revisions(`entity: "Card", actor: "ann"`)).toEqual([card]);
      await who.fails("BAD_USER_INPUT", `{ revisions(entity: "CardLabel") { totalCount } }`);
    }
  });

  test("the feed skips the others' revisions, as a query and as a subscription", async () => {
    const { cursor } = (await ann.ok("{ changeFeed { cursor } }")).changeFeed;
    const stream = subscribe(
      app,
      `subscription { changeFeed(after: "${cursor}") { revision { id changes { nodes { after } } } } }`,
      { headers: ann.headers },
    );
    await cat.revise(rename(2, "x"));
    const id = await boss.revise(`updateBoard(key: {id: 1}, data: {name: "y", budget: 1})`);
    await cat.revise(rename(2, "z"));

    expect((await stream.data()).changeFeed.revision).toEqual({
      id,
      changes: { nodes: [{ after: { name: "y" } }] },
    });
    const page = async (after: string) =>
      (
        await ann.ok(
          `{ changeFeed(after: "${after}", first: 1) { cursor hasMore entries { revision { id } } } }`,
        )
      ).changeFeed;
    const first = await page(cursor);
    expect(first).toMatchObject({ hasMore: false, entries: [{ revision: { id } }] });
    const next = await bob.revise(rename(1, "again"));
    expect((await page(first.cursor)).entries).toEqual([{ revision: { id: next } }]);
    expect((await stream.data()).changeFeed.revision.id).toBe(next);
  });

  test("the feed's cursors do not show whether others have written, and work on any server", async () => {
    const feed = async (who: typeof ann, after?: string) =>
      (
        await who.ok(
          `{ changeFeed${after ? `(after: "${after}")` : ""} { cursor entries { cursor revision { id } } } }`,
        )
      ).changeFeed;
    const { cursor: start } = await feed(ann);
    const quiet = [(await feed(ann)).cursor, (await feed(ann, start)).cursor];
    await cat.revise(rename(2, "x"));
    const cursors = [start, ...quiet, (await feed(ann, start)).cursor];
    expect(new Set(cursors).size).toBe(4);
    expect(new Set(cursors.map(({ length }) => length)).size).toBe(1);

    const id = await ann.revise(rename(1, "y"));
    const other = await startApp({ database: app.database, config: BOARDS.config });
    const pages = await Promise.all(cursors.map((cursor) => feed(people(other).bob, cursor))).finally(() =>
      other.close(),
    );
    const { entries } = await feed(ann, start);
    expect(entries).toMatchObject([{ revision: { id } }]);
    for (const page of pages) expect(page.entries).toEqual(entries);
    expect((await feed(auditor, start)).entries).toHaveLength(2);
    const altered = start.slice(0, -1) + (start.endsWith("A") ? "B" : "A");
    await ann.fails("BAD_USER_INPUT", `{ changeFeed(after: "${altered}") { cursor } }`);
  });

  test("erasing a row takes its former values out of the index", async () => {
    await ann.revise('createLabel(data: {id: 2, name: "personal"})');
    await ann.revise("deleteLabel(key: {id: 2})");
    const indexed = () => app.column("SELECT subject FROM relata.mention WHERE role = 'v' AND block > 0");
    expect(await indexed()).toContainEqual(expect.stringMatching(/:=personal$/));
    await app.server.erase("Label", { id: 2 });
    expect(await indexed()).toEqual([]);
  });

  test("deletions are listed that a server without auth.history recorded", async () => {
    const { database } = app;
    const earlier = await startApp({ database });
    await earlier.ok("mutation { deleteBoard(key: {id: 1}) { __typename } }").finally(() => earlier.close());
    const later = await startApp({ database, config: BOARDS.config });
    const seen = await Promise.all([people(later).ann.revisions(), people(later).cat.revisions()]).finally(
      () => later.close(),
    );
    expect(seen).toEqual([["1"], []]);
  });
});

describe("readable history under row security", () => {
  const app = useApp({ sql: memos(role), config: { auth: { ...settings(role), ...auth } } });

  test("shows the rows that the policies show, and no deleted one", async () => {
    const [one, two] = [1, 2].map((org) => person(app, { sub: `of ${org}`, org }));
    const kept = await one.revise("createMemo(data: {id: 3, orgId: 1})");
    const gone = await one.revise("createMemo(data: {id: 4, orgId: 1})");
    await one.revise("deleteMemo(key: {id: 4})");
    expect([await one.revisions(), await two.revisions()]).toEqual([[kept], []]);
    expect([await one.changes(gone), await two.changes(kept)]).toEqual([null, null]);
    expect(await two.ok(`{ memo(key: {id: 1}, asOf: {revision: "0"}) { id } }`)).toEqual({ memo: null });
  });
});
