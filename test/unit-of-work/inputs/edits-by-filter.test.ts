import { startApp } from "../../support/app";
import { ID, useSeeded } from "../seeded";

const heard: string[] = [];
const { app, mutate, refuse, stored, reset } = useSeeded({
  tables: `CREATE TABLE project (${ID}, open int NOT NULL DEFAULT 0);
    CREATE TABLE member (${ID}, name text);
    CREATE TABLE task (${ID}, project_id int NOT NULL REFERENCES project, member_id int REFERENCES member,
      title text, done boolean NOT NULL DEFAULT false, position int, UNIQUE (project_id, position));
    CREATE TABLE note (${ID}, task_id int NOT NULL REFERENCES task ON DELETE CASCADE, body text, deleted_at timestamptz);
    CREATE TABLE label (${ID}, name text NOT NULL UNIQUE);
    CREATE TABLE task_label (task_id int REFERENCES task, label_id int REFERENCES label, PRIMARY KEY (task_id, label_id));
    CREATE TABLE folder (${ID}, folder_id int REFERENCES folder);`,
  seed: `INSERT INTO project VALUES (1, 4), (2, 0); INSERT INTO member VALUES (1, 'ann');
    INSERT INTO task VALUES (1, 1, 1, 'a', true, 0), (2, 1, 1, 'b', false, 1), (3, 1, NULL, 'c', true, 2), (4, 1, NULL, 'd', false, 3);
    INSERT INTO note VALUES (1, 1, 'x', NULL), (2, 1, 'y', now()), (3, 2, 'x', NULL);
    INSERT INTO label VALUES (1, 'bug'), (2, 'idea'); INSERT INTO task_label VALUES (1, 1), (1, 2), (2, 2);
    INSERT INTO folder VALUES (1, NULL), (2, 1), (3, 2);`,
  rules: {
    Project: {
      totals: { open: { count: "tasks" } },
      relations: {
        tasks: {
          orphans: "delete",
          position: "position",
          async beforeRemove({ item, uow, veto }: any) {
            heard.push(`remove ${item.id}`);
            if ((await uow.reference(item, "member").load())?.name === "boss") veto("It stays.");
          },
        },
      },
    },
    Task: {
      beforeUpdate: ({ row }: any) => void heard.push(`update ${row.id}`),
      relations: {
        labels: {
          orphans: "delete",
          beforeAppend: async ({ owner, uow }: any) => void (await uow.collection(owner, "notes").load()),
        },
      },
    },
    Note: { softDelete: "deletedAt" },
  },
});
beforeEach(() => (heard.length = 0));

const DONE = "{ done: { eq: true } }";
const tasks = () => stored("SELECT id, project_id, position FROM task ORDER BY id");
const everything = () =>
  stored(
    ["project", "task", "note", "label", "task_label"]
      .map((table) => `SELECT '${table}', t::text FROM ${table} t`)
      .join(" UNION ALL ") + " ORDER BY 1, 2",
  );

