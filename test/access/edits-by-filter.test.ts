import { useApp } from "../support/app";
import { as, but, everything, only, useOffice } from "./office";

const mutation = (field: string, selection = "__typename") => `mutation { a: ${field} { ${selection} } }`;

describe("under access rules", () => {
  const app = useOffice(
    { "Task.labels": { beforeAppend: ({ owner, uow }: any) => uow.reference(owner, "assignee").load() } },
    { Project: { softDelete: { field: "deletedAt", list: true, purge: true } } },
  );
  const RENAME = mutation(
    `updateManyTasks(where: { projectId: { eq: 1 } }, data: { title: "x" }, atMost: 2)`,
    "count",
  );

  test("rows that the caller cannot read neither match nor count against atMost", async () => {
    expect(await app.ok(RENAME, {}, as({ "Task.read": but(2) }))).toEqual({ a: { count: 2 } });
    expect(await app.column("SELECT id FROM task WHERE title = 'x' ORDER BY id")).toEqual(["1", "3"]);
  });

  test.each([
    [RENAME, { "Task.read": but(2), "Task.update": but(3) }],
    [RENAME, { "Task.read": but(2), "Task.update": { title: { ne: "x" } } }],
    [mutation("deleteManyNotes(where: {}, atMost: 9)"), { "Note.delete": only(1) }],
    [mutation("removeTaskNotes(key: { id: 1 }, where: {})"), { "Note.delete": only(1) }],
    [mutation("removeTaskLabels(key: { id: 1 }, where: {})"), { "Label.update": only(1) }],
    [mutation(`upsertLabel(create: { name: "red" }, update: { name: "x" })`), { "Label.update": false }],
    [mutation(`upsertLabel(create: { name: "new" })`), { "Label.create": false }],
    [mutation("purgeProject(key: { id: 3 })"), { "Project.delete": but(3) }],
  ])("%s is refused whole for %j", async (operation, verdicts) => {
    const before = await everything(app);
    await app.fails("FORBIDDEN", operation, {}, as(verdicts));
    expect(await everything(app)).toEqual(before);
  });

  test.each([
    [{}, 1],
    [{ "Project.read": but(3) }, 0],
    [{ "Project.update": but(3) }, 0],
    [{ "Project.delete": false }, 0],
  ])("%j lists a deleted row exactly if it may restore it", async (verdicts, listed) => {
    const list = await app.ok("{ deletedProjects { totalCount aggregate { count } } }", {}, as(verdicts));
    expect(list.deletedProjects).toEqual({ totalCount: listed, aggregate: { count: listed } });
    const { data } = await app.send(mutation("restoreProject(key: { id: 3 })"), {}, as(verdicts));
    expect(data ? 1 : 0).toBe(listed);
  });

  test("find shows a caller's resolver what they can read", async () => {
    const found = await app.server.transaction(
      (uow) => uow.find("Task", { where: { labels: { some: { name: { eq: "green" } } } } }),
      { claims: { "Task.read": but(2) } },
    );
    expect(found.map(({ id }) => id)).toEqual([1]);
  });

  test.each([
    `updateManyTasks(where: {}, data: { title: "x", labelNames: ["red", "new"], assignee: { connect: { id: 2 } } }, atMost: 99)`,
    `updateManyProjects(where: {}, data: { options: [{ key: "theme", value: "light" }] }, atMost: 99)`,
    `updateManyProjects(where: {}, data: { members: { append: [{ connect: { id: 1 }, link: { role: "x" } }] } }, atMost: 99)`,
    `updateManyMembers(where: {}, data: { desk: { create: {} } }, atMost: 99)`,
    "deleteManyProjects(where: {}, atMost: 99)",
  ])("the rules cost no statement for each row of %s", async (field) => {
    const everyRule = ["Task", "Label", "Member", "Project", "Setting", "Seat", "Desk"].flatMap((entity) =>
      ["read", "create", "update", "delete"].map((action) => [`${entity}.${action}`, { not: { or: [] } }]),
    );
    const cost = () =>
      app.statementsOf(() =>
        app.ok(
          mutation(field, "changes { kind }").replace("{", "@dryRun {"),
          {},
          as(Object.fromEntries(everyRule)),
        ),
      );
    const grow = (from: number, to: number) =>
      app.run(`INSERT INTO project SELECT n, 'p' || n FROM generate_series(${from}, ${to}) n;
        INSERT INTO member SELECT n, 'm' || n FROM generate_series(${from}, ${to}) n;
        INSERT INTO task SELECT n, 't', n, 0, n FROM generate_series(${from}, ${to}) n;
        INSERT INTO desk SELECT n, n FROM generate_series(${from}, ${to}) n;
        INSERT INTO setting SELECT n, n, 'theme' FROM generate_series(${from}, ${to}) n`);
    await grow(1000, 1002);
    const few = await cost();
    await grow(1003, 1040);
    expect(await cost()).toBe(few);
  });
});

describe("under row security that lets the caller read more than they may write", () => {
  const app = useApp({
    each: true,
    sql: `CREATE TABLE task (id int PRIMARY KEY);
      CREATE TABLE label (id int PRIMARY KEY, name text);
      CREATE TABLE task_label (task_id int REFERENCES task, label_id int REFERENCES label, PRIMARY KEY (task_id, label_id));
      INSERT INTO task VALUES (1); INSERT INTO label VALUES (1), (2); INSERT INTO task_label VALUES (1, 1), (1, 2);
      ALTER TABLE label ENABLE ROW LEVEL SECURITY;
      CREATE POLICY reading ON label FOR SELECT USING (true);
      CREATE POLICY writing ON label FOR UPDATE USING (id = 1);`,
  });

  test("no matching row is skipped in silence", async () => {
    await app.fails(
      "CONSTRAINT_VIOLATION",
      mutation(`updateManyLabels(where: {}, data: { name: "x" }, atMost: 9)`),
    );
    await app.ok(mutation("removeTaskLabels(key: { id: 1 }, where: {})"));
    expect(await app.rows("SELECT * FROM task_label")).toEqual([]);
  });
});
