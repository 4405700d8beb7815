import { gate } from "../../support/waiting";
import { mutation, nameOf, useTracker } from "./tracker";

const { app, on, calls, mutate, titlesIn, labelsOf } = useTracker();
const LINKS = /before(Append|Remove)/;
const newTasks = (count: number) =>
  Array.from({ length: count }, (_, n) => `{ create: { title: "t${n}" } }`).join();

describe("every route to a link runs the hook of each end once", () => {
  test.each([
    `appendProjectTasks(key: { id: 2 }, items: [{ connect: { id: 4 } }, { connect: { id: 4 } }])`,
    `replaceProjectTasks(key: { id: 2 }, items: [{ connect: { id: 4 } }])`,
    `updateProject(key: { id: 2 }, data: { tasks: { append: [{ connect: { id: 4 } }] } })`,
    `updateTask(key: { id: 4 }, data: { project: { connect: { name: "beta" } } })`,
    `updateTask(key: { id: 4 }, data: { projectId: 2 })`,
    `createTask(data: { title: "d", projectId: 2 })`,
  ])("%s", async (field) => {
    await mutate(field);
    expect(calls(LINKS).sort()).toEqual([
      "Project.tasks.beforeAppend beta d",
      "Task.project.beforeAppend d beta",
    ]);
    expect(await titlesIn(2)).toEqual(["0d"]);
  });

  test.each([
    `appendProjectMembers(key: { id: 2 }, items: [{ connect: { id: 3 }, link: { role: "admin" } }])`,
    `appendMemberProjects(key: { id: 3 }, items: [{ connect: { id: 2 }, link: { role: "admin" } }])`,
    `createMembership(data: { projectId: 2, memberId: 3, role: "admin" })`,
    `appendProjectMemberships(key: { id: 2 }, items: [{ create: { memberId: 3, role: "admin" } }])`,
  ])("%s, with the link's values", async (field) => {
    const roles: string[] = [];
    on("Project.members.beforeAppend", ({ link }) => roles.push(link.role));
    await mutate(field);
    expect(calls(LINKS).sort()).toEqual([
      "Member.projects.beforeAppend cy beta",
      "Project.members.beforeAppend beta cy",
    ]);
    expect(roles).toEqual(["admin"]);
  });

  test.each([
    `updateMember(key: { id: 1 }, data: { badge: { connect: { id: 1 } } })`,
    `updateBadge(key: { id: 1 }, data: { memberId: 1 })`,
  ])("%s", async (field) => {
    await mutate(field);
    expect(calls(LINKS).sort()).toEqual([
      "Badge.member.beforeAppend gold ann",
      "Member.badge.beforeAppend ann gold",
    ]);
  });

  test.each([
    `removeLabelTasks(key: { id: 1 }, items: [{ id: 2 }])`,
    `replaceTaskLabels(key: { id: 2 }, items: [])`,
    `deleteTask(key: { id: 2 })`,
  ])("%s", async (field) => {
    await mutate(field);
    expect(
      calls(/bug/)
        .filter((call) => LINKS.test(call))
        .sort(),
    ).toEqual(["Label.tasks.beforeRemove bug b", "Task.labels.beforeRemove b bug"]);
  });

  test("a revert", async () => {
    const { extensions } = await app.send(mutation(`removeTaskLabels(key: { id: 2 }, items: [{ id: 1 }])`));
    const operations: string[] = [];
    on("Task.labels.beforeAppend", ({ cause }) => operations.push(cause.operation));
    await mutate(`revertRevision(id: ${extensions.revision})`);
    expect(operations).toEqual(["revert"]);
  });
});

test("an edit that changes no link runs no hook", async () => {
  await mutate(
    `appendTaskLabels(key: { id: 1 }, items: [{ connect: { id: 1 } }])`,
    `removeTaskLabels(key: { id: 1 }, items: [{ id: 3 }, { id: 99 }])`,
    `replaceTaskLabels(key: { id: 1 }, items: [{ connect: { id: 2 } }, { connect: { id: 1 } }])`,
    `updateTask(key: { id: 1 }, data: { projectId: 1 })`,
    `moveProjectTasks(key: { id: 1 }, item: { id: 1 }, to: 2)`,
  );
  expect(calls(/./)).toEqual([]);
});

