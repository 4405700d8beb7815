import { as, but, everything, expectDone, expectRefused, only, useOffice, type Verdicts } from "./office";

type Refusal = [what: string, verdicts: Verdicts, fields: string, code?: string];
type Success = [what: string, verdicts: Verdicts, fields: string, effect: string];

const titled = (title: string) => ({ title: { eq: title } });
const retitle = `updateTask(key: {id: 1}, data: {title: "new"})`;
const newTheme = `appendProjectSettings(key: {id: 1}, items: [{create: {id: 20, key: "theme", value: "light"}}])`;
const dropNote = `removeTaskNotes(key: {id: 1}, items: [{id: 2}])`;

// prettier-ignore
const refusals: Refusal[] = [
  ["update a hidden row", { "Task.read": but(1) }, retitle, "NOT_FOUND"],
  ["delete a hidden row", { "Task.read": but(5) }, `deleteTask(key: {id: 5})`, "NOT_FOUND"],
  ["restore a hidden row", { "Project.read": but(3) }, `restoreProject(key: {id: 3})`, "NOT_FOUND"],
  ["connectOrCreate a hidden row", { "Label.read": but(3) }, `updateTask(key: {id: 3}, data: {labelNames: ["blue"]})`, "UNIQUE_VIOLATION"],
  ["upsert a hidden holder of a key", { "Setting.read": but(2) }, `updateProject(key: {id: 1}, data: {options: [{key: "token", value: "mine"}]})`, "UNIQUE_VIOLATION"],
  ["displace a hidden holder of a key", { "Setting.read": but(1) }, newTheme],
  ["unlink a hidden parent", { "Project.read": but(1) }, `updateTask(key: {id: 1}, data: {projectId: null})`],
  ["write the values of a hidden link", { "Seat.read": { memberId: { ne: 2 } } }, `appendProjectMembers(key: {id: 1}, items: [{connect: {id: 2}, link: {role: "x"}}])`],
  ["delete a junction's row whose far end is hidden", { "Member.read": but(2) }, `deleteSeat(key: {projectId: 1, memberId: 2})`],
  ["point a junction's row at an end that they may not update", { "Project.update": but(2) }, `updateSeat(key: {projectId: 1, memberId: 2}, data: {projectId: 2})`],
  ["create against the rule", { "Task.create": titled("ok") }, `createTask(data: {title: "new"})`],
  ["create a nested item against its rule", { "Task.create": titled("ok") }, `appendProjectTasks(key: {id: 1}, items: [{create: {title: "new"}}])`],
  ["create a nested parent against its rule", { "Project.create": false }, `updateTask(key: {id: 5}, data: {project: {create: {name: "new"}}})`],
  ["create by connectOrCreate against the rule", { "Label.create": false }, `appendTaskLabels(key: {id: 1}, items: [{connectOrCreate: {name: "new"}}])`],
  ["create through a proxy against the rule", { "Label.create": { name: { eq: "ok" } } }, `updateTask(key: {id: 3}, data: {labelNames: ["new"]})`],
  ["create a fitting row, then change it in the same input", { "Task.create": titled("ok") }, `appendProjectTasks(key: {id: 1}, items: [{create: {title: "ok"}, update: {title: "new"}}])`],
  ["learn of a duplicate where they may create nothing", { "Label.create": false }, `createLabel(data: {name: "red"})`],
  ["update a row into the rule", { "Task.update": titled("new") }, retitle],
  ["update a row out of the rule", { "Task.update": titled("one") }, retitle],
  ["update a row out of the rule and back in a later field", { "Task.update": titled("one") }, `${retitle} ; updateTask(key: {id: 1}, data: {title: "one"})`],
  ["update a nested item against its rule", { "Label.update": but(1) }, `appendTaskLabels(key: {id: 1}, items: [{connect: {id: 1}, update: {name: "x"}}])`],
  ["update a nested parent against its rule", { "Project.update": false }, `updateTask(key: {id: 1}, data: {project: {connect: {id: 1}, update: {name: "x"}}})`],
  ["update through a map against the rule", { "Setting.update": but(2) }, `updateProject(key: {id: 1}, data: {options: [{key: "token", value: "mine"}]})`],
  ["update a released row out of the rule", { "Note.update": { body: { eq: "second" } } }, `${dropNote} ; updateNote(key: {id: 2}, data: {body: "x"}) ; appendTaskNotes(key: {id: 2}, items: [{connect: {id: 2}}])`],
  ["delete against the rule", { "Task.delete": but(5) }, `deleteTask(key: {id: 5})`],
  ["soft-delete against the rule", { "Project.delete": but(2) }, `deleteProject(key: {id: 2})`],
  ["restore what they may not delete", { "Project.delete": but(3) }, `restoreProject(key: {id: 3})`],
  ["restore what they may not update", { "Project.update": but(3) }, `restoreProject(key: {id: 3})`],
  ["orphan by remove what they may not delete", { "Note.delete": but(2) }, dropNote],
  ["orphan by replace what they may not delete", { "Note.delete": but(2) }, `replaceTaskNotes(key: {id: 1}, items: [])`],
  ["orphan from the to-one what they may not delete", { "Note.delete": but(2) }, `updateNote(key: {id: 2}, data: {task: null})`],
  ["orphan by the column what they may not delete", { "Note.delete": but(2) }, `updateNote(key: {id: 2}, data: {taskId: null})`],
  ["orphan by a map what they may not delete", { "Setting.delete": but(2) }, `updateProject(key: {id: 1}, data: {options: []})`],
  ["orphan by taking its key what they may not delete", { "Setting.delete": but(1) }, newTheme],
  ["orphan, after a detour, what they may not delete", { "Note.delete": but(2) }, `${dropNote} ; appendTaskNotes(key: {id: 2}, items: [{connect: {id: 2}}]) ; replaceTaskNotes(key: {id: 2}, items: [])`],
];

