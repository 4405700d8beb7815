import { startApp } from "../support/app";
import { as, but, everything, expectDone, expectRefused, useOffice, type Verdicts } from "./office";

const app = useOffice();
const softDeletes = { Project: { softDelete: "deletedAt" }, Member: { softDelete: "deletedAt" } };

describe("a hidden row reads exactly as if it were not there", () => {
  const page = "{ totalCount nodes { id } pageInfo { hasNextPage } }";
  // prettier-ignore
  const cases: [verdicts: Verdicts, removal: string, queries: string[]][] = [
    [{ "Label.read": but(2) }, "DELETE FROM task_label WHERE label_id = 2; DELETE FROM label WHERE id = 2", [
      `label(key: {name: "green"}) { id }`,
      `labels(first: 2) ${page}`,
      `tasks { nodes { labels(first: 1) ${page} } }`,
      `tasks { nodes { labelNames } }`,
      `tasks(where: {labels: {some: {name: {startsWith: "g"}}}}) ${page}`,
      `tasks(where: {labels: {none: {}}}) ${page}`,
      `tasks(where: {labels: {every: {name: {eq: "red"}}}}) ${page}`,
      `members(where: {not: {tasksByAssignee: {some: {labels: {some: {id: {eq: 2}}}}}}}) ${page}`,
    ]],
    [{ "Project.read": but(2) }, "UPDATE task SET project_id = NULL WHERE id = 4; DELETE FROM project WHERE id = 2", [
      `task(key: {id: 4}) { project { name } }`,
      `task(key: {id: 4}) { projectName }`,
      `tasks(where: {project: {name: {like: "b%"}}}) ${page}`,
      `tasks(where: {project: null}) ${page}`,
      `tasks(where: {projectName: {eq: "beta"}}) ${page}`,
    ]],
    [{ "Setting.read": but(2) }, "DELETE FROM setting WHERE id = 2", [`project(key: {id: 1}) { options { key value } }`]],
    [{ "Desk.read": but(1) }, "DELETE FROM desk WHERE id = 1", [`member(key: {id: 1}) { desk { id } }`, `members(where: {desk: {}}) ${page}`]],
    [{ "Member.read": but(2) }, "DELETE FROM seat WHERE member_id = 2", [
      `project(key: {id: 1}) { members { totalCount edges { link { role } node { id } } } }`,
      `project(key: {id: 1}) { admins ${page} }`,
      `projects(where: {admins: {some: {name: {eq: "bob"}}}}) ${page}`,
    ]],
    [{ "Seat.read": { memberId: { ne: 2 } } }, "DELETE FROM seat WHERE member_id = 2", [
      `seats { totalCount nodes { role } }`,
      `seat(key: {projectId: 1, memberId: 2}) { role }`,
      `project(key: {id: 1}) { members { totalCount edges { link { role } } } admins ${page} }`,
      `member(key: {id: 2}) { projects ${page} seats { totalCount } }`,
      `members(where: {projects: {some: {}}}) ${page}`,
    ]],
  ];

  test.each(
    cases.flatMap(([verdicts, removal, queries]) =>
      queries.map((query) => [query, verdicts, removal] as const),
    ),
  )("%s under %j", async (query, verdicts, removal) => {
    const hidden = await app.ok(`{ ${query} }`, {}, as(verdicts));
    expect(await app.ok(`{ ${query} }`)).not.toEqual(hidden);
    await app.run(removal);
    expect(await app.ok(`{ ${query} }`)).toEqual(hidden);
  });

  test("a required to-one that a rule hides is null", async () => {
    expect(await app.ok(`{ note(key: {id: 1}) { task { id } } }`, {}, as({ "Task.read": false }))).toEqual({
      note: { task: null },
    });
  });
});