describe("updateMany", () => {
  test("changes the rows that match, runs their hooks, and lists the changes", async () => {
    const { a } = await mutate(
      `a: updateManyTasks(where: ${DONE}, data: { title: "a" }, atMost: 2) { count changes { kind key } }`,
    );
    expect(a).toEqual({ count: 2, changes: [{ kind: "UPDATE", key: { id: 3 } }] });
    expect(heard).toEqual(["update 3"]);
    expect(await stored("SELECT title FROM task ORDER BY id")).toEqual(["a", "b", "a", "d"]);
  });

  test.each(["{ projectId: 2 }", "{ project: { connect: { id: 2 } } }"])(
    "%s moves the rows in order, and keeps both lists and totals",
    async (data) => {
      await mutate(`updateManyTasks(where: ${DONE}, data: ${data}, atMost: 9)`);
      expect(await tasks()).toEqual(["1 2 0", "2 1 0", "3 2 1", "4 1 1"]);
      expect(await stored("SELECT open FROM project ORDER BY id")).toEqual(["2", "2"]);
      expect(heard.slice(0, 2)).toEqual(["remove 1", "remove 3"]);
    },
  );

  test("rows share what is found or created, and each gets what is created", async () => {
    await mutate(`updateManyTasks(where: ${DONE}, atMost: 9, data: {
      labels: { replace: [{ connectOrCreate: { name: "new" } }] }, notes: { append: [{ create: { body: "z" } }] } })`);
    expect(
      await stored("SELECT task_id, name FROM task_label JOIN label ON id = label_id ORDER BY 1"),
    ).toEqual(["1 new", "2 idea", "3 new"]);
    expect(await stored("SELECT name FROM label ORDER BY id")).toEqual(["idea", "new"]);
    expect(await stored("SELECT id, task_id FROM note WHERE body = 'z' ORDER BY id")).toEqual([
      "100 1",
      "101 3",
    ]);
  });

  test("sees what earlier fields did, and no soft-deleted row", async () => {
    const { a } = await mutate(
      `createNote(data: { taskId: 4, body: "y" })`,
      `a: updateManyNotes(where: { body: { eq: "y" } }, data: { body: "z" }, atMost: 1) { count }`,
    );
    expect(a.count).toBe(1);
    expect(await stored("SELECT id FROM note WHERE body = 'z'")).toEqual(["100"]);
  });

  test("a bad value is refused even where nothing matches", async () => {
    await refuse(
      "BAD_USER_INPUT",
      `updateManyTasks(where: { id: { eq: 0 } }, data: { title: "\\u0000" }, atMost: 1)`,
    );
  });
});

describe("deleteMany", () => {
  test("cascades, closes the gaps and deletes shared orphans", async () => {
    expect(await mutate(`a: deleteManyTasks(where: ${DONE}, atMost: 2) { count }`)).toEqual({
      a: { count: 2 },
    });
    expect(await tasks()).toEqual(["2 1 0", "4 1 1"]);
    expect(await stored("SELECT name FROM label")).toEqual(["idea"]);
    expect(await stored("SELECT id FROM note")).toEqual(["3"]);
  });

  test("soft-deletes all at one time, and leaves a deleted row as it is", async () => {
    expect(await mutate("a: deleteManyNotes(where: {}, atMost: 2) { count }")).toEqual({ a: { count: 2 } });
    expect(await stored("SELECT count(deleted_at), count(DISTINCT deleted_at) FROM note")).toEqual(["3 2"]);
  });

  test("rows that refer to each other go together, but not without those that refer to them", async () => {
    await refuse("STILL_REFERENCED", "deleteManyFolders(where: { id: { lt: 3 } }, atMost: 3)");
    await mutate("deleteManyFolders(where: {}, atMost: 3)");
    expect(await stored("SELECT * FROM folder")).toEqual([]);
  });
});

describe("remove by filter", () => {
  test("takes the members that match, and decides orphans after the last field", async () => {
    await mutate(
      `removeProjectTasks(key: { id: 1 }, where: ${DONE})`,
      `removeProjectTasks(key: { id: 1 }, where: ${DONE})`,
      "appendProjectTasks(key: { id: 2 }, items: [{ connect: { id: 3 } }])",
    );
    expect(await tasks()).toEqual(["2 1 0", "3 2 0", "4 1 1"]);
    expect(heard.filter((call) => call.startsWith("remove"))).toEqual(["remove 1", "remove 3"]);
  });

  test("leaves other owners' links alone", async () => {
    await mutate(`removeTaskLabels(key: { id: 1 }, where: { name: { eq: "idea" } })`);
    expect(await stored("SELECT * FROM task_label ORDER BY 1")).toEqual(["1 1", "2 2"]);
  });

  test.each(["", ", items: [], where: {}", ", items: null, where: null"])(
    "needs one of the two: (%s)",
    async (rest) => {
      const { message } = await refuse("BAD_USER_INPUT", `removeTaskLabels(key: { id: 1 }${rest})`);
      expect(message).toContain("exactly one of items and where");
    },
  );
});

