import { Ctx, Mutation, Query, Resolver } from "type-graphql";
import type { UnitOfWork } from "../../../src";
import { useApp } from "../../support/app";

type Script = (uow: UnitOfWork) => Promise<unknown>;
let script: Script;
let hooks: Record<string, (event: any) => unknown>;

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

const hook = (name: string) => (event: any) => hooks[name]?.(event);
const app = useApp({
  sql: `CREATE TABLE project (id serial PRIMARY KEY, name text UNIQUE, token text, visits int NOT NULL DEFAULT 0);
    CREATE TABLE task (id serial PRIMARY KEY, project_id int NOT NULL REFERENCES project, title text, position int,
      deleted_at timestamptz);`,
  config: {
    resolvers: [ScriptResolver],
    // One connection, so that a call which took a second would never end.
    pool: { size: 1 },
    rules: {
      Project: {
        fields: { token: { hidden: true } },
        relations: {
          tasks: {
            orphans: "delete",
            position: "position",
            beforeAppend: hook("beforeAppend"),
            afterChange: hook("afterChange"),
          },
        },
      },
      Task: { softDelete: "deletedAt", beforeCreate: hook("beforeCreate") },
    },
  },
});

beforeEach(async () => {
  hooks = {};
  await app.run(`TRUNCATE project, task RESTART IDENTITY;
    INSERT INTO project (name, token) VALUES ('alpha', 'z'), ('beta', 'y');
    INSERT INTO task (project_id, title, position) VALUES (1, 'b', 0), (1, 'a', 1), (2, 'c', 0);
    INSERT INTO task (project_id, title, position, deleted_at) VALUES (1, 'gone', 2, now())`);
});

const edit = <T>(work: (uow: UnitOfWork) => Promise<T>) => app.server.transaction(work);
const titles = (tasks: any[]) => tasks.map(({ title }) => title);
const addTask = (uow: UnitOfWork, title = "new") => uow.create("Task", { title, projectId: 1 });

describe("find", () => {
  test("filters, orders and cuts, and leaves out soft-deleted rows", () =>
    edit(async (uow) => {
      expect(titles(await uow.find("Task"))).toEqual(["b", "a", "c"]);
      const where = { project: { name: { eq: "alpha" } } };
      expect(titles(await uow.find("Task", { where, orderBy: [{ title: "ASC" }] }))).toEqual(["a", "b"]);
      expect(titles(await uow.find("Task", { orderBy: [{ project: { name: "DESC" } }], first: 2 }))).toEqual([
        "c",
        "b",
      ]);
      expect(await uow.find("Task", { first: 0 })).toEqual([]);
    }));

  test("gives the operation's own objects, which can be assigned to", async () => {
    await edit(async (uow) => {
      const [project] = await uow.find("Project", {
        where: { token: { gt: "x" } },
        orderBy: [{ token: "ASC" }],
      });
      expect(project).toBe(await uow.get("Project", { name: "beta" }));
      project.visits = 3;
    });
    expect(await app.column("SELECT visits FROM project ORDER BY id")).toEqual(["0", "3"]);
  });

  test("is not cut to a page", async () => {
    await app.run("INSERT INTO task (project_id) SELECT 2 FROM generate_series(1, 1500)");
    expect(await edit((uow) => uow.find("Task"))).toHaveLength(1503);
  });

  test("sees what is written, and writes nothing itself", () =>
    edit(async (uow) => {
      await addTask(uow);
      await uow.delete((await uow.get("Task", { id: 1 }))!);
      expect(titles(await uow.find("Task"))).toEqual(["a", "c"]);
      await uow.flush();
      expect(titles(await uow.find("Task"))).toEqual(["a", "c", "new"]);
    }));

  test.each([
    [{ where: { title: { eq: undefined } } }, "undefined value"],
    [{ title: "a" }, 'no option "title"'],
    [{ where: { titel: { eq: "a" } } }, 'Did you mean "title"'],
    [{ first: 1.5 }, "whole number"],
  ])("refuses %j", (options: any, reason) =>
    expect(edit((uow) => uow.find("Task", options))).rejects.toThrow(reason),
  );
});