// prettier-ignore
const successes: Success[] = [
  ["create what they may neither read nor update", { "Task.read": false, "Task.update": false }, `createTask(data: {id: 20, title: "new", projectId: 2, labelNames: ["red"]})`, "+task(20,new,2,1,) +task_label(20,1)"],
  ["create a row that meets the rule through its new links", { "Project.create": { members: { some: only(1) } } }, `createProject(data: {id: 20, name: "new", members: [{connect: {id: 1}}]})`, "+project(20,new,) +seat(20,1,guest,)"],
  ["update within the rule", { "Task.update": only(1) }, retitle, "-task(1,one,1,0,1) +task(1,new,1,0,1)"],
  ["update a row whose parent is hidden", { "Project.read": false }, retitle, "-task(1,one,1,0,1) +task(1,new,1,0,1)"],
  ["replace a list, which leaves hidden children", { "Task.read": but(2) }, `replaceProjectTasks(key: {id: 1}, items: [])`, "-task(1,one,1,0,1) -task(2,two,1,1,2) -task(3,three,1,2,1) +task(1,one,,,1) +task(2,two,1,0,2) +task(3,three,,,1)"],
  ["reorder a list around a hidden child", { "Task.read": but(2), "Task.update": but(2) }, `replaceProjectTasks(key: {id: 1}, items: [{connect: {id: 3}}, {connect: {id: 1}}])`, "-task(1,one,1,0,1) -task(3,three,1,2,1) +task(1,one,1,2,1) +task(3,three,1,0,1)"],
  ["insert at an index that counts what they see", { "Task.read": but(1), "Task.update": only(5) }, `appendProjectTasks(key: {id: 1}, items: [{connect: {id: 5}}], at: 1)`, "-task(3,three,1,2,1) -task(5,five,,,) +task(3,three,1,3,1) +task(5,five,1,2,)"],
  ["move to an index that counts what they see", { "Task.read": but(1), "Task.update": only(2) }, `moveProjectTasks(key: {id: 1}, item: {id: 2}, to: 1)`, "-task(2,two,1,1,2) -task(3,three,1,2,1) +task(2,two,1,2,2) +task(3,three,1,1,1)"],
  ["clear a list proxy, which leaves hidden items", { "Label.read": but(2) }, `updateTask(key: {id: 1}, data: {labelNames: []})`, "-task_label(1,1)"],
  ["clear a map, which leaves hidden items", { "Setting.read": but(2) }, `updateProject(key: {id: 1}, data: {options: []})`, "-setting(1,1,theme,dark)"],
  ["clear a collection, which leaves hidden links", { "Seat.read": { memberId: { ne: 2 } } }, `replaceProjectMembers(key: {id: 1}, items: [])`, "-seat(1,1,admin,)"],
  ["clear a one-to-one, which leaves a hidden holder", { "Desk.read": false }, `updateMember(key: {id: 1}, data: {desk: null})`, ""],
  ["remove a hidden item, which is ignored", { "Note.read": but(2) }, dropNote, ""],
  ["remove a hidden link, which is ignored", { "Seat.read": false }, `removeProjectMembers(key: {id: 1}, items: [{id: 2}])`, ""],
  ["orphan what they may delete", { "Note.delete": only(2) }, dropNote, "-note(2,second,1)"],
  ["displace a holder that they may delete", { "Setting.delete": only(1) }, newTheme, "-setting(1,1,theme,dark) +setting(20,1,theme,light)"],
  ["hand on, in a later field, what they may not delete", { "Note.delete": false }, `${dropNote} ; appendTaskNotes(key: {id: 2}, items: [{connect: {id: 2}}])`, "-note(2,second,1) +note(2,second,2)"],
  ["delete a row, which cascades to what they cannot touch", { "Note.read": false, "Note.delete": false, "Label.read": false, "Label.update": false, "Project.read": false, "Task.update": false }, `deleteTask(key: {id: 1})`, "-task(1,one,1,0,1) -note(1,first,1) -note(2,second,1) -task_label(1,1) -task_label(1,2) -task(2,two,1,1,2) -task(3,three,1,2,1) +task(2,two,1,0,2) +task(3,three,1,1,1)"],
  ["soft-delete a row that they may not update", { "Project.update": false, "Task.update": false }, `deleteProject(key: {id: 2})`, "-project(2,beta,) +project(2,beta,deleted)"],
  ["restore a row with links that they cannot touch", { "Task.read": false, "Task.update": false }, `restoreProject(key: {id: 3})`, "-project(3,gamma,deleted) +project(3,gamma,)"],
];

