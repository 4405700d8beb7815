import { readFileSync } from "node:fs";
import path from "node:path";
import { Client } from "pg";
import { Database } from "../../../src/database/database";
import { pruneHistory } from "../../../src/history/storage/prune";
import { type App, startApp, useApp } from "../../support/app";
import { createDatabase, runOn } from "../../support/scratch-database";
import { eventually } from "../../support/waiting";
import { revise } from "../helpers";
import { addNote, FEED, feedPage, heldRevision, NOTES, now } from "./support";

const app = useApp({ sql: NOTES, each: true });

async function prune(before = "2999-01-01", forgetConsumers?: string[]) {
  const database = await Database.connect({ url: app.database.url });
  return pruneHistory(database, { before, forgetConsumers }).finally(() => database.close());
}

const refusal = async (after: string, server: App = app) =>
  (await server.fails("BAD_USER_INPUT", FEED, { after })).message;

test("the feed starts from now, and pages by the cursor of a page or of any entry", async () => {
  await addNote(app, 1);
  expect(await feedPage(app)).toMatchObject({ ids: [], hasMore: false });
  const start = await now(app);
  await addNote(app, 2);
  await now(app);
  for (const id of [3, 4]) await addNote(app, id);

  const first = await feedPage(app, start, 2);
  expect(first).toMatchObject({ ids: ["2", "3"], hasMore: true, cursor: first.entries[1].cursor });
  expect(await feedPage(app, first.entries[0].cursor)).toMatchObject({ ids: ["3", "4"], hasMore: false });
  expect(await feedPage(app, start, 0)).toMatchObject({ ids: [], hasMore: true, cursor: start });
  const { cursor } = await feedPage(app, first.cursor);
  expect(await feedPage(app, cursor)).toMatchObject({ ids: [], hasMore: false, cursor });

  await app.fails("LIMIT_EXCEEDED", FEED, { after: start, first: 1001 });
  for (const bad of ["", "12", start.slice(0, -6)]) expect(await refusal(bad)).toContain("not a cursor");
});

test("a revision that commits late holds back no other, and is not skipped", async () => {
  const start = await now(app);
  const held = await heldRevision(app);
  const ids = [];
  let cursor = start;
  // Enough batches for a checkpoint to be passed, if the open transaction did not prevent it.
  for (const id of [1, 2, 3]) {
    await addNote(app, id);
    const page = await feedPage(app, cursor);
    ids.push(...page.ids);
    cursor = page.cursor;
  }
  const beforeCommit = await now(app);
  expect([ids, await held.commit()]).toEqual([["2", "3", "4"], "1"]);
  expect((await feedPage(app, beforeCommit)).ids).toEqual(["1"]);
  expect((await feedPage(app, start)).ids).toEqual(["2", "3", "4", "1"]);
});

test("an id that was rolled back is given up", async () => {
  await app.send("mutation { createGate(data: {id: -1}) { __typename } }");
  let id = 0;
  await eventually(async () => {
    const revision = Number(await addNote(app, ++id));
    await now(app);
    const awaited = await app.column("SELECT awaited FROM relata.feed ORDER BY batch DESC LIMIT 1");
    expect(awaited).toEqual([`{[${revision + 1},)}`]);
  });
  expect(await app.column("SELECT min(id) FROM relata.revision")).toEqual(["2"]);
});

test("readers on two servers get one order, with each revision once and those of a row in order", async () => {
  const other = await startApp({ database: app.database });
  try {
    const rows = [1, 2, 3, 4];
    for (const id of rows) await addNote(app, id);
    const start = await now(app);
    const writing = rows.map(async (id) => {
      const ids = [];
      for (let n = 0; n < 15; n++) {
        ids.push(await revise(n % 2 ? app : other, `updateNote(key: {id: ${id}}, data: {body: "${n}"})`));
      }
      return ids;
    });
    const reading = [0, 1, 2].map(async (turn) => {
      const ids = [];
      for (let cursor = start; ids.length < 60; turn++) {
        const page = await feedPage(turn % 2 ? app : other, cursor, 7);
        ids.push(...page.ids);
        cursor = page.cursor;
      }
      return ids;
    });
    const [order, ...others] = await Promise.all(reading);
    expect(others).toEqual([order, order]);
    for (const ids of await Promise.all(writing)) expect(order.filter((id) => ids.includes(id))).toEqual(ids);
  } finally {
    await other.close();
  }
});