const EDITS = [
  `updateManyTasks(where: ${DONE}, data: { title: "z" }, atMost: 500)`,
  `updateManyTasks(where: ${DONE}, data: { projectId: 2 }, atMost: 500)`,
  `updateManyTasks(where: ${DONE}, data: { project: { connect: { id: 2 } }, member: { create: {} } }, atMost: 500)`,
  `updateManyTasks(where: ${DONE}, data: { labels: { append: [{ connectOrCreate: { name: "n" } }], remove: [{ id: 1 }] } }, atMost: 500)`,
  `updateManyTasks(where: ${DONE}, data: { labels: { replace: [{ connect: { name: "idea" } }] }, notes: { append: [{ create: {} }] } }, atMost: 500)`,
  `deleteManyTasks(where: ${DONE}, atMost: 500)`,
  `removeProjectTasks(key: { id: 1 }, where: ${DONE})`,
  `removeLabelTasks(key: { id: 1 }, where: ${DONE})`,
];

describe.each(EDITS)("%s", (field) => {
  test("costs as many statements for 60 rows as for 5", async () => {
    const cost = async (more: number) => {
      await reset();
      await app.run(`INSERT INTO member SELECT n FROM generate_series(10, 9 + ${more}) n;
        INSERT INTO task SELECT n, 1, n, 't', true, n FROM generate_series(10, 9 + ${more}) n;
        INSERT INTO note SELECT id, id FROM task WHERE id > 9; INSERT INTO task_label SELECT id, 1 FROM task WHERE id > 9`);
      return app.statementsOf(() => mutate(field));
    };
    expect(await cost(58)).toBe(await cost(3));
  });

  test("changes nothing in a dry run, and is one revision that reverts", async () => {
    const before = await everything();
    await app.ok(`mutation @dryRun { ${field} { changes { kind } } }`);
    expect(await everything()).toEqual(before);
    const { extensions } = await app.send(`mutation { ${field} { __typename } }`);
    expect(await everything()).not.toEqual(before);
    await mutate(`revertRevision(id: "${extensions.revision}")`);
    expect(await everything()).toEqual(before);
  });
});

test.each([
  ["LIMIT_EXCEEDED", `updateManyTasks(where: ${DONE}, data: { title: "z" }, atMost: 1)`],
  ["LIMIT_EXCEEDED", `deleteManyTasks(where: ${DONE}, atMost: 0)`],
  ["BAD_USER_INPUT", `deleteManyTasks(where: ${DONE}, atMost: -1)`],
  ["BAD_USER_INPUT", `deleteManyTasks(where: { done: null }, atMost: 9)`],
  ["VETOED", `deleteManyTasks(where: ${DONE}, atMost: 9)`],
  ["VETOED", `removeProjectTasks(key: { id: 1 }, where: ${DONE})`],
  ["UNIQUE_VIOLATION", `updateManyLabels(where: {}, data: { name: "same" }, atMost: 9)`],
])("%s is the answer to %s, and nothing changes", async (code, field) => {
  await app.run("UPDATE member SET name = 'boss'");
  const before = await everything();
  await refuse(code, field);
  expect(await everything()).toEqual(before);
});

test("the limit on items holds, and those on pages and responses do not", async () => {
  const limits = { items: 3, maxPageSize: 1, defaultPageSize: 1, responseObjects: 2 };
  const small = await startApp({ database: app.database, config: { limits } });
  const update = (table: string, data: string) =>
    `mutation { a: updateMany${table}(where: {}, data: ${data}, atMost: 9) { count } }`;
  try {
    expect((await small.fails("LIMIT_EXCEEDED", update("Tasks", "{ done: true }"))).message).toContain(
      "limits.items",
    );
    expect(await small.ok(update("Notes", `{ body: "z" }`))).toEqual({ a: { count: 3 } });
  } finally {
    await small.close();
  }
});

test("leanSchema leaves them all out", async () => {
  const lean = await startApp({ database: app.database, config: { leanSchema: true } });
  try {
    const { __type } = await lean.ok(
      `{ __type(name: "Mutation") { fields { name args { name type { kind } } } } }`,
    );
    const names = __type.fields.flatMap(({ name, args }: any) => [
      name,
      ...args.map((arg: any) => `${arg.name} ${arg.type.kind}`),
    ]);
    expect(
      names.filter((name: string) => /Many|upsert|increment|where|(data|items) (?!NON_NULL)/.test(name)),
    ).toEqual([]);
  } finally {
    await lean.close();
  }
});
