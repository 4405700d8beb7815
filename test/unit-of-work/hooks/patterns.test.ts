import { useApp } from "../../support/app";
import { mutation } from "./tracker";

const appended: string[] = [];
const app = useApp({
  each: true,
  sql: `
    CREATE TABLE project (id serial PRIMARY KEY, name text NOT NULL, task_count int NOT NULL DEFAULT 0,
      estimate numeric NOT NULL DEFAULT 0, seats int NOT NULL DEFAULT 0);
    CREATE TABLE task (id serial PRIMARY KEY, project_id int REFERENCES project, hours numeric, deleted_at timestamptz,
      weight int NOT NULL DEFAULT 0);
    CREATE TABLE label (id serial PRIMARY KEY, name text NOT NULL UNIQUE, weight int NOT NULL DEFAULT 1, uses int NOT NULL DEFAULT 0);
    CREATE TABLE task_label (task_id int REFERENCES task, label_id int REFERENCES label, PRIMARY KEY (task_id, label_id));
    CREATE TABLE member (id serial PRIMARY KEY, name text NOT NULL);
    CREATE TABLE membership (project_id int REFERENCES project, member_id int REFERENCES member ON DELETE CASCADE,
      role text NOT NULL DEFAULT 'guest', seats int NOT NULL DEFAULT 1, PRIMARY KEY (project_id, member_id));
    CREATE TABLE setting (id serial PRIMARY KEY, project_id int NOT NULL REFERENCES project, key text NOT NULL, value text,
      UNIQUE (project_id, key));
    INSERT INTO project (name, task_count, estimate, seats) VALUES ('alpha', 2, 0.3, 3), ('beta', 0, 0, 0);
    INSERT INTO task (project_id, hours, weight) VALUES (1, 0.1, 3), (1, 0.2, 0), (NULL, 5, 0);
    INSERT INTO label (name, weight, uses) VALUES ('bug', 3, 1), ('ui', 4, 0);
    INSERT INTO task_label VALUES (1, 1);
    INSERT INTO member (name) VALUES ('ann'), ('bob');
    INSERT INTO membership VALUES (1, 1, 'admin', 2), (1, 2, 'guest', 1);
    INSERT INTO setting (project_id, key, value) VALUES (1, 'theme', 'dark'), (1, 'font', 'serif');`,
  config: {
    rules: {
      Project: {
        relations: { settings: { keyBy: "key", orphans: "delete" } },
        proxies: { options: { relation: "settings", field: "value" } },
        views: { admins: { relation: "members", link: { role: { eq: "admin" } } } },
        totals: {
          taskCount: { count: "tasks" },
          estimate: { sum: "tasks", field: "hours" },
          seats: { sum: "members", field: "seats" },
        },
      },
      Task: {
        softDelete: "deletedAt",
        relations: { labels: { beforeAppend: ({ item }: any) => appended.push(item.name) } },
        proxies: {
          labelNames: { relation: "labels", field: "name" },
          projectName: { relation: "project", field: "name" },
        },
        totals: { weight: { sum: "labels", field: "weight" } },
      },
      Label: { totals: { uses: { count: "tasks" } } },
    },
  },
});

const WRONG_TOTALS = `WITH live AS (SELECT * FROM task WHERE deleted_at IS NULL)
  SELECT 'project ' || p::text FROM project p WHERE (task_count, estimate, seats) <> (
    (SELECT count(*) FROM live WHERE project_id = p.id),
    (SELECT coalesce(sum(hours), 0) FROM live WHERE project_id = p.id),
    (SELECT coalesce(sum(seats), 0) FROM membership WHERE project_id = p.id))
  UNION ALL SELECT 'task ' || t::text FROM live t
    WHERE weight <> (SELECT coalesce(sum(weight), 0) FROM label JOIN task_label ON label_id = id WHERE task_id = t.id)
  UNION ALL SELECT 'label ' || l::text FROM label l
    WHERE uses <> (SELECT count(*) FROM live JOIN task_label ON task_id = id WHERE label_id = l.id)`;

test("a list proxy finds or creates its items, and runs the hooks of the links that change", async () => {
  appended.length = 0;
  expect(
    await app.ok(
      `mutation { updateTask(key: { id: 1 }, data: { labelNames: ["bug", "new", "ui", "new"] }) { task { labelNames } } }`,
    ),
  ).toEqual({
    updateTask: { task: { labelNames: ["bug", "ui", "new"] } },
  });
  expect(appended).toEqual(["new", "ui"]);
  await app.server.transaction(async (uow) =>
    uow.update((await uow.get("Task", { id: 1 }))!, { labelNames: ["ui"] }),
  );
  expect(await app.column("SELECT label_id FROM task_label")).toEqual(["2"]);
});

