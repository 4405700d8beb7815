import { once } from "node:events";
import type { ConsumedRevision } from "../../../src";
import { startApp, useApp } from "../../support/app";
import { eventually, gate } from "../../support/waiting";
import { revise, rowChange } from "../helpers";
import { addNote, heldRevision, NOTES } from "./support";

const config = { rules: { Note: { fields: { secret: { hidden: true } } } } };
const app = useApp({ sql: NOTES, config, each: true });

function recorder() {
  const ids: string[] = [];
  return {
    ids,
    handler: (revision: ConsumedRevision) => void ids.push(revision.id),
    gets: (...expected: string[]) => eventually(() => expect(ids).toEqual(expected)),
  };
}

test("a handler gets each revision with its changes, less what is hidden", async () => {
  const got: ConsumedRevision[] = [];
  await app.server.consume("mail", (revision) => got.push(revision));
  await app.ok(`mutation Write { createNote(data: {id: 1, body: "hello"}) { __typename } }`);
  await eventually(() => expect(got).toHaveLength(1));
  expect(got[0]).toEqual({
    id: "1",
    time: expect.stringMatching(/Z$/),
    actor: null,
    operationName: "Write",
    changes: [rowChange("CREATE", "Note", { id: 1 }, null, { id: 1, body: "hello" })],
  });
});

test("a new consumer begins where its server started, or at `since`, and a known one at its place", async () => {
  await addNote(app, 1);
  const later = await startApp({ database: app.database });
  try {
    await addNote(app, 2);
    const [fresh, all, resumed] = [recorder(), recorder(), recorder()];
    const consumer = await later.server.consume("fresh", fresh.handler);
    await later.server.consume("all", all.handler, { since: new Date(0) });
    await fresh.gets("2");
    await all.gets("1", "2");

    await consumer.stop();
    await addNote(app, 3);
    await app.server.consume("fresh", resumed.handler, { since: new Date(0) });
    await resumed.gets("3");
  } finally {
    await later.close();
  }
});

test("a revision that commits late is handled too", async () => {
  const { handler, gets } = recorder();
  await app.server.consume("mail", handler);
  const held = await heldRevision(app);
  await addNote(app, 1);
  await gets("2");
  await held.commit();
  await gets("2", "1");
});

test("a handler that throws is called again, and later revisions wait for it", async () => {
  const { ids, handler, gets } = recorder();
  await app.server.consume("mail", (revision) => {
    if (handler(revision) === undefined && ids.length < 3) throw new Error("The mail server is away.");
  });
  await addNote(app, 1);
  await addNote(app, 2);
  await gets("1", "1", "1", "2");
});

test("one server runs it at a time, and another goes on when that one closes", async () => {
  const other = await startApp({ database: app.database });
  const [first, second] = [recorder(), recorder()];
  await other.server.consume("mail", first.handler);
  await addNote(app, 1);
  await first.gets("1");
  await app.server.consume("mail", second.handler);
  await addNote(app, 2);
  await first.gets("1", "2");
  await other.close();
  await addNote(app, 3);
  await second.gets("3");
});

test("a server that has lost the lease tells its handler, and moves the place no further", async () => {
  const { ids, handler, gets } = recorder();
  const told = gate();
  await app.server.consume("mail", async (revision, { signal }) => {
    handler(revision);
    if (ids.length === 1) await once(signal, "abort").then(told.open);
  });
  await addNote(app, 1);
  await gets("1");
  await app.run("UPDATE relata.consumer SET holder = gen_random_uuid(), held_until = 'infinity'");
  await told.opened;
  // As if that other holder had died.
  await app.run("UPDATE relata.consumer SET held_until = now()");
  await gets("1", "1");
});

test("a handler can write, and carries on after its connections are cut", async () => {
  await app.server.consume("copy", async ({ changes: [{ kind, key }] }) => {
    if (kind !== "CREATE") return;
    await app.server.transaction(async (uow) => uow.update((await uow.get("Note", key))!, { body: "seen" }));
  });
  await app.run(
    `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = '${app.database.role}'`,
  );
  await eventually(() => revise(app, "createNote(data: {id: 1})"));
  await eventually(async () => expect(await app.column("SELECT body FROM note")).toEqual(["seen"]));
});

test("mistakes are named", async () => {
  const consume = app.server.consume as any;
  await consume("mail", () => {});
  await expect(consume("mail", () => {})).rejects.toThrow('already runs a consumer named "mail"');
  await expect(consume("", () => {})).rejects.toThrow("name must be");
  await expect(consume("x")).rejects.toThrow("must be a function");
  await expect(consume("x", () => {}, { since: "today" })).rejects.toThrow("valid Date");
  const plain = await startApp({ database: app.database, config: { history: false } });
  await expect(plain.server.consume("x", () => {}).finally(() => plain.close())).rejects.toThrow(
    "history: false",
  );
});
