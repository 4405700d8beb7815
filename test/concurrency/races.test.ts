import { mutation } from "../unit-of-work/hooks/tracker";
import { startApp, useApp } from "../support/app";
import { eventually, gate } from "../support/waiting";

const rules = {
  Project: {
    relations: {
      tasks: { position: "position" },
      members: {
        async afterChange({ owner, uow, veto }: any) {
          if ((await uow.collection(owner, "members").count()) > 1) veto("Full.");
        },
      },
    },
  },
  Task: { relations: { labels: { orphans: "delete" } } },
};

const app = useApp({
  each: true,
  config: { rules },
  sql: `
    CREATE TABLE project (id serial PRIMARY KEY, name text);
    CREATE TABLE task (id serial PRIMARY KEY, project_id int REFERENCES project, position int, UNIQUE (project_id, position));
    CREATE TABLE label (id serial PRIMARY KEY, name text NOT NULL UNIQUE);
    CREATE TABLE task_label (task_id int REFERENCES task, label_id int REFERENCES label, PRIMARY KEY (task_id, label_id));
    CREATE TABLE member (id serial PRIMARY KEY);
    CREATE TABLE project_member (project_id int REFERENCES project, member_id int REFERENCES member, PRIMARY KEY (project_id, member_id));
    CREATE TABLE node (id int PRIMARY KEY, next_id int REFERENCES node ON DELETE SET NULL);
    INSERT INTO project (name) VALUES ('alpha'), ('beta');
    INSERT INTO task (project_id) SELECT NULL FROM generate_series(1, 4);
    INSERT INTO label (name) VALUES ('bug');
    INSERT INTO task_label VALUES (1, 1);
    INSERT INTO member SELECT generate_series(1, 40);
    INSERT INTO node SELECT n, n % 8 + 1 FROM generate_series(1, 8) n;`,
});

const connect = (...ids: number[]) => `[${ids.map((id) => `{ connect: { id: ${id} } }`).join()}]`;
const WAITING =
  "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
const untilWaiting = (count: number) =>
  eventually(async () => expect(await app.column(WAITING)).toHaveLength(count), 10_000);

/**
 * Sends `first` and holds it at its commit, with all written and every lock taken, until `during` is done.
 * The hold is a deferred trigger on the tables, which waits for a lock of the test's.
 */
async function holding<T>(first: string, during: () => Promise<T>) {
  await app.run(`
    CREATE SEQUENCE arrivals;
    CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      IF nextval('arrivals') = 1 THEN PERFORM pg_advisory_xact_lock(1); END IF; RETURN NULL; END $$;
    SELECT pg_advisory_lock(1);
    ${["project", "task", "task_label", "project_member"]
      .map(
        (table) =>
          `CREATE CONSTRAINT TRIGGER hold AFTER INSERT OR UPDATE OR DELETE ON ${table} INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION hold();`,
      )
      .join("")}`);
  const held = app.ok(mutation(first));
  try {
    await untilWaiting(1);
    return await during();
  } finally {
    await app.run("SELECT pg_advisory_unlock(1)");
    await held;
  }
}

/** Sends `second` while `first` is held, lets go once it waits too, and gives its error code. */
async function race(first: string, second: string) {
  const { response } = await holding(first, async () => {
    const response = app.send(mutation(second));
    await untilWaiting(2);
    return { response };
  });
  return (await response).errors?.[0].extensions.code;
}

test("a cap holds against an append from the other end", async () => {
  expect(
    await race(
      `appendProjectMembers(key: { id: 1 }, items: ${connect(1)})`,
      `appendMemberProjects(key: { id: 2 }, items: ${connect(1)})`,
    ),
  ).toBe("VETOED");
  expect(await app.column("SELECT member_id FROM project_member")).toEqual(["1"]);
});

test("two replaces end as the later list, never a blend", async () => {
  expect(
    await race(
      `replaceProjectTasks(key: { id: 1 }, items: ${connect(1, 2)})`,
      `replaceProjectTasks(key: { id: 1 }, items: ${connect(3, 2)})`,
    ),
  ).toBeUndefined();
  expect(await app.column("SELECT id FROM task WHERE project_id = 1 ORDER BY position")).toEqual(["3", "2"]);
});

test("appends from both ends of a list get one position each", async () => {
  expect(
    await race(
      `appendProjectTasks(key: { id: 1 }, items: ${connect(2)})`,
      `updateTask(key: { id: 1 }, data: { projectId: 1 })`,
    ),
  ).toBeUndefined();
  expect(await app.rows("SELECT id, position FROM task WHERE project_id = 1 ORDER BY id")).toEqual([
    ["1", "1"],
    ["2", "0"],
  ]);
});

test("two calls that find or create one key share the row", async () => {
  const tag = (id: number) =>
    `appendTaskLabels(key: { id: ${id} }, items: [{ connectOrCreate: { name: "new" } }])`;
  expect(await race(tag(2), tag(3))).toBeUndefined();
  expect(
    await app.column(
      "SELECT task_id FROM task_label JOIN label ON id = label_id WHERE name = 'new' ORDER BY 1",
    ),
  ).toEqual(["2", "3"]);
});