describe("sql", () => {
  test("sends values as parameters, and gives exact values by name", async () => {
    const text = "'); DROP TABLE task; --";
    const rows = await edit(
      (
        uow,
      ) => uow.sql`SELECT ${text}::text AS text, count(*), 1 AS one, ${[1, 2]}::int[] AS list, NULL AS none,
        ${new Date(Date.UTC(2030, 0, 2, 3))}::timestamp AS local, '2030-01-02 03:04:05.678901+01'::timestamptz AS time,
        ${{ a: [true] }}::jsonb AS json, 0.10 AS price, point(1, 2) FROM task WHERE id = ANY (${[1, 3]})`,
    );
    expect(rows).toEqual([
      {
        text,
        count: "2",
        one: 1,
        list: [1, 2],
        none: null,
        local: expect.stringMatching(/^2030-01-02T03:00:00/),
        time: "2030-01-02T02:04:05.678901Z",
        json: { a: [true] },
        price: "0.10",
        point: "(1,2)",
      },
    ]);
  });

  test("takes a local setting, comments, and a backreference", () =>
    edit(async (uow) => {
      await uow.sql`SET LOCAL app.word = 'ab'`;
      const rows = await uow.sql`/* a */ SELECT CASE WHEN true
        THEN regexp_replace(current_setting('app.word'), '(a)', '\1\1') /* b */ END AS word`;
      expect(rows).toEqual([{ word: "aab" }]);
    }));

  test("its writes are rolled back with the operation", async () => {
    script = (uow) => uow.sql`UPDATE project SET visits = 1`;
    await app.ok("mutation @dryRun { run }");
    await app.fails("NOT_FOUND", "mutation { run deleteProject(key: { id: 9 }) { __typename } }");
    expect(await app.column("SELECT sum(visits) FROM project")).toEqual(["0"]);
  });

  test("rows in memory learn of its writes at the next flush", async () => {
    script = async (uow) => {
      const project = (await uow.get("Project", { id: 1 }))!;
      await uow.sql`UPDATE project SET visits = visits + 5`;
      await uow.flush();
      expect(project.visits).toBe(5);
      await uow.sql`UPDATE project SET visits = visits + 5`;
    };
    const { after } =
      await app.ok(`mutation { before: updateProject(key: { id: 1 }, data: {}) { project { visits } }
      run after: updateProject(key: { id: 1 }, increment: { visits: 1 }) { project { visits } } }`);
    expect(after.project.visits).toBe(11);
  });

  test("a refused statement fails the operation even if it is caught, with a constraint's own code", async () => {
    script = (uow) => uow.sql`UPDATE project SET name = ${"same"}`.catch(() => null);
    await app.fails("UNIQUE_VIOLATION", "mutation { run }");
  });

  test("a query can read with it, and not write", async () => {
    script = (uow) => uow.flush().then(() => uow.sql`SELECT max(title) FROM task;`);
    expect(await app.ok("{ look }")).toEqual({ look: '[{"max":"gone"}]' });
    script = (uow) => uow.sql`DELETE FROM task`;
    await app.fails("INTERNAL_SERVER_ERROR", "{ look }");
  });

  test.each<[string, Script]>([
    ["template tag", (uow) => (uow as any).sql("SELECT 1")],
    ["is undefined", (uow) => uow.sql`SELECT ${undefined}`],
    ["cannot COMMIT", (uow) => uow.sql` /* now */ commit`],
    ["use SET LOCAL", (uow) => uow.sql`SET search_path = other`],
  ])("misuse is named: %s", (reason, misuse) => expect(edit(misuse)).rejects.toThrow(reason));
});

describe("flush", () => {
  test("gives new rows their ids, after their hooks, and all is one revision", async () => {
    hooks.beforeCreate = ({ row }) => (row.title += "!");
    script = async (uow) => {
      const task = await addTask(uow);
      await uow.flush();
      await uow.update(task, { title: `${task.title} ${task.id}` });
    };
    const { extensions } = await app.send("mutation { run }");
    const { revision } = await app.ok(
      `{ revision(id: ${extensions.revision}) { changes { nodes { kind after } } } }`,
    );
    expect(revision.changes.nodes).toMatchObject([
      { kind: "CREATE", after: { title: "new! 5" } },
      { kind: "APPEND" },
    ]);
  });

  test("commits nothing", async () => {
    const failing = edit(async (uow) => {
      await addTask(uow);
      await uow.flush();
      throw new Error("No.");
    });
    await expect(failing).rejects.toThrow("No.");
    expect(await app.column("SELECT count(*) FROM task")).toEqual(["4"]);
  });

  test("decides no orphan", async () => {
    await edit(async (uow) => {
      const [alpha, beta] = await uow.find("Project");
      const task = await uow.collection(alpha, "tasks").pop();
      await uow.flush();
      await uow.collection(beta, "tasks").append([task!]);
    });
    expect(await app.rows("SELECT project_id, position, deleted_at FROM task WHERE id = 2")).toEqual([
      ["2", "1", null],
    ]);
  });

  test("branches of one resolver can each edit, flush and read at their own pace", async () => {
    hooks.beforeAppend = ({ uow }) => uow.sql`SELECT pg_sleep(0.002)`;
    const ids = await edit((uow) =>
      Promise.all(
        Array.from({ length: 12 }, async (_, n) => {
          await new Promise((resolve) => setTimeout(resolve, 3 * n));
          const task = await addTask(uow, `t${n}`);
          await uow.flush();
          return (await uow.get("Task", { id: task.id }))!.id;
        }),
      ),
    );
    expect(new Set(ids).size).toBe(12);
    expect(await app.column("SELECT count(DISTINCT position) FROM task WHERE title LIKE 't%'")).toEqual([
      "12",
    ]);
  });

  test.each(["beforeAppend", "beforeCreate"])("is an error in %s, where find and sql work", async (name) => {
    hooks[name] = async ({ uow }) => {
      expect(await uow.find("Task")).toHaveLength(3);
      expect(await uow.sql`SELECT count(*)::int FROM task`).toEqual([{ count: 4 }]);
      await uow.flush().catch(() => null);
    };
    await expect(edit(addTask)).rejects.toThrow("uow.flush cannot run in a before… hook");
  });

  test("afterChange finds everything written", async () => {
    let seen;
    hooks.afterChange = async ({ uow }) => {
      await uow.flush();
      seen = titles(await uow.find("Task", { where: { projectId: { eq: 1 } } }));
    };
    await edit(addTask);
    expect(seen).toEqual(["b", "a", "new"]);
  });
});