describe("the rules of rows", () => {
  const app = useOffice();

  test.each(refusals.map(([what, ...rest]) => ({ what, rest })))(
    "a caller cannot $what",
    async ({ rest }) => {
      await expectRefused(app, ...rest);
    },
  );

  test.each(successes)("a caller can %s", (_, ...rest) => expectDone(app, ...rest));

  test.each([
    `updateLabel(key: {id: 3}, data: {name: "x"})`,
    `deleteLabel(key: {name: "blue"})`,
    `appendTaskLabels(key: {id: 1}, items: [{connect: {id: 3}}])`,
    `updateSeat(key: {projectId: 1, memberId: 1}, data: {badgeId: 3})`,
  ])("a hidden row and a missing one give the same message: %s", async (fields) => {
    const hidden = await expectRefused(app, { "Label.read": but(3) }, fields, "NOT_FOUND");
    await app.run("DELETE FROM label WHERE id = 3");
    expect(await expectRefused(app, {}, fields, "NOT_FOUND")).toBe(hidden);
  });
});

describe("rules that are left out", () => {
  const app = useOffice(
    {},
    {
      Task: { access: { update: () => false } },
      Seat: { access: { update: () => false } },
      Label: { access: { read: ({ claims }: any) => ({ name: { startsWith: claims.prefix } }) } },
      Note: { access: { read: ({ claims }: any) => claims.admin && { not: { id: { in: [claims.note] } } } } },
      Project: { access: undefined },
    },
  );

  test("an update rule alone does not stand in the way of creating", () =>
    expectDone(
      app,
      {},
      `createTask(data: {id: 20, title: "new", projectId: 2, labels: []}) ; createSeat(data: {projectId: 2, memberId: 1})`,
      "+task(20,new,2,1,) +seat(2,1,guest,)",
    ));

  test("create, update and delete follow read", async () => {
    await expectRefused(app, { prefix: "b" }, `createLabel(data: {name: "pink"})`);
    await expectRefused(app, { prefix: "b" }, `updateLabel(key: {id: 3}, data: {name: "pink"})`);
    await expectDone(
      app,
      { prefix: "b" },
      `createLabel(data: {id: 20, name: "black"}) ; deleteLabel(key: {id: 3})`,
      "+label(20,black) -label(3,blue)",
    );
  });

  test.each([{}, { prefix: null }, { prefix: { ne: "" } }, { prefix: "%" }, { admin: true }])(
    "a claim that is missing or does not fit matches nothing: %j",
    async (claims) => {
      expect(await app.ok(`{ labels { totalCount } notes { totalCount } }`, {}, as(claims))).toEqual({
        labels: { totalCount: 0 },
        notes: { totalCount: 0 },
      });
      await expectRefused(app, claims, `createLabel(data: {name: "undefined"})`);
      await expectRefused(app, claims, `deleteNote(key: {id: 1})`, "NOT_FOUND");
    },
  );
});

