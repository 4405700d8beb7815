import type { Route } from "./table";
import { caller } from "./tenants";

// The routes of a caller for whom `auth.history` gives "readable". Revisions outlast a reset of the tables, so each
// route looks only at what came after its own start, and selects no id or cursor.

const readable = (headers: Record<string, string>) => ({
  "x-claims": JSON.stringify({ ...JSON.parse(headers["x-claims"]), history: "readable" }),
});

/** The admin of the tenant makes a change. The caller's operation may use its $id, and the $time and $cursor before it. */
const after =
  (field: string, operation: string): Route =>
  async (app, t, headers) => {
    const { cursor } = (await app.ok("{ changeFeed { cursor } }", {}, readable(headers))).changeFeed;
    const [time] = await app.column("SELECT to_json(clock_timestamp())");
    const mutation = `mutation { ${field} { __typename } }`.replaceAll("#", String(t));
    const { extensions } = await app.send(mutation, {}, caller(t, "admin"));
    app.baseline = await app.everything();
    const text = operation
      .replaceAll("#", String(t))
      .replace("$id", extensions?.revision ?? "999999")
      .replace("$time", String(time))
      .replace("$cursor", `"${cursor}"`);
    return app.send(text, {}, readable(headers));
  };

const CHANGES = "changes { totalCount nodes { kind entity key relation item before after } }";
const REVISIONS = `{ revisions(since: $time) { totalCount pageInfo { hasNextPage } nodes { ${CHANGES} } } }`;
const REVISION = `{ revision(id: $id) { ${CHANGES} } }`;
const FEED = `{ changeFeed(after: $cursor) { hasMore entries { revision { ${CHANGES} } } } }`;
const REVERT = "mutation { revertRevision(id: $id) { __typename } }";

const RENAME = `updateBoard(key: {id: #1}, data: {name: "new"})`;
const DELETE = "deleteCard(key: {id: #1})";
const RAISE = `updatePerson(key: {id: #1}, data: {salary: 1, role: "new"})`;

// prettier-ignore
export const historyRoutes = {
  readRow: {
    "readable revisions": after(RENAME, REVISIONS),
    "readable revisions of a deletion": after(DELETE, REVISIONS),
    "readable revisions of a soft deletion": after("deleteBoard(key: {id: #2})", REVISIONS),
    "a readable revision": after(DELETE, REVISION),
    "a readable feed": after(DELETE, FEED),
    "a readable past": after(DELETE, `{ card(key: {id: #1}, asOf: {time: $time}) { title labelNames board { name } } }`),
  },
  writeRow: {
    "a readable undo": after(RENAME, REVERT),
    "a readable undo of a deletion": after(DELETE, REVERT),
  },
  readField: {
    "readable revisions": after(RAISE, REVISIONS),
    "a readable revision of a deletion": after(DELETE, REVISION),
    "a readable feed": after(RAISE, FEED),
    "a readable row's history": after(RAISE, `{ person(key: {id: #1}) { _history(first: 1) { nodes { ${CHANGES} } } } }`),
    "a readable past": after(RAISE, `{ person(key: {id: #1}, asOf: {time: $time}) { email salary } }`),
    "a readable past's keys": after(RAISE, `{ person(key: {email: "boss@#"}, asOf: {time: $time}) { id } }`),
    "a readable past's links": after(RAISE, `{ card(key: {id: #1}, asOf: {time: $time}) { reporter { id } } }`),
    "a readable past's views": after(RAISE, `{ board(key: {id: #1}, asOf: {time: $time}) { wellPaid { nodes { id } } bestPaid { id } people { aggregate { sum { salary } } } } }`),
  },
};
