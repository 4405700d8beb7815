import { nameOf, useTracker } from "../hooks/tracker";

const { app, edit, on, calls, titlesIn, labelsOf } = useTracker();

test("get gives one object by any key, pending changes included", () =>
  edit(async (uow, alpha) => {
    expect(await uow.get("Project", { name: "alpha" })).toBe(alpha);
    await uow.update(alpha, { name: "omega" });
    expect(await uow.get("Project", { name: "alpha" })).toBeNull();
    expect(await uow.get("Project", { name: "omega" })).toBe(alpha);
    await uow.delete((await uow.get("Label", { id: 3 }))!);
    expect(await uow.get("Label", { name: "docs" })).toBeNull();
  }));

test("findOrCreate leaves a found row as it is, and makes a missing one once", async () => {
  await edit(async (uow, alpha) => {
    expect(await uow.findOrCreate("Project", { name: "alpha", note: "x" })).toBe(alpha);
    const [first, second] = await Promise.all(
      [1, 2].map(() => uow.findOrCreate("Project", { name: "gamma", note: "y" })),
    );
    expect(first).toBe(second);
  });
  expect(await app.column("SELECT note FROM project ORDER BY id")).toEqual(["none", "none", "y"]);
});

test("create takes rows for relations, and the object gets its id and defaults", async () => {
  const project = await edit(async (uow) =>
    uow.create("Project", { name: "gamma", tasks: [{ title: "x" }, await uow.get("Task", { id: 1 })] }),
  );
  expect(project).toEqual({ id: 101, name: "gamma", note: "none" });
  expect([await titlesIn(101), await titlesIn(1)]).toEqual([
    ["0x", "1a"],
    ["0b", "1c"],
  ]);
});

test("inspect follows a row through its states", () =>
  edit(async (uow, alpha) => {
    const task = { title: "x" };
    expect(uow.inspect(task).state).toBe("transient");
    await uow.collection(alpha, "tasks").append([task]);
    expect(uow.inspect(task)).toMatchObject({
      state: "pending",
      fields: { title: { old: undefined, new: "x", changed: true } },
    });
    alpha.note = "y";
    expect(uow.inspect(alpha)).toEqual({
      state: "persistent",
      fields: {
        id: { old: 1, new: 1, changed: false },
        name: { old: "alpha", new: "alpha", changed: false },
        note: { old: "none", new: "y", changed: true },
      },
    });
    await uow.delete(task);
    expect(uow.inspect(task).state).toBe("deleted");
  }));

describe("assigning straight to a row", () => {
  test("is saved, and a foreign key runs the link's hooks", async () => {
    await edit(async (uow) =>
      Object.assign((await uow.get("Task", { id: 1 }))!, { title: "x", projectId: 2 }),
    );
    expect([await titlesIn(1), await titlesIn(2)]).toEqual([["0b", "1c"], ["0x"]]);
    expect(calls(/^Project.tasks.before/)).toEqual([
      "Project.tasks.beforeRemove alpha x",
      "Project.tasks.beforeAppend beta x",
    ]);
  });

  test("outlasts an edit of the row's other columns", async () => {
    await edit(async (uow, alpha) => {
      alpha.note = "x";
      await uow.update(alpha, { name: "omega" });
    });
    expect(await app.rows("SELECT name, note FROM project WHERE id = 1")).toEqual([["omega", "x"]]);
  });

  test("gives way to a later update of that column, even one back to the stored value", async () => {
    await edit(async (uow, alpha) => {
      alpha.note = "x";
      await uow.update(alpha, { note: "none" });
    });
    expect(await app.column("SELECT note FROM project WHERE id = 1")).toEqual(["none"]);
  });

  test("is copied with the row", async () => {
    await edit(async (uow, alpha) => {
      alpha.note = "x";
      await uow.copy(alpha, { name: "gamma" });
    });
    expect(await app.column("SELECT note FROM project ORDER BY id")).toEqual(["x", "none", "x"]);
  });
});

describe("copy", () => {
  test("duplicates columns and many-to-many links with their values, but no children", async () => {
    await edit((uow, alpha) => uow.copy(alpha, { name: "gamma" }));
    expect(
      await app.rows("SELECT member_id, role FROM membership WHERE project_id = 101 ORDER BY 1"),
    ).toEqual([
      ["1", "admin"],
      ["2", "guest"],
    ]);
    expect([await titlesIn(1), await titlesIn(101)]).toEqual([["0a", "1b", "2c"], []]);
  });

  test("puts the copy last in its parent's list, and runs the hooks of its links", async () => {
    await edit(async (uow) => uow.copy((await uow.get("Task", { id: 1 }))!));
    expect(await titlesIn(1)).toEqual(["0a", "1b", "2c", "3a"]);
    expect(await labelsOf(101)).toEqual(["bug", "ui"]);
    expect(calls(/^Task.labels.before/)).toEqual([
      "Task.labels.beforeAppend a bug",
      "Task.labels.beforeAppend a ui",
    ]);
  });
});

