import type { UnitOfWork } from "../../../src";
import { useTracker } from "../hooks/tracker";

const { app, edit, titlesIn } = useTracker();

test.each<[RegExp, (uow: UnitOfWork, alpha: any) => any]>([
  [/no entity "Projet".*Project/, (uow) => uow.get("Projet", { id: 1 })],
  [/no "task".*tasks/, (uow, alpha) => uow.collection(alpha, "task")],
  [/no "nme".*name/, (uow, alpha) => uow.update(alpha, { nme: "x" })],
  [/Use uow.collection/, (uow, alpha) => uow.reference(alpha, "tasks")],
  [/Use uow.reference/, async (uow) => uow.collection((await uow.get("Task", { id: 1 }))!, "project")],
  [/Await it first/, (uow) => uow.delete(uow.get("Task", { id: 1 }))],
  [/not a row of this operation/, (uow, alpha) => uow.delete({ ...alpha })],
  [/Expected a Task, but got a Project/, (uow, alpha) => uow.collection(alpha, "tasks").append([alpha])],
  [/takes an array/, (uow, alpha) => uow.collection(alpha, "tasks").append(alpha)],
  [/takes an array/, (uow, alpha) => uow.collection(alpha, "tasks").remove(alpha)],
  [/takes no link values/, (uow, alpha) => uow.collection(alpha, "tasks").append([], { link: {} })],
  [
    /Task.position is written by the server/,
    async (uow) => ((await uow.get("Task", { id: 1 }))!.position = 2),
  ],
  [/Project.tasks.*uow.collection/, (_, alpha) => (alpha.tasks = [])],
  [
    /Project.tasks.*uow.collection/,
    async (uow) => ((await uow.create("Project", { name: "new" })).tasks = []),
  ],
  [
    /Task.labels.*uow.collection/,
    async (uow, alpha) => {
      const task = { title: "new", labels: [] as object[] };
      await uow.collection(alpha, "tasks").append([task]);
      task.labels.push({ name: "late" });
    },
  ],
  [/afterCommit takes a function/, (uow) => uow.afterCommit(Promise.resolve() as any)],
  [/Give it another key/, async (uow) => uow.copy((await uow.get("Setting", { id: 1 }))!)],
])("a mistake is refused with %s", async (message, mistake) => {
  await expect(edit(async (uow, alpha) => mistake(uow, alpha))).rejects.toThrow(message);
});

test("a failed edit takes the operation with it, even if its error is caught", async () => {
  const work = edit(async (uow, alpha) => {
    const tasks = uow.collection(alpha, "tasks");
    await tasks.pop();
    await tasks.move((await uow.get("Task", { id: 4 }))!, 0).catch(() => null);
  });
  await expect(work).rejects.toMatchObject({ code: "NOT_FOUND" });
  expect(await titlesIn(1)).toEqual(["0a", "1b", "2c"]);
});

test("handles throw once their operation has ended", async () => {
  const { uow, alpha, tasks } = await edit(async (uow, alpha) => ({
    uow,
    alpha,
    tasks: uow.collection(alpha, "tasks"),
  }));
  for (const call of [
    () => tasks.load(),
    () => tasks.count(),
    () => tasks.clear(),
    () => uow.get("Task", { id: 1 }),
  ]) {
    await expect(call()).rejects.toThrow(/has ended/);
  }
  for (const call of [
    () => uow.inspect(alpha),
    () => uow.collection(alpha, "tasks"),
    () => uow.afterCommit(() => null),
  ]) {
    expect(call).toThrow(/has ended/);
  }
});

test("a row kept from an earlier operation is not stored a second time", async () => {
  const kept = await edit((uow) => uow.get("Task", { id: 4 }));
  await expect(edit((uow, alpha) => uow.collection(alpha, "tasks").append([kept!]))).rejects.toThrow(
    /Get it again/,
  );
  expect(await app.column("SELECT count(*) FROM task")).toEqual(["4"]);
});

test("a deletion that fails unawaited fails the operation, and not the process", async () => {
  await expect(edit(async (uow, alpha) => void uow.delete(alpha))).rejects.toMatchObject({
    code: "STILL_REFERENCED",
  });
});