test("changing a to-one is a remove and then an append", async () => {
  await mutate(`updateTask(key: { id: 1 }, data: { projectId: 2 })`);
  expect(calls(/^Task.project.before/)).toEqual([
    "Task.project.beforeRemove a alpha",
    "Task.project.beforeAppend a beta",
  ]);
});

test("all hooks of a replace run before any link changes, the removes first", async () => {
  const seen: unknown[] = [];
  const look = async ({ owner, item, uow, cause }: any) => {
    const labels = uow.collection(owner, "labels");
    seen.push([
      cause,
      item.name,
      await labels.has(item),
      await labels.count(),
      (await labels.load()).map(nameOf),
    ]);
  };
  on("Task.labels.beforeAppend", look);
  on("Task.labels.beforeRemove", look);
  await mutate(`replaceTaskLabels(key: { id: 1 }, items: [{ connect: { id: 3 } }, { connect: { id: 2 } }])`);
  const cause = { operation: "replace", relation: "Task.labels" };
  expect(seen).toEqual([
    [cause, "bug", true, 2, ["bug", "ui"]],
    [cause, "docs", false, 2, ["bug", "ui"]],
  ]);
});

test("a veto refuses the whole operation, even if the hook catches it", async () => {
  on("Task.labels.beforeAppend", ({ veto }) => {
    expect(() => veto("No more labels.")).toThrow();
  });
  const error = await app.fails(
    "VETOED",
    mutation(
      `createLabel(data: { name: "new" })`,
      `appendLabelTasks(key: { name: "new" }, items: [{ connect: { id: 4 } }])`,
    ),
  );
  expect(error.message).toBe("No more labels.");
  expect(await app.column("SELECT count(*) FROM label")).toEqual(["3"]);
});

test("reading in a hook merges what is pending, and writes nothing", async () => {
  on("Project.tasks.beforeAppend", async ({ item, uow, veto }) => {
    await uow.collection(item, "labels").append([{ name: "new" }]);
    const label = await uow.get("Label", { name: "new" });
    veto((await uow.collection(label, "tasks").load()).map(nameOf).join());
  });
  const sql = await app.sqlOf(async () => {
    const error = await app.fails(
      "VETOED",
      mutation(`appendProjectTasks(key: { id: 2 }, items: [${newTasks(1)}])`),
    );
    expect(error.message).toBe("t0");
  });
  expect(sql.filter((text) => /INSERT INTO|DELETE FROM|\bSET\b/.test(text))).toEqual([]);
});

describe("sibling hooks", () => {
  test("cost the same number of statements for 3 items as for 300", async () => {
    await app.run("INSERT INTO task (id, title) SELECT n, 't' FROM generate_series(1000, 1400) n");
    on("Project.tasks.beforeAppend", async ({ item, uow }) => {
      const labels = uow.collection(item, "labels");
      await labels.count();
      await labels.load();
      await labels.append([await uow.get("Label", { name: "docs" })]);
    });
    const append = (from: number, length: number) =>
      app.statementsOf(() =>
        mutate(
          `appendProjectTasks(key: { id: 2 }, items: [${Array.from({ length }, (_, n) => `{ connect: { id: ${from + n} } }`).join()}])`,
        ),
      );
    expect(await append(1100, 300)).toBe(await append(1000, 3));
    expect(await app.column("SELECT count(*) FROM task_label WHERE label_id = 3")).toEqual(["303"]);
  });

  test("edit in item order, even when the first is the last to get there", async () => {
    const lastIsEditing = gate();
    on("Task.labels.beforeAppend", async ({ item, uow }) => {
      const tasks = uow.collection(await uow.get("Project", { id: 2 }), "tasks");
      if (item.name === "bug") await lastIsEditing.opened;
      const appended = tasks.append([{ title: item.name }]);
      if (item.name === "docs") lastIsEditing.open();
      await appended;
    });
    await mutate(
      `appendTaskLabels(key: { id: 4 }, items: [{ connect: { id: 1 } }, { connect: { id: 2 } }, { connect: { id: 3 } }])`,
    );
    expect(await titlesIn(2)).toEqual(["0bug", "1ui", "2docs"]);
  });

  test("share the row that each of them finds or creates", async () => {
    on("Project.tasks.beforeAppend", async ({ item, uow }) => {
      await uow.collection(item, "labels").append([await uow.findOrCreate("Label", { name: "new" })]);
    });
    await mutate(`appendProjectTasks(key: { id: 2 }, items: [${newTasks(5)}])`);
    expect(
      await app.rows("SELECT label_id, count(*) FROM task_label WHERE task_id > 100 GROUP BY 1"),
    ).toEqual([["101", "5"]]);
    expect(calls(/^Label.beforeCreate/)).toEqual(["Label.beforeCreate new"]);
  });

  test("add up what each of them assigns to the owner", async () => {
    on("Project.tasks.beforeAppend", ({ owner, item }) => (owner.note += ` ${item.title}`));
    await mutate(`appendProjectTasks(key: { id: 2 }, items: [${newTasks(3)}])`);
    expect(await app.column("SELECT note FROM project WHERE id = 2")).toEqual(["none t0 t1 t2"]);
  });
});