describe("a collection", () => {
  test("is a view that every edit shows in, whichever handle or end makes it", async () => {
    await edit(async (uow, alpha) => {
      const tasks = uow.collection(alpha, "tasks");
      const [a, b, c] = await tasks.load();
      await uow.collection(alpha, "tasks").append([{ title: "x" }], { at: 1 });
      await uow.reference(b, "project").set(null);
      await tasks.move(c, 0);
      expect((await tasks.load()).map(nameOf)).toEqual(["c", "a", "x"]);
      expect([await tasks.count(), await tasks.has(a), await tasks.has(b)]).toEqual([3, true, false]);
      expect([await uow.reference(a, "project").load(), await uow.reference(b, "project").load()]).toEqual([
        alpha,
        null,
      ]);
    });
    expect(await titlesIn(1)).toEqual(["0c", "1a", "2x"]);
  });

  test("pops the last member, or the one at an index, or nothing", async () => {
    await edit(async (uow, alpha) => {
      const tasks = uow.collection(alpha, "tasks");
      expect([await tasks.pop(), await tasks.pop(0), await tasks.pop(5)].map((task) => task?.title)).toEqual([
        "c",
        "a",
        undefined,
      ]);
    });
    expect(await titlesIn(1)).toEqual(["0b"]);
  });

  test("gets a member by its key, and no row that is not a member", () =>
    edit(async (uow, alpha) => {
      const settings = uow.collection(alpha, "settings");
      expect(await settings.get("theme")).toMatchObject({ value: "dark" });
      await settings.append([{ key: "theme", value: "light" }]);
      expect([(await settings.get("theme"))?.value, await settings.get("font")]).toEqual(["light", null]);
      const members = uow.collection(alpha, "members");
      expect([await members.get({ name: "bob" }), await members.get(1), await members.get(3)]).toEqual([
        { id: 2, name: "bob" },
        { id: 1, name: "ann" },
        null,
      ]);
    }));

  test("tells its changes on balance, with no statement", () =>
    edit(async (uow, alpha) => {
      const members = uow.collection(alpha, "members");
      const [ann, cy, di] = await Promise.all(
        [1, 3, 4].map(async (id) => (await uow.get("Member", { id }))!),
      );
      await members.append([cy, di]);
      await members.remove([ann, di]);
      expect(
        await app.sqlOf(async () => expect(await members.changes()).toEqual({ added: [cy], removed: [ann] })),
      ).toEqual([]);
    }));

  test("passes link values and tags to its hooks", async () => {
    const seen: unknown[] = [];
    on("Project.members.beforeAppend", ({ link, cause }) => seen.push(link.role, cause.tag));
    on("Project.members.beforeRemove", ({ link, cause }) => seen.push(link.role, cause.tag));
    on("Badge.member.beforeAppend", ({ link, cause }) => seen.push(link, cause.tag));
    await edit(async (uow, alpha) => {
      const [members, eve] = [uow.collection(alpha, "members"), { name: "eve" }];
      await members.append([eve], { link: { role: "owner" }, tag: 1 });
      await members.remove([await members.get(1)], { tag: 2 });
      await members.replace([eve], { tag: 3 });
      await uow.reference((await uow.get("Badge", { id: 1 }))!, "member").set(eve, { tag: 4 });
    });
    expect(seen).toEqual(["owner", 1, "admin", 2, "guest", 3, undefined, 4]);
    expect(await app.rows("SELECT member_id, role FROM membership")).toEqual([["101", "owner"]]);
  });
});

test("an object is not stored just because it points at a stored row", async () => {
  await edit(async (uow, alpha) => {
    const task = { title: "x", project: alpha };
    expect(await uow.collection(alpha, "tasks").has(task)).toBe(false);
  });
  expect(await app.column("SELECT count(*) FROM task")).toEqual(["4"]);
});

test("an afterCommit that throws undoes nothing, and does not stop the next", async () => {
  const next = jest.fn();
  await edit(async (uow, alpha) => {
    uow.afterCommit(() => Promise.reject(new Error("The mail is down.")));
    uow.afterCommit(next);
    await uow.collection(alpha, "tasks").clear();
  });
  expect(next).toHaveBeenCalledTimes(1);
  expect(await titlesIn(1)).toEqual([]);
});
