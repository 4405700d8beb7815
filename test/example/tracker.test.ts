import fs from "node:fs";
import path from "node:path";
import { buildSchema, lexicographicSortSchema, printSchema } from "graphql";
import { graphiqlTabs } from "../../example/graphiql-tabs";
import config from "../../example/relata.config";
import { schemaOf } from "../schema/introspect";
import { useApp } from "../support/app";
import { subscribe } from "../support/subscriptions";

const app = useApp({ config, each: true });

const totals = "SELECT task_count, total_hours FROM project ORDER BY id";
const trueTotals = `SELECT count(task.id), coalesce(sum(hours), 0) FROM project
  LEFT JOIN task ON project_id = project.id GROUP BY project.id ORDER BY project.id`;

test("schema.graphql is the schema that the example serves; `npm run schema` rewrites it", async () => {
  const committed = buildSchema(fs.readFileSync(path.join(__dirname, "../../schema.graphql"), "utf8"));
  expect(printSchema(lexicographicSortSchema(committed))).toBe(
    printSchema(lexicographicSortSchema(await schemaOf(app))),
  );
});

test("a resolver that reads through the unit of work refuses a row of the past", async () => {
  const { errors } = await app.send(
    `{ project(key: { name: "Website" }, asOf: { time: "2999-01-01T00:00:00Z" }) { progress } }`,
  );
  expect(errors).toMatchObject([
    { message: expect.stringMatching(/Project.*asOf/), extensions: { code: "BAD_USER_INPUT" } },
  ]);
});

test("the seed reads back through every kind of field", async () => {
  expect(
    await app.ok(`{ project(key: { name: "Website" }) {
      taskCount totalHours progress settingValues { key value } admins { nodes { name } }
      members { edges { link { role } node { name } } }
      tasks(first: 1) { nodes {
        id position labelNames assigneeName subtasks { nodes { title } } comments { nodes { author { name } } }
        attachments { nodes { __typename title ... on LinkAttachment { url } ... on NoteAttachment { text } } } } } } }`),
  ).toEqual({
    project: {
      taskCount: 3,
      totalHours: 9,
      progress: 1 / 3,
      settingValues: [{ key: "theme", value: "dark" }],
      admins: { nodes: [{ name: "Project lead" }] },
      members: {
        edges: [
          { link: { role: "admin" }, node: { name: "Project lead" } },
          { link: { role: "editor" }, node: { name: "Designer" } },
        ],
      },
      tasks: {
        nodes: [
          {
            id: 1,
            position: 0,
            labelNames: ["design"],
            assigneeName: "Designer",
            subtasks: { nodes: [{ title: "Choose a headline" }] },
            comments: { nodes: [{ author: { name: "Project lead" } }] },
            attachments: {
              nodes: [
                { __typename: "LinkAttachment", title: "Style guide", url: "https://example.com/style" },
                { __typename: "NoteAttachment", title: "Tone", text: "Plain and friendly." },
              ],
            },
          },
        ],
      },
    },
  });
  expect(await app.rows(totals)).toEqual(await app.rows(trueTotals));
});

test("a task needs only a title", async () => {
  expect(
    await app.ok(
      'mutation { createTask(data: { title: "Later" }) { task { id project { id } assigneeName } } }',
    ),
  ).toEqual({
    createTask: { task: { id: 7, project: null, assigneeName: null } },
  });
  expect(await app.rows("SELECT title, position FROM task WHERE id = 7")).toEqual([["Later", null]]);
});

test("labels and settings can be written as plain values", async () => {
  await app.ok(`mutation {
    updateTask(key: { id: 2 }, data: { labelNames: ["bug", "forms"] }) { __typename }
    updateProject(key: { id: 1 }, data: { settingValues: [{ key: "lang", value: "en" }] }) { __typename } }`);
  expect(
    await app.column("SELECT name FROM task_label JOIN label ON id = label_id WHERE task_id = 2 ORDER BY 1"),
  ).toEqual(["bug", "forms"]);
  expect(await app.rows("SELECT key, value FROM setting")).toEqual([["lang", "en"]]);
});

test("a task that moves keeps both lists dense and both totals right", async () => {
  await app.ok(
    "mutation { appendProjectTasks(key: { id: 2 }, items: [{ connect: { id: 1 } }], at: 1) { __typename } }",
  );
  expect(
    await app.column("SELECT concat_ws(' ', project_id, position, id) FROM task WHERE id < 6 ORDER BY 1"),
  ).toEqual(["1 0 2", "1 1 3", "2 0 4", "2 1 1", "2 2 5"]);
  expect(await app.rows(totals)).toEqual(await app.rows(trueTotals));
});