describe("payloads", () => {
  const changesOf = async (verdicts: Verdicts, field: string) => {
    const query = `mutation { f: ${field} { changes { kind entity key item } } }`;
    return (await app.ok(query, {}, as(verdicts))).f.changes
      .map(({ kind, entity, key, item }: any) => [kind, entity, key.id, item?.id].join(" ").trim())
      .sort();
  };

  test("changes leaves out the hidden rows and links of a cascade", async () => {
    expect(
      await changesOf(
        { "Note.read": but(2), "Label.read": but(2), "Member.read": false },
        `deleteTask(key: {id: 1})`,
      ),
    ).toEqual(["DELETE Note 1", "DELETE Task 1", "REMOVE Project 1 1", "REMOVE Task 1 1", "REMOVE Task 1 1"]);
  });

  test.each([
    `updateLabel(key: {id: 3}, data: {id: 30})`,
    `updateLabel(key: {id: 2}, data: {id: 30})`,
    `updateSeat(key: {projectId: 1, memberId: 2}, data: {projectId: 2})`,
    `deleteProject(key: {id: 1})`,
    `restoreProject(key: {id: 3})`,
  ])("changes is whole for a caller who can read everything: %s", async (field) => {
    const open = await startApp({ database: app.database, config: { rules: softDeletes } });
    try {
      const query = `mutation @dryRun { f: ${field} { changes { kind entity key relation item } } }`;
      const whole = await open.ok(query);
      expect(whole.f.changes).not.toEqual([]);
      expect(await app.ok(query, {}, as({ "Label.read": but(99) }))).toEqual(whole);
    } finally {
      await open.close();
    }
  });

  test("a row that ends up hidden is null, and its new values are in no change", async () => {
    expect(
      await app.ok(
        `mutation {
          createLabel(data: {name: "hidden"}) { label { id } changes { after } }
          updateLabel(key: {id: 1}, data: {name: "hushed"}) { label { id } changes { after } }
        }`,
        {},
        as({ "Label.read": { not: { name: { startsWith: "h" } } } }),
      ),
    ).toEqual({ createLabel: { label: null, changes: [] }, updateLabel: { label: null, changes: [] } });
  });
});

describe("history", () => {
  const revise = async (field: string): Promise<string> =>
    (await app.send(`mutation { ${field} { __typename } }`)).extensions.revision;
  const auditor = { auditor: true };

  test.each([
    `{ revisions { totalCount } }`,
    `{ revision(id: ID) { id } }`,
    `{ task(key: {id: 1}) { _history { totalCount } } }`,
    `{ task(key: {id: 1}, asOf: {revision: ID}) { title } }`,
    `mutation { revertRevision(id: ID) { __typename } }`,
  ])("is open only to those whom auth.history admits: %s", async (text) => {
    const query = text.replace("ID", await revise(`updateTask(key: {id: 1}, data: {title: "new"})`));
    expect((await app.send(query)).errors).toMatchObject([{ extensions: { code: "FORBIDDEN" } }]);
    await app.ok(query, {}, as(auditor));
  });

  test.each<[string, Verdicts]>([
    [`updateTask(key: {id: 1}, data: {title: "new"})`, { "Task.update": but(1) }],
    [`updateTask(key: {id: 1}, data: {title: "new"})`, { "Task.update": { title: { eq: "new" } } }],
    [`updateTask(key: {id: 1}, data: {title: "new"})`, { "Task.read": but(1) }],
    [`createLabel(data: {name: "new"})`, { "Label.delete": false }],
    [`createLabel(data: {name: "new"})`, { "Label.read": false }],
    [`deleteLabel(key: {id: 3})`, { "Label.create": but(3) }],
    [`deleteProject(key: {id: 2})`, { "Project.delete": false }],
    [`removeTaskLabels(key: {id: 1}, items: [{id: 1}])`, { "Label.update": but(1) }],
    [`appendProjectMembers(key: {id: 2}, items: [{connect: {id: 1}}])`, { "Project.update": but(2) }],
    [`moveProjectTasks(key: {id: 1}, item: {id: 3}, to: 0)`, { "Task.update": false }],
    [`updateTask(key: {id: 4}, data: {projectId: 1})`, { "Project.read": but(2) }],
  ])("the revert of %s is refused under %j, and allowed without", async (field, verdicts) => {
    const before = await everything(app);
    const revert = `revertRevision(id: ${await revise(field)})`;
    await expectRefused(app, { ...auditor, ...verdicts }, revert);
    await app.ok(`mutation { ${revert} { __typename } }`, {}, as(auditor));
    expect(await everything(app)).toEqual(before);
  });

  test("_revision and expectedRevision need only the row", async () => {
    const id = await revise(`updateLabel(key: {id: 3}, data: {name: "navy"})`);
    expect(await app.ok(`{ label(key: {id: 3}) { _revision } }`)).toEqual({ label: { _revision: id } });
    await expectRefused(
      app,
      { "Label.read": false },
      `deleteLabel(key: {id: 3}, expectedRevision: 0)`,
      "NOT_FOUND",
    );
    await expectDone(app, {}, `deleteLabel(key: {id: 3}, expectedRevision: ${id})`, "-label(3,navy)");
  });
});
