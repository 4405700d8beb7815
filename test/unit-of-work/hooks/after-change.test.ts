import { mutation, nameOf, useTracker } from "./tracker";

const { app, on, calls, mutate, labelsOf } = useTracker();
const addDocs = `appendTaskLabels(key: { id: 1 }, items: [{ connect: { id: 3 } }])`;

test("runs once for each collection, at both ends, with the balance of all fields", async () => {
  await mutate(addDocs, `removeLabelTasks(key: { id: 1 }, items: [{ id: 1 }])`);
  expect(calls(/afterChange/).sort()).toEqual([
    "Label.tasks.afterChange bug + -a",
    "Label.tasks.afterChange docs +a -",
    "Task.labels.afterChange a +docs -bug",
  ]);
});

test("does not run when the changes cancel out", async () => {
  await mutate(
    addDocs,
    `removeTaskLabels(key: { id: 1 }, items: [{ id: 3 }, { id: 1 }])`,
    `appendTaskLabels(key: { id: 1 }, items: [{ connect: { id: 1 } }])`,
  );
  expect(calls(/afterChange/)).toEqual([]);
});

test("sees the final state, after orphans are decided", async () => {
  const seen: unknown[] = [];
  on("Project.settings.afterChange", async ({ owner, added, removed, uow }) => {
    const keys = (await uow.collection(owner, "settings").load()).map(nameOf);
    seen.push(keys, added[0].id, uow.inspect(removed[0]).state, await uow.get("Setting", { id: 1 }));
  });
  await mutate(`replaceProjectSettings(key: { id: 1 }, items: [{ create: { key: "font" } }])`);
  expect(seen).toEqual([["font"], 101, "deleted", null]);
});

test("a cap may be passed on the way, but not at the end, from either end", async () => {
  on("Project.members.afterChange", async ({ owner, uow, veto }) => {
    if ((await uow.collection(owner, "members").count()) > 2) veto("Full.");
  });
  const join = `appendMemberProjects(key: { id: 3 }, items: [{ connect: { id: 1 } }])`;
  await app.fails("VETOED", mutation(join));
  await mutate(join, `removeProjectMembers(key: { id: 1 }, items: [{ id: 2 }])`);
  expect(await app.column("SELECT member_id FROM membership ORDER BY 1")).toEqual(["1", "3"]);
});

test.each([
  `removeProjectMembers(key: { id: 1 }, items: [{ id: 1 }])`,
  `updateMembership(key: { projectId: 1, memberId: 1 }, data: { role: "guest" })`,
  `deleteMembership(key: { projectId: 1, memberId: 1 })`,
  `updateProject(key: { id: 1 }, data: { members: { remove: [{ id: 1 }], append: [{ connect: { id: 1 } }] } })`,
])("a rule that keeps an admin refuses %s", async (field) => {
  on("Project.members.afterChange", async ({ owner, uow, veto }) => {
    const memberships = await uow.collection(owner, "memberships").load();
    if (!memberships.some(({ role }: any) => role === "admin")) veto("Keep an admin.");
  });
  await app.fails("VETOED", mutation(field));
  expect(await app.column("SELECT role FROM membership WHERE member_id = 1")).toEqual(["admin"]);
});

test("runs for the far ends of a deleted row, and not for its own collections", async () => {
  await mutate(`deleteTask(key: { id: 2 })`);
  expect(calls(/afterChange/).sort()).toEqual([
    "Label.tasks.afterChange bug + -b",
    "Project.tasks.afterChange alpha + -b",
  ]);
});

test.each<[string, (event: any) => unknown]>([
  ["edit", ({ owner, uow }) => uow.collection(owner, "labels").clear()],
  ["edit and catch the error", ({ owner, uow }) => uow.delete(owner).catch(() => null)],
  ["assign", ({ owner }) => (owner.title = "x")],
])("may not %s", async (_, hook) => {
  on("Task.labels.afterChange", hook);
  await app.fails("INTERNAL_SERVER_ERROR", mutation(addDocs));
  expect(await labelsOf(1)).toEqual(["bug", "ui"]);
});

test("its afterCommit runs once the change is visible, and never after a dry run or a veto", async () => {
  const seen: Promise<unknown>[] = [];
  on("Task.labels.afterChange", ({ uow }) => uow.afterCommit(() => seen.push(labelsOf(1))));
  await app.ok(`mutation @dryRun { ${addDocs} { __typename } }`);
  on("Label.tasks.afterChange", ({ veto }) => veto("No."));
  await app.fails("VETOED", mutation(addDocs));
  on("Label.tasks.afterChange", () => null);
  await mutate(addDocs);
  expect(await Promise.all(seen)).toEqual([["bug", "docs", "ui"]]);
});