test("a keyed proxy updates, adds and drops entries", async () => {
  const entries = [
    { key: "theme", value: "light" },
    { key: "size", value: null },
  ];
  expect(
    await app.ok(`mutation { updateProject(key: { id: 1 }, data: { options: [{ key: "theme", value: "light" }, { key: "size", value: null }] }) {
      project { options { key value } } } }`),
  ).toEqual({ updateProject: { project: { options: entries } } });
  expect(await app.rows("SELECT id, key, value FROM setting ORDER BY id")).toEqual([
    ["1", "theme", "light"],
    ["3", "size", null],
  ]);
});

test("a proxy of a to-one is null where there is none, and a view follows the link's values", async () => {
  await app.ok(
    mutation(
      `appendProjectMembers(key: { id: 2 }, items: [{ connect: { id: 1 } }, { connect: { id: 2 }, link: { role: "admin" } }])`,
    ),
  );
  expect(
    await app.ok("{ tasks { nodes { projectName } } projects { nodes { admins { nodes { name } } } } }"),
  ).toEqual({
    tasks: { nodes: [{ projectName: "alpha" }, { projectName: "alpha" }, { projectName: null }] },
    projects: { nodes: [{ admins: { nodes: [{ name: "ann" }] } }, { admins: { nodes: [{ name: "bob" }] } }] },
  });
});

describe("kept totals", () => {
  const EDITS = [
    `appendProjectTasks(key: { id: 1 }, items: [{ connect: { id: 3 } }, { create: { hours: "0.7" } }, { create: {} }])`,
    `updateTask(key: { id: 2 }, data: { projectId: 2, hours: 9 })`,
    `updateTask(key: { id: 1 }, data: { hours: null })`,
    `removeProjectTasks(key: { id: 1 }, items: [{ id: 3 }])`,
    `createProject(data: { name: "gamma", tasks: [{ connect: { id: 3 } }], members: [{ connect: { id: 1 } }] })`,
    `updateTask(key: { id: 1 }, data: { labelNames: ["bug", "ui", "new"] })`,
    `deleteTask(key: { id: 1 })`,
    `updateLabel(key: { id: 1 }, data: { weight: 10 })`,
    `restoreTask(key: { id: 1 })`,
    `deleteLabel(key: { id: 2 })`,
    `updateMembership(key: { projectId: 1, memberId: 2 }, data: { seats: 7 })`,
    `deleteMember(key: { id: 1 })`,
  ];

  test("are right after each kind of edit, and after a revert", async () => {
    const revisions = [];
    for (const edit of EDITS) {
      const { errors, extensions } = await app.send(mutation(edit));
      expect([edit, errors, await app.column(WRONG_TOTALS)]).toEqual([edit, undefined, []]);
      revisions.unshift(extensions.revision);
    }
    await app.ok(mutation(`revertRevision(id: ${revisions[0]})`, `revertRevision(id: ${revisions[1]})`));
    expect(await app.column(WRONG_TOTALS)).toEqual([]);
  });

  test("are right after all those edits in one operation", async () => {
    await app.ok(mutation(...EDITS));
    expect(await app.column(WRONG_TOTALS)).toEqual([]);
  });

  test("are exact, and show in the payload", async () => {
    expect(
      await app.ok(
        `mutation { updateTask(key: { id: 3 }, data: { projectId: 1, hours: "0.4" }) { task { project { taskCount estimate } } } }`,
      ),
    ).toEqual({
      updateTask: { task: { project: { taskCount: 3, estimate: "0.7" } } },
    });
  });

  test("are right after concurrent requests", async () => {
    for (let round = 1; round <= 4; round++) {
      await Promise.all(
        [
          `createTask(data: { projectId: 1, hours: 1, labelNames: ["bug", "ui"] })`,
          `updateTask(key: { id: 2 }, data: { projectId: ${1 + (round % 2)} })`,
          `updateTask(key: { id: 2 }, data: { hours: ${round} })`,
          `updateLabel(key: { id: 1 }, data: { weight: ${round} })`,
          `${round % 2 ? "append" : "replace"}LabelTasks(key: { id: 1 }, items: [{ connect: { id: ${2 + (round % 2)} } }])`,
          `${round % 2 ? "delete" : "restore"}Task(key: { id: 1 })`,
        ].map((edit) => app.ok(mutation(edit))),
      );
      expect(await app.column(WRONG_TOTALS)).toEqual([]);
    }
  });
});

test("a copy links the same items without reading them, where no rule needs them", async () => {
  const sql = await app.sqlOf(() =>
    app.server.transaction(async (uow) => uow.copy((await uow.get("Project", { id: 1 }))!)),
  );
  expect(sql.filter((text) => text.includes('"member"'))).toEqual([]);
  expect(await app.column("SELECT member_id FROM membership WHERE project_id = 3 ORDER BY 1")).toEqual([
    "1",
    "2",
  ]);
  expect(await app.column(WRONG_TOTALS)).toEqual([]);
});