describe("a hook that edits", () => {
  test("runs further hooks, whose cause has its tag and its parent", async () => {
    const causes: unknown[] = [];
    on("Project.tasks.beforeRemove", ({ item, uow }) =>
      uow.collection(item, "labels").clear({ tag: "tidy" }),
    );
    on("Label.tasks.beforeRemove", ({ cause }) => causes.push(cause));
    await mutate(`removeProjectTasks(key: { id: 1 }, items: [{ id: 2 }])`);
    expect(causes).toEqual([
      {
        operation: "replace",
        relation: "Task.labels",
        tag: "tidy",
        parent: { operation: "remove", relation: "Project.tasks" },
      },
    ]);
    expect(await labelsOf(2)).toEqual([]);
  });

  test("ends when the two ends repeat each other's change", async () => {
    on("Task.labels.beforeAppend", ({ owner, item, uow }) => uow.collection(item, "tasks").append([owner]));
    on("Label.tasks.beforeAppend", ({ owner, item, uow }) => uow.collection(item, "labels").append([owner]));
    on("Task.labels.beforeRemove", ({ owner, item, uow }) => uow.collection(item, "tasks").remove([owner]));
    await mutate(`replaceTaskLabels(key: { id: 2 }, items: [{ connect: { id: 3 } }])`);
    expect(calls(/^Task.labels.before/)).toEqual([
      "Task.labels.beforeRemove b bug",
      "Task.labels.beforeAppend b docs",
    ]);
    expect(await labelsOf(2)).toEqual(["docs"]);
  });

  test("may move the item that is being removed to another owner", async () => {
    on("Project.tasks.beforeRemove", async ({ item, uow, cause }) => {
      if (!cause.parent) await uow.collection(await uow.get("Project", { id: 2 }), "tasks").append([item]);
    });
    await mutate(`removeProjectTasks(key: { id: 1 }, items: [{ id: 1 }, { id: 3 }])`);
    expect([await titlesIn(1), await titlesIn(2)]).toEqual([["0b"], ["0a", "1c"]]);
    expect(calls(/^Project.tasks.beforeRemove/)).toHaveLength(2);
  });

  test("is waited for even if it does not await its edit", async () => {
    on(
      "Project.tasks.beforeAppend",
      ({ item, uow }) => void uow.collection(item, "labels").append([{ name: "new" }]),
    );
    await mutate(`updateTask(key: { id: 4 }, data: { projectId: 2 })`);
    expect(await labelsOf(4)).toEqual(["new"]);
  });

  test("may go 32 levels deep, and no deeper", async () => {
    const chain = (depth: number) => {
      on("Task.labels.beforeAppend", async ({ owner, item, uow }) => {
        const level = Number(item.name);
        if (level < depth) await uow.collection(owner, "labels").append([{ name: String(level + 1) }]);
      });
      return mutation(`appendTaskLabels(key: { id: 4 }, items: [{ create: { name: "0" } }])`);
    };
    expect((await app.fails("LIMIT_EXCEEDED", chain(33))).message).toMatch(/Task\.labels.*Task\.labels/);
    await app.ok(chain(32));
    expect(await labelsOf(4)).toHaveLength(33);
  });
});

test("hooks that keep moving rows by assignment are stopped past 32 levels", async () => {
  on("Project.tasks.beforeAppend", async ({ item, uow }) => {
    const other = await uow.get("Task", { id: 3 - item.id });
    other.projectId = 3 - other.projectId;
  });
  await app.fails("LIMIT_EXCEEDED", mutation(`updateTask(key: { id: 1 }, data: { projectId: 2 })`));
  expect(await titlesIn(1)).toEqual(["0a", "1b", "2c"]);
});