test("cleanup keeps a row that another operation is linking", async () => {
  expect(
    await race(
      `appendTaskLabels(key: { id: 2 }, items: ${connect(1)})`,
      `replaceTaskLabels(key: { id: 1 }, items: [])`,
    ),
  ).toBeUndefined();
  expect(await app.rows("SELECT * FROM task_label")).toEqual([["2", "1"]]);
});

test("a row that cleanup is deleting is created anew by the operation that wants it", async () => {
  expect(
    await race(
      `replaceTaskLabels(key: { id: 1 }, items: [])`,
      `appendTaskLabels(key: { id: 2 }, items: [{ connectOrCreate: { name: "bug" } }])`,
    ),
  ).toBeUndefined();
  expect(await app.rows("SELECT task_id, name FROM task_label JOIN label ON id = label_id")).toEqual([
    ["2", "bug"],
  ]);
});

test("no orphan is left when two operations remove its last two links", async () => {
  await app.run("INSERT INTO task_label VALUES (2, 1)");
  expect(
    await race(
      `replaceTaskLabels(key: { id: 1 }, items: [])`,
      `replaceTaskLabels(key: { id: 2 }, items: [])`,
    ),
  ).toBeUndefined();
  expect(await app.column("SELECT name FROM label")).toEqual([]);
});

test("of two updates that expect the same revision, the later is a conflict", async () => {
  const rename = (name: string) =>
    `updateProject(key: { id: 1 }, data: { name: "${name}" }, expectedRevision: "0")`;
  expect(await race(rename("first"), rename("second"))).toBe("CONFLICT");
  expect(await app.column("SELECT name FROM project WHERE id = 1")).toEqual(["first"]);
});

test("unrelated owners do not wait for each other over a shared item", async () => {
  await holding(`appendTaskLabels(key: { id: 2 }, items: ${connect(1)})`, () =>
    app.ok(mutation(`appendTaskLabels(key: { id: 3 }, items: ${connect(1)})`)),
  );
  expect(await app.column("SELECT task_id FROM task_label ORDER BY 1")).toEqual(["1", "2", "3"]);
});

test("the nodes of a ring can all be deleted at once", async () => {
  await Promise.all([1, 2, 3, 4, 5, 6, 7, 8].map((id) => app.ok(mutation(`deleteNode(key: { id: ${id} })`))));
  expect(await app.column("SELECT id FROM node")).toEqual([]);
});

test("overlapping batches succeed, whatever their order", async () => {
  const items = Array.from({ length: 50 }, (_, n) => `{ connectOrCreate: { name: "n${n}" } }`);
  await Promise.all(
    [2, 3, 4].flatMap((id) =>
      [items, items.toReversed()].map((batch) =>
        app.ok(mutation(`appendTaskLabels(key: { id: ${id} }, items: [${batch.join()}])`)),
      ),
    ),
  );
  expect(
    await app.rows("SELECT count(*), count(DISTINCT label_id) FROM task_label WHERE task_id > 1"),
  ).toEqual([["150", "50"]]);
});

test("operations that lock two rows in opposite orders both succeed, with one afterCommit each", async () => {
  const gates = [gate(), gate()];
  const committed: number[] = [];
  await Promise.all(
    [0, 1].map((me) =>
      app.server.transaction(async (uow) => {
        const rename = async (id: number) =>
          uow.update((await uow.get("Project", { id }))!, { name: `by ${me}` });
        uow.afterCommit(() => committed.push(me));
        await rename(1 + me);
        gates[me].open();
        await gates[1 - me].opened;
        await rename(2 - me);
      }),
    ),
  );
  expect(committed.sort()).toEqual([0, 1]);
  expect(await app.column("SELECT count(DISTINCT name) FROM project")).toEqual(["1"]);
});

test("serializable isolation protects whatever else an operation reads", async () => {
  const strict = await startApp({ database: app.database, config: { rules, isolation: "serializable" } });
  const gates = [gate(), gate()];
  const claimUnlessTheOtherHas = (me: number) =>
    strict.server.transaction(async (uow) => {
      const other = await uow.get("Project", { id: 2 - me });
      gates[me].open();
      await gates[1 - me].opened;
      if (other!.name !== "claimed") {
        await uow.update((await uow.get("Project", { id: 1 + me }))!, { name: "claimed" });
      }
    });
  await Promise.all([0, 1].map(claimUnlessTheOtherHas)).finally(() => strict.close());
  expect(await app.column("SELECT count(*) FROM project WHERE name = 'claimed'")).toEqual(["1"]);
});

test("each payload shows its own field's write, whatever was loaded before", async () => {
  const payload = "{ project { tasks { totalCount nodes { id } } } }";
  const showing = (...ids: number[]) => ({
    project: { tasks: { totalCount: ids.length, nodes: ids.map((id) => ({ id })) } },
  });
  expect(
    await app.ok(`mutation {
      a: appendProjectTasks(key: { id: 1 }, items: ${connect(1)}) ${payload}
      b: appendProjectTasks(key: { id: 1 }, items: ${connect(2)}, at: 0) ${payload}
      c: removeProjectTasks(key: { id: 1 }, items: [{ id: 1 }]) ${payload} }`),
  ).toEqual({ a: showing(1), b: showing(2, 1), c: showing(2) });
});