describe("the server's own authority", () => {
  const app = useOffice({
    "Task.labels": { orphans: "delete" },
    "Member.desk": {
      async beforeRemove({ uow }: any) {
        await uow.delete(await uow.get("Setting", { id: 2 }));
        (await uow.get("Setting", { id: 1 })).value = "plain";
        await uow.create("Note", { id: 20, body: "left", taskId: 5 });
      },
    },
  });
  const none = (entity: string) =>
    Object.fromEntries(
      ["read", "create", "update", "delete"].map((action) => [`${entity}.${action}`, false]),
    );

  test("a hook reads and writes what the caller cannot, and changes does not show it", async () => {
    const { updateDesk } = await app.ok(
      `mutation { updateDesk(key: {id: 1}, data: {member: null}) { changes { kind relation } } }`,
      {},
      as({ ...none("Setting"), ...none("Note") }),
    );
    expect(updateDesk.changes).toEqual([{ kind: "REMOVE", relation: expect.stringContaining("desk") }]);
    expect((await everything(app)).filter((row) => /^(setting|note\(20)/.test(row))).toEqual([
      "note(20,left,5)",
      "setting(1,1,theme,plain)",
    ]);
  });

  test("a shared orphan goes without the right to delete it, and a hidden link keeps one", () =>
    expectDone(
      app,
      { "Label.delete": false, "Task.read": but(2) },
      `replaceTaskLabels(key: {id: 1}, items: [])`,
      "-task_label(1,1) -task_label(1,2) -label(1,red)",
    ));
});

describe("the cost of rules", () => {
  const app = useOffice();
  const verdicts = Object.fromEntries(
    ["Task", "Label", "Note"].flatMap((entity) =>
      ["read", "create", "update", "delete"].map((action) => [`${entity}.${action}`, but(0)]),
    ),
  );

  test("the statements that judge an edit do not grow with its items", async () => {
    const statementsFor = async (count: number) => {
      const ids = Array.from({ length: count }, (_, n) => count * 100 + n);
      await app.run("INSERT INTO task (id, title) SELECT unnest($1::int[]), 'bulk'", [ids]);
      await app.run("INSERT INTO label SELECT id, id::text FROM unnest($1::int[]) id", [ids]);
      const items = ids.map((id) => ({
        connect: { id },
        update: {
          title: "x",
          labels: { append: [{ connect: { id } }] },
          notes: { append: [{ create: { body: "y" } }] },
        },
      }));
      const query = `mutation ($items: [ProjectTasksItem!]!) {
        appendProjectTasks(key: {id: 2}, items: $items) { changes { kind } }
      }`;
      return app.statementsOf(() => app.ok(query, { items }, as(verdicts)));
    };
    expect(await statementsFor(30)).toBe(await statementsFor(3));
  });
});
