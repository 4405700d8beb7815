import { type App, startApp } from "../support/app";
import { createDatabase, type ScratchDatabase } from "../support/scratch-database";

const sql = `CREATE TABLE note (id serial PRIMARY KEY, body text);
  CREATE TABLE tag (id serial PRIMARY KEY, note_id int REFERENCES note)`;
const auth = { authenticate: (request: any) => ({ sub: decodeURIComponent(request.get("x-user") ?? "") }) };
const as = (actor: string) => ({ "x-user": encodeURIComponent(actor) });
const CREATE =
  "mutation ($body: String) { createNote(data: { body: $body, tags: [{ create: {} }] }) { note { id body } } }";
const BY_ACTOR =
  "query ($actor: String) { revisions(actor: $actor) { totalCount nodes { actor operationName } } }";

describe.each([
  ["LATIN1", "Zoë"],
  ["WIN1251", "Зоя"],
  ["EUC_JP", "花子"],
])("a database in %s", (encoding, native) => {
  let database: ScratchDatabase;
  let app: App;
  beforeAll(async () => {
    database = await createDatabase(sql, undefined, encoding);
    app = await startApp({ database, config: { auth } });
  });
  afterAll(async () => {
    await app.close();
    await database.drop();
  });

  test("records any actor, tells them apart, and gives them back", async () => {
    const actors = [native, "민준", "민서", "🙂", "\\u{bbfc}\\u{c900}", "CORP\\u1234"];
    for (const actor of actors) await app.ok(CREATE, { body: native }, as(actor));
    for (const actor of actors) {
      const { revisions } = await app.ok(BY_ACTOR, { actor });
      expect(revisions).toEqual({ totalCount: 1, nodes: [{ actor, operationName: null }] });
    }
    expect(await app.column("SELECT actor FROM relata.revision ORDER BY id LIMIT 1")).toEqual([native]);
  });

  test("records any operation name", async () => {
    const options = { actor: "job", operationName: "정리" };
    await app.server.transaction((uow: any) => uow.create("Note", {}), options);
    expect((await app.ok(BY_ACTOR, { actor: "job" })).revisions.nodes).toEqual([options]);
  });

  test("replays a response that it cannot hold, under a key that it cannot hold", async () => {
    const mutation =
      "mutation { createNote(data: {}) { note { id } } again: updateNote(key: { id: 900 }, data: {}) { note { _history { nodes { actor } } } } }";
    await app.ok("mutation { createNote(data: { id: 900 }) { __typename } }", {}, as("🙂 민준"));
    const headers = { ...as("민준"), "idempotency-key": "clé-þ" };
    const first = await app.ok(mutation, {}, headers);
    expect(first.again.note._history.nodes).toEqual([{ actor: "🙂 민준" }]);
    expect(await app.ok(mutation, {}, headers)).toEqual(first);
  });

  test("still refuses data that it cannot hold", async () => {
    await app.fails("BAD_USER_INPUT", CREATE, { body: "민준" });
  });
});
