import { Ctx, Mutation, Query, Resolver } from "type-graphql";
import { useApp } from "../support/app";
import { as, auth, but, everything, office, rule, type Verdicts } from "./office";

/** What the resolver does with `context.uow`. Each test sets it. */
let script: (uow: any) => Promise<unknown>;

@Resolver()
class ScriptResolver {
  @Query(() => String)
  async look(@Ctx() { uow }: any) {
    return JSON.stringify(await script(uow));
  }

  @Mutation(() => Boolean)
  async run(@Ctx() { uow }: any) {
    await script(uow);
    return true;
  }
}

const accessTo = (entity: string) => ({ read: rule(`${entity}.read`), update: rule(`${entity}.update`) });
const app = useApp({
  sql: office,
  config: {
    auth,
    resolvers: [ScriptResolver],
    rules: {
      Project: {
        access: accessTo("Project"),
        relations: {
          tasks: {
            beforeAppend({ owner, context }: any) {
              if (context.claims.stamp) owner.name = "stamped";
            },
          },
          settings: { orphans: "delete", keyBy: "key" },
        },
      },
      Task: { access: accessTo("Task") },
      Label: { access: { ...accessTo("Label"), create: () => false, delete: () => false } },
      Setting: { access: accessTo("Setting") },
    },
  },
});

const get = (uow: any, entity: string, id: number) => uow.get(entity, { id });
const appendTask = async (uow: any, project: any) =>
  uow.collection(project, "tasks").append([await get(uow, "Task", 5)]);

test("a resolver reads only what its caller can", async () => {
  script = async (uow) => {
    const task = await get(uow, "Task", 1);
    const labels = uow.collection(task, "labels");
    return {
      row: await get(uow, "Label", 2),
      load: await labels.load(),
      count: await labels.count(),
      member: await labels.get(2),
      keyed: await uow.collection(await get(uow, "Project", 1), "settings").get("token"),
      parent: await uow.reference(await get(uow, "Task", 4), "project").load(),
    };
  };
  const verdicts = { "Label.read": but(2), "Setting.read": but(2), "Project.read": but(2) };
  expect(JSON.parse((await app.ok(`{ look }`, {}, as(verdicts))).look)).toEqual({
    row: null,
    load: [{ id: 1, name: "red" }],
    count: 1,
    member: null,
    keyed: null,
    parent: null,
  });
});

const fixed = { "Project.update": false, "Label.update": false };

test.each<[string, Verdicts, typeof script]>([
  ["create", {}, (uow) => uow.create("Label", { name: "new" })],
  ["findOrCreate", {}, (uow) => uow.findOrCreate("Label", { name: "new" })],
  ["copy", {}, async (uow) => uow.copy(await get(uow, "Label", 3), { name: "new" })],
  ["delete", {}, async (uow) => uow.delete(await get(uow, "Label", 3))],
  ["update", fixed, async (uow) => uow.update(await get(uow, "Label", 3), { name: "new" })],
  ["clear", fixed, async (uow) => uow.collection(await get(uow, "Task", 1), "labels").clear()],
  ["pop", fixed, async (uow) => uow.collection(await get(uow, "Task", 1), "labels").pop()],
  [
    "set",
    { "Task.update": false },
    async (uow) => uow.reference(await get(uow, "Task", 1), "project").set(null),
  ],
  ["a refusal that it catches", {}, (uow) => uow.create("Label", { name: "new" }).catch(() => null)],
  ["an assignment", fixed, async (uow) => ((await get(uow, "Project", 2)).name = "mine")],
  [
    "an assignment to a row that a hook is given later",
    fixed,
    async (uow) => {
      const project = await get(uow, "Project", 2);
      project.name = "mine";
      await appendTask(uow, project);
    },
  ],
  [
    "an assignment over a hook's",
    { ...fixed, stamp: true },
    async (uow) => {
      const project = await get(uow, "Project", 2);
      await appendTask(uow, project);
      project.name = "mine";
    },
  ],
])("a resolver is held to its caller's rules in %s", async (_, verdicts, steps) => {
  script = steps;
  const before = await everything(app);
  await app.fails("FORBIDDEN", `mutation { run }`, {}, as(verdicts));
  expect(await everything(app)).toEqual(before);
});

test.each<[string, typeof script]>([
  ["before", async (uow) => appendTask(uow, await get(uow, "Project", 2))],
  ["only after", async (uow) => uow.update(await get(uow, "Task", 5), { projectId: 2 })],
])("a hook's assignment is the server's, though a resolver gets the row %s", async (_, steps) => {
  script = (uow) => steps(uow).then(() => get(uow, "Project", 2));
  await app.run(
    "UPDATE project SET name = 'beta' WHERE id = 2; UPDATE task SET project_id = NULL WHERE id = 5",
  );
  await app.ok(`mutation { run }`, {}, as({ ...fixed, stamp: true }));
  expect(await app.column("SELECT name FROM project WHERE id = 2")).toEqual(["stamped"]);
});

test("a job obeys the rules when it is given claims, and only then", async () => {
  const create = (uow: any) => uow.create("Label", { name: "job" });
  await expect(app.server.transaction(create, { claims: {} })).rejects.toMatchObject({ code: "FORBIDDEN" });
  await app.server.transaction(create);
  expect(await app.column("SELECT count(*) FROM label WHERE name = 'job'")).toEqual(["1"]);
});

test("a row is judged again once it is locked, since it may have changed hands", async () => {
  await app.run("INSERT INTO task (id, title, assignee_id) VALUES (20, 'mine', 1)");
  script = async (uow) => {
    const task = await get(uow, "Task", 20);
    await app.run("UPDATE task SET assignee_id = 2 WHERE id = 20");
    await uow.delete(task);
  };
  await app.fails("FORBIDDEN", `mutation { run }`, {}, as({ "Task.read": { assigneeId: { eq: 1 } } }));
  expect(await app.column("SELECT assignee_id FROM task WHERE id = 20")).toEqual(["2"]);
});
