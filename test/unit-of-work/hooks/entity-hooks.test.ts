import { mutation, useTracker } from "./tracker";

const { app, on, calls, mutate, titlesIn } = useTracker();

test("beforeCreate runs once for each new row, nested ones too, and what it assigns is stored", async () => {
  on("Task.beforeCreate", ({ row }) => (row.title = row.title.toUpperCase()));
  expect(
    await app.ok(`mutation { createProject(data: { name: "gamma", tasks: [{ create: { title: "x" } }, { create: { title: "y" } }] }) {
      project { tasks { nodes { title } } } } }`),
  ).toEqual({ createProject: { project: { tasks: { nodes: [{ title: "X" }, { title: "Y" }] } } } });
  expect(calls(/before(Create|Update)/).sort()).toEqual([
    "Project.beforeCreate gamma",
    "Task.beforeCreate x",
    "Task.beforeCreate y",
  ]);
});

test("beforeUpdate sees the old and the new value, and does not run when nothing changes", async () => {
  const seen: unknown[] = [];
  on("Project.beforeUpdate", ({ row, uow }) => seen.push(uow.inspect(row).fields.name));
  await mutate(
    `updateProject(key: { id: 2 }, data: { name: "beta" })`,
    `updateProject(key: { id: 1 }, data: { name: "omega" })`,
  );
  expect(seen).toEqual([{ old: "alpha", new: "omega", changed: true }]);
});

test("what beforeUpdate does to a collection is saved", async () => {
  on("Project.beforeUpdate", ({ row, uow }) =>
    uow.collection(row, "settings").append([{ key: "theme", value: "light" }]),
  );
  await mutate(`updateProject(key: { id: 1 }, data: { note: "x" })`);
  expect(await app.rows("SELECT project_id, key, value FROM setting")).toEqual([["1", "theme", "light"]]);
});

test.each([
  ["beforeCreate", "create", `createLabel(data: { name: "new" })`],
  ["beforeUpdate", "update", `updateLabel(key: { id: 1 }, data: { name: "new" })`],
  ["beforeDelete", "delete", `deleteLabel(key: { id: 1 })`],
])("%s can veto", async (hook, operation, field) => {
  on(`Label.${hook}`, ({ veto, cause }) => veto(cause.operation));
  expect((await app.fails("VETOED", mutation(field))).message).toBe(operation);
  expect(await app.column("SELECT name FROM label ORDER BY id")).toEqual(["bug", "ui", "docs"]);
});

test("beforeDelete runs for an orphan, and for a child that goes with its owner", async () => {
  await mutate(`appendProjectSettings(key: { id: 2 }, items: [{ create: { key: "font" } }])`);
  await mutate(`replaceProjectSettings(key: { id: 1 }, items: [])`);
  await mutate(`deleteProject(key: { id: 2 })`);
  expect(calls(/beforeDelete/)).toEqual([
    "Setting.beforeDelete theme",
    "Project.beforeDelete beta",
    "Setting.beforeDelete font",
  ]);
});

test("beforeDelete can still move the row's children to safety", async () => {
  on("Project.beforeDelete", async ({ row, uow }) => {
    const beta = await uow.get("Project", { id: 2 });
    for (const name of ["tasks", "settings"]) {
      await uow.collection(beta, name).append(await uow.collection(row, name).load());
    }
  });
  await mutate(`deleteProject(key: { id: 1 })`);
  expect(await titlesIn(2)).toEqual(["0a", "1b", "2c"]);
  expect(await app.rows("SELECT id, project_id FROM setting")).toEqual([["1", "2"]]);
});

test("a row that a hook creates runs its own hook, whose cause points to the first", async () => {
  const causes: unknown[] = [];
  on("Project.beforeCreate", ({ row, uow }) => uow.create("Label", { name: row.name }));
  on("Label.beforeCreate", ({ cause }) => causes.push(cause));
  await mutate(`createProject(data: { name: "gamma" })`);
  expect(causes).toEqual([{ operation: "create", parent: { operation: "create" } }]);
});

test("a beforeCreate that always creates another row is stopped past 32 levels", async () => {
  on(
    "Label.beforeCreate",
    ({ row, uow }) => row.name.length < 100 && uow.create("Label", { name: `${row.name}+` }),
  );
  await app.fails("LIMIT_EXCEEDED", mutation(`createLabel(data: { name: "x" })`));
  expect(await app.column("SELECT count(*) FROM label")).toEqual(["3"]);
});

test("an error in a hook is masked, and undoes the earlier fields", async () => {
  on("Task.beforeCreate", () => Promise.reject(new Error("a secret")));
  const error = await app.fails(
    "INTERNAL_SERVER_ERROR",
    mutation(`createLabel(data: { name: "x" })`, `createTask(data: { title: "x" })`),
  );
  expect(JSON.stringify(error)).not.toContain("secret");
  expect(await app.column("SELECT count(*) FROM label")).toEqual(["3"]);
});