test("a task that is removed from its project goes with all that it owns, but not its labels", async () => {
  await app.ok("mutation { removeProjectTasks(key: { id: 1 }, items: [{ id: 1 }]) { __typename } }");
  expect(await app.column("SELECT id FROM task ORDER BY 1")).toEqual(["2", "3", "4", "5"]);
  expect(await app.column("SELECT id FROM attachment")).toEqual([]);
  expect(await app.column("SELECT task_id FROM comment")).toEqual(["2"]);
  expect(await app.column("SELECT count(*) FROM label")).toEqual(["3"]);
});

test("a removed comment is only hidden, and can be restored", async () => {
  const count = "{ task { comments { totalCount } } }";
  expect(
    await app.ok(`mutation { removeTaskComments(key: { id: 1 }, items: [{ id: 1 }]) ${count} }`),
  ).toEqual({
    removeTaskComments: { task: { comments: { totalCount: 0 } } },
  });
  expect(await app.column("SELECT deleted_at IS NOT NULL FROM comment WHERE id = 1")).toEqual(["t"]);
  expect(await app.ok(`mutation { restoreComment(key: { id: 1 }) { comment ${count} } }`)).toEqual({
    restoreComment: { comment: { task: { comments: { totalCount: 1 } } } },
  });
});

test("attachments are created and filtered by subtype", async () => {
  expect(
    await app.ok(`mutation {
      appendTaskAttachments(key: { id: 1 }, items: [{ create: { type: NoteAttachment, title: "Length", text: "Short." } }]) {
        task { attachments(where: { type: { eq: NoteAttachment } }) { nodes { __typename title } } } } }`),
  ).toEqual({
    appendTaskAttachments: {
      task: {
        attachments: { nodes: ["Tone", "Length"].map((title) => ({ __typename: "NoteAttachment", title })) },
      },
    },
  });
  expect(await app.rows("SELECT type, text FROM attachment WHERE id = 3")).toEqual([["note", "Short."]]);
});

test("an archived project refuses a task by any route", async () => {
  for (const field of [
    'createTask(data: { title: "x", projectId: 3 })',
    "appendProjectTasks(key: { id: 3 }, items: [{ connect: { id: 1 } }])",
  ]) {
    expect((await app.fails("VETOED", `mutation { ${field} { __typename } }`)).message).toMatch(
      /is archived/,
    );
  }
  expect(await app.column("SELECT id FROM task WHERE project_id = 3")).toEqual([]);
});

test("a project cannot lose its last admin, but can be handed over", async () => {
  const leave = "removeProjectMembers(key: { id: 1 }, items: [{ id: 1 }]) { __typename }";
  await app.fails("VETOED", `mutation { ${leave} }`);
  await app.ok(`mutation { ${leave}
    appendProjectMembers(key: { id: 1 }, items: [{ connect: { id: 2 }, link: { role: admin } }]) { __typename } }`);
  expect(await app.rows("SELECT member_id, role FROM membership WHERE project_id = 1")).toEqual([
    ["2", "admin"],
  ]);
  expect(await app.column("SELECT id FROM task WHERE assignee_id = 1")).toEqual(["4"]);
});

test("duplicateTask copies a task with its labels to the end of its project", async () => {
  expect(
    await app.ok("mutation { duplicateTask(id: 2) { id title position labelNames project { taskCount } } }"),
  ).toEqual({
    duplicateTask: {
      id: 7,
      title: "Fix the sign-up form (copy)",
      position: 3,
      labelNames: ["bug", "urgent"],
      project: { taskCount: 4 },
    },
  });
  expect(await app.column("SELECT label_id FROM task_label WHERE task_id = 7 ORDER BY 1")).toEqual([
    "1",
    "3",
  ]);
  await app.fails("NOT_FOUND", "mutation { duplicateTask(id: 99) { id } }");
});

test("the tour runs from left to right, and its questions have answers", async () => {
  const answers: Record<string, any> = {};
  for (const { query, variables } of graphiqlTabs) {
    const [, type, name] = /^(query|mutation|subscription) (\w+)/m.exec(query)!;
    answers[name] = await (type === "subscription" ? subscribe(app, query).data() : app.ok(query, variables));
  }
  expect(answers.Live.task.title).toBe("Write the landing page");
  expect(answers.Dashboard.projects.nodes[1].backlog.aggregate).toEqual({ count: 2, sum: { hours: "21" } });
  expect(answers.Dashboard.tasks.groups.map(({ sum }: any) => sum.hours)).toEqual(["28", "3"]);
  expect(answers.Search.tasks.nodes.map(({ latestComment }: any) => latestComment.body)).toEqual([
    "Keep it to one screen.",
    "It only happens on narrow windows.",
  ]);
  expect(answers.ByFilter).toMatchObject({
    updateManyTasks: { count: 3 },
    removeProjectTasks: { project: { taskCount: 2 } },
  });
  expect(answers.Shortcuts.updateTask.task).toEqual({ hours: 6, project: { totalHours: 11 } });
});
