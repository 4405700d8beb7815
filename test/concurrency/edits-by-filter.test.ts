import { Client } from "pg";
import { startApp, useApp } from "../support/app";
import { eventually } from "../support/waiting";

const app = useApp({
  each: true,
  sql: `
    CREATE TABLE project (id int PRIMARY KEY, name text UNIQUE, visits int NOT NULL DEFAULT 0);
    CREATE TABLE task (id int PRIMARY KEY, project_id int REFERENCES project, done boolean, title text);
    CREATE TABLE flag (task_id int PRIMARY KEY REFERENCES task);
    INSERT INTO project VALUES (1, 'alpha');
    INSERT INTO task VALUES (1, 1, true), (2, 1, true), (3, 1, false);`,
});

const WAITING =
  "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";

/** Sends the mutation while another transaction has done `sql`, which commits once the mutation waits for it. */
async function behind(sql: string, field: string) {
  const other = new Client(app.database.url);
  await other.connect();
  try {
    await other.query(`BEGIN; ${sql}`);
    const response = app.send(`mutation { a: ${field} }`);
    await eventually(async () => expect(await app.column(WAITING)).toHaveLength(1), 10_000);
    await other.query("COMMIT");
    return await response;
  } finally {
    await other.end();
  }
}

const DONE = "{ done: { eq: true } }";
const SWAP = "UPDATE task SET done = NOT done WHERE id IN (2, 3)";
const rename = (where: string, atMost = 9) =>
  `updateManyTasks(where: ${where}, data: { title: "x" }, atMost: ${atMost}) { count }`;
const renamed = () => app.column("SELECT id FROM task WHERE title = 'x' ORDER BY id");

test("the rows are those that match once they are locked", async () => {
  expect((await behind(SWAP, rename(DONE))).data).toEqual({ a: { count: 2 } });
  expect(await renamed()).toEqual(["1", "3"]);
});

test("that holds for a filter on related rows, and for a row that is deleted", async () => {
  await behind(
    "SELECT FROM task WHERE id = 1 FOR UPDATE; INSERT INTO flag VALUES (1); DELETE FROM task WHERE id = 2",
    rename("{ flag: null }"),
  );
  expect(await renamed()).toEqual(["3"]);
});

test("atMost counts the rows that came to match during the wait", async () => {
  const { errors } = await behind("UPDATE task SET done = true", rename(DONE, 2));
  expect(errors[0].extensions.code).toBe("LIMIT_EXCEEDED");
  expect(await renamed()).toEqual([]);
});

test("a deletion and a removal spare the row that has stopped matching", async () => {
  await behind(SWAP, `removeProjectTasks(key: { id: 1 }, where: ${DONE}) { __typename }`);
  expect(await app.column("SELECT id FROM task WHERE project_id = 1")).toEqual(["2"]);
  await behind(SWAP, `deleteManyTasks(where: ${DONE}, atMost: 9) { count }`);
  expect(await app.column("SELECT id FROM task")).toEqual(["3"]);
});

test("an upsert that loses the race to create updates the winner's row", async () => {
  await behind(
    "INSERT INTO project VALUES (2, 'beta')",
    `upsertProject(create: { id: 3, name: "beta" }, update: { visits: 7 }) { __typename }`,
  );
  expect(await app.rows("SELECT id, visits FROM project WHERE name = 'beta'")).toEqual([["2", "7"]]);
});

test("across two servers, every increment counts and every row is claimed once", async () => {
  const second = await startApp({ database: app.database });
  try {
    const send = (field: string) =>
      Promise.all(Array.from({ length: 12 }, (_, n) => [app, second][n % 2].ok(`mutation { a: ${field} }`)));
    await send("updateProject(key: { id: 1 }, increment: { visits: 1 }) { __typename }");
    expect(await app.column("SELECT visits FROM project")).toEqual(["12"]);
    const claims = await send(rename("{ title: { isNull: true } }"));
    expect(claims.reduce((sum, { a }) => sum + a.count, 0)).toBe(3);
  } finally {
    await second.close();
  }
});