test("a backlog of several batches is numbered before the first cursor is given", async () => {
  await app.run(
    "INSERT INTO relata.revision (blocks, complete) SELECT 0, true FROM generate_series(1, 100001)",
  );
  const start = await now(app);
  expect([await addNote(app, 1)]).toEqual((await feedPage(app, start)).ids);
});

test("nothing is done for the feed until somebody reads it, and a read with no news writes nothing", async () => {
  expect((await app.sqlOf(() => addNote(app, 1))).join()).not.toMatch(/relata\.feed|notify/i);
  await now(app);
  await now(app);
  expect(await app.column("SELECT revisions FROM relata.feed ORDER BY batch")).toEqual(["{}", "{[1,2)}"]);
});

test("a cursor works after a restore that has its past, and is refused after one that has not", async () => {
  await addNote(app, 1);
  const early = await now(app);
  await addNote(app, 2);
  const late = await now(app);
  // As a backup from before the second note, loaded on a server whose transaction ids are lower.
  await app.run(`DELETE FROM relata.feed WHERE batch = 2; DELETE FROM note WHERE id = 2;
    DELETE FROM relata.revision WHERE id = 2; DELETE FROM relata.block WHERE revision = 2;
    ALTER TABLE relata.revision ALTER id RESTART 2; UPDATE relata.feed SET checkpoint_xid = '99999999999'`);
  expect(await refusal(late)).toContain("restored");
  await addNote(app, 3);
  expect((await feedPage(app, early)).ids).toEqual(["2"]);
  expect(await refusal(late)).toContain("restored");
});

test("a cursor that pruning has passed is refused, and one at the cut goes on", async () => {
  const start = await now(app);
  await addNote(app, 1);
  const unread = await now(app);
  await addNote(app, 2);
  await prune();
  for (const cursor of [start, unread]) expect(await refusal(cursor)).toContain("pruned");

  await addNote(app, 3);
  const end = await now(app);
  await prune();
  await addNote(app, 4);
  expect((await feedPage(app, end)).ids).toEqual(["4"]);
  expect(await app.column("SELECT count(*) FROM relata.feed")).toEqual(["2"]);
});

test("pruning stops below a revision that is still being committed", async () => {
  await addNote(app, 1);
  const start = await now(app);
  const held = await heldRevision(app);
  await addNote(app, 2);
  expect(await prune()).toEqual({ revisions: 1, heldBy: "open transaction" });
  await held.commit();
  expect((await feedPage(app, start)).ids).toEqual(["3", "2"]);
});

test("pruning passes a consumer only when it is told to forget it", async () => {
  await addNote(app, 1);
  await (await app.server.consume("mail", () => {}, { since: new Date(Date.now() + 60_000) })).stop();
  await addNote(app, 2);
  expect(await prune()).toEqual({ revisions: 1, heldBy: { consumer: "mail" } });
  await expect(prune(undefined, ["meil"])).rejects.toThrow('Did you mean "mail"?');
  expect(await prune(undefined, ["mail"])).toEqual({ revisions: 1, heldBy: undefined });
});

test("the feed is closed to a caller to whom history is", async () => {
  const closed = await startApp({
    database: app.database,
    config: { rules: { Note: { access: { read: () => true } } } },
  });
  await closed.fails("FORBIDDEN", FEED).finally(() => closed.close());
});

test("what a server of version 1 writes during and after the upgrade is in the feed", async () => {
  const database = await createDatabase();
  await runOn(database.url, readFileSync(path.join(__dirname, "../fixtures/version-1.sql"), "utf8"));
  const released = new Client(database.url);
  const write =
    "INSERT INTO relata.revision (blocks, complete, actor, operation_name, reverts) VALUES (0, true, NULL, NULL, NULL)";
  await released.connect();
  await released.query(`BEGIN; UPDATE list SET name = name; ${write}`);
  const upgraded = await startApp({ database });
  try {
    const start = await now(upgraded);
    await released.query(`COMMIT; ${write}`);
    expect((await feedPage(upgraded, start)).ids).toEqual(["5", "6"]);
    expect(await refusal(await now(app), upgraded)).toContain("another database");
  } finally {
    await released.end();
    await upgraded.close();
    await database.drop();
  }
});
