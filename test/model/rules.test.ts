import { relationNamed } from "../../src/model/lookups";
import { entityOf, forRole, modelOf, refusal, relationsOf, sdlOf, useModel } from "./support";

const modelWith = useModel(`
  CREATE TABLE project (id int PRIMARY KEY, name text NOT NULL UNIQUE, task_count int, notes json);
  CREATE TABLE member (id int PRIMARY KEY, name text);
  CREATE TABLE label (id int PRIMARY KEY, name text UNIQUE, colour text);
  CREATE TABLE task (id int PRIMARY KEY, title text, project_id int NOT NULL REFERENCES project, position int, cost numeric, points int,
    assignee_id int REFERENCES member ON DELETE SET NULL, reviewer_id int DEFAULT 1 REFERENCES member ON DELETE SET DEFAULT,
    created_at timestamptz NOT NULL, deleted_at timestamptz);
  CREATE TABLE setting (id int PRIMARY KEY, project_id int REFERENCES project ON DELETE CASCADE, key text, value json, UNIQUE (project_id, key));
  CREATE TABLE task_label (task_id int REFERENCES task, label_id int REFERENCES label ON DELETE RESTRICT);
  CREATE TABLE membership (project_id int REFERENCES project, member_id int REFERENCES member, role text, rank int NOT NULL,
    PRIMARY KEY (project_id, rank), UNIQUE (project_id, member_id), CHECK (member_id IS NOT NULL));
  ALTER TABLE membership ALTER member_id SET NOT NULL;
  CREATE TABLE log (project_id int REFERENCES project ON DELETE CASCADE, member_id int REFERENCES member, line text);
  CREATE TABLE invoice (id int PRIMARY KEY, project_id int REFERENCES project ON DELETE SET NULL);
  ${forRole("REVOKE INSERT, UPDATE, DELETE ON invoice FROM %I")}`);

const under = (rules: unknown) => modelWith({ rules });
const tasks = (rules: object) => ({ Project: { relations: { tasks: rules } } });
const relation = (model: any, path: string): any =>
  relationNamed(entityOf(model, path.split(".")[0]), path.split(".")[1]);

describe("deleting a parent", () => {
  test.each([
    ["Project.tasks", "restrict"],
    ["Project.settings", "delete"],
    ["Member.tasksByAssignee", "detach"],
    ["Member.tasksByReviewer", "setDefault"],
    ["Task.labels", "delete"],
    ["Label.tasks", "restrict"],
    ["Project.members", "restrict"],
    ["Project.logs", "database"],
    ["Member.logs", "restrict"],
    ["Project.invoices", "database"],
  ])("with no rule, %s follows its constraint: %s", async (path, expected) => {
    expect(relation(await under({}), path).foreignKey.onDelete).toBe(expected);
  });

  test("ownership overrides the constraint, and onDelete overrides both", async () => {
    const onDelete = async (rules: object) =>
      relation(await under(tasks(rules)), "Project.tasks").foreignKey.onDelete;
    expect([
      await onDelete({ orphans: "delete" }),
      await onDelete({ orphans: "delete", onDelete: "restrict" }),
    ]).toEqual(["delete", "restrict"]);
  });

  test("on a many-to-many end, onDelete governs the deletion of that end's owner alone", async () => {
    const model = await under({ Project: { relations: { members: { onDelete: "detach" } } } });
    expect(
      ["Project.members", "Member.projects"].map((path) => relation(model, path).foreignKey.onDelete),
    ).toEqual(["delete", "restrict"]);
  });
});

describe("rules that hold", () => {
  test("rules are keyed by the names before renaming, and generated names follow the new ones", async () => {
    const model = await under({
      Project: { name: "Board", relations: { tasks: { name: "cards", position: "place" } } },
      Task: { fields: { position: { name: "place" } } },
    });
    expect(relation(model, "Project.tasks")).toMatchObject({
      label: "Board.cards",
      position: { column: { name: "place" }, from: 0 },
    });
    expect(sdlOf(model)).toMatch(/boards\([^]*moveBoardCards\(/);
  });

  test("a hidden entity takes its relations out of the schema, and still counts as a reference", async () => {
    const model = await under({ Setting: { hidden: true } });
    expect(Object.keys(relationsOf(model, "Project"))).not.toContain("settings");
    expect(sdlOf(model)).not.toContain("Setting");
    expect(entityOf(model, "Project").referencedBy.map(({ child }) => child.name)).toContain("Setting");
  });

  test("a read-only relation is closed from both ends, by its column and through its junction", async () => {
    const model = await under({
      Project: { relations: { tasks: { readOnly: true }, members: { readOnly: true } } },
    });
    const paths = ["Task.project", "Member.projects", "Member.memberships", "Task.assignee"];
    expect(paths.map((path) => relation(model, path).readOnly)).toEqual([true, true, true, false]);
    expect(relation(model, "Task.project").foreignKey.columns[0].readOnly).toBe(true);
    expect(entityOf(model, "Membership").readOnly).toBe(true);
  });

  test("a position in the primary key leaves another key to identify the row", async () => {
    const membership = entityOf(
      await under({ Project: { relations: { members: { position: "rank" } } } }),
      "Membership",
    );
    expect(
      [membership.primaryKey, membership.junction!.linkColumns].map((columns) =>
        columns.map(({ name }) => name),
      ),
    ).toEqual([["projectId", "memberId"], ["role"]]);
  });

  test("a proxy's shape follows its relation's", async () => {
    const model = await under({
      Project: {
        relations: { settings: { keyBy: "key" } },
        proxies: {
          values: { relation: "settings", field: "value" },
          keys: { relation: "settings", field: "key" },
        },
      },
      Task: {
        proxies: {
          labelNames: { relation: "labels", field: "name" },
          projectName: { relation: "project", field: "name" },
        },
      },
    });
    expect(
      model.entities.flatMap(({ proxies }) => proxies).map(({ name, kind }) => `${name} ${kind}`),
    ).toEqual(["values map", "keys list", "labelNames list", "projectName field"]);
  });

  test("history goes off with the server, with an entity, and for the bare links to that entity", async () => {
    const without = (model: any) =>
      model.entities.filter(({ history }: any) => !history).map(({ table }: any) => table);
    expect(without(await under({ Label: { history: false } }))).toEqual(["label", "task_label"]);
    expect(without(await modelWith({ history: false, rules: { Label: { history: true } } }))).toHaveLength(9);
  });
});

describe("rules that stop the start", () => {
  test.each<[object, string]>([
    [{ Projet: {} }, 'There are rules for "Projet", but no such entity. Did you mean "Project"?'],
    [{ Project: { readonly: true } }, 'rules.Project has no option "readonly". Did you mean "readOnly"?'],
    [
      { Project: { access: { reed: () => true } } },
      'rules.Project.access has no option "reed". Did you mean "read"?',
    ],
    [{ Project: { access: { read: true } } }, "rules.Project.access.read must be a function."],
    [{ Project: { hidden: "yes" } }, "rules.Project.hidden must be true or false."],
    [{ Project: { fields: { task_count: {} } } }, 'no such field. Did you mean "taskCount"?'],
    [{ Project: { fields: { tasks: {} } } }, 'It is a relation: move them to "relations".'],
    [{ Project: { relations: { task: {} } } }, 'no such relation. Did you mean "tasks"?'],
    [
      tasks({ orphan: "delete" }),
      'rules.Project.relations.tasks has no option "orphan". Did you mean "orphans"?',
    ],
    [tasks({ orphans: true }), 'rules.Project.relations.tasks.orphans must be "delete".'],
    [tasks({ onDelete: "detatch" }), 'Did you mean "detach"?'],
    [
      tasks({ position: "postion" }),
      'names "postion", which is not a field of Task. Did you mean "position"?',
    ],
    [
      tasks({ position: "title" }),
      "cannot use Task.title, because it needs an integer, and that field is text.",
    ],
    [tasks({ position: "id" }), "that field identifies the row"],
    [tasks({ position: "assigneeId" }), "that field is in a foreign key"],
    [tasks({ positionFrom: 1 }), "Project.tasks has positionFrom but no position."],
    [tasks({ position: "position", positionFrom: 0.5 }), "positionFrom must be a whole number."],
    [
      {
        ...tasks({ position: "position" }),
        Member: { relations: { tasksByAssignee: { position: "position" } } },
      },
      "already holds a position",
    ],
    [
      { Task: { relations: { project: { position: "position" } } } },
      "Task.project holds one item. Its other end, Project.tasks, is one.",
    ],
    [tasks({ keyBy: "projectId" }), "that field is the same in all of one owner's items"],
    [{ Project: { relations: { settings: { keyBy: "value" } } } }, "values of json cannot be compared"],
    [
      { ...tasks({ keyBy: "points" }), Task: { totals: { points: { count: "labels" } } } },
      "cannot use Task.points, because the server writes that field",
    ],
    [
      {
        ...tasks({ position: "position" }),
        Member: { relations: { tasksByAssignee: { keyBy: "position" } } },
      },
      "cannot use Task.position, because the server writes that field",
    ],
    [tasks({ onDelete: "detach" }), "the foreign key of Task cannot be null"],
    [tasks({ onDelete: "database" }), "task_project_id_fkey neither cascades nor detaches"],
    [
      { ...tasks({ onDelete: "delete" }), Task: { relations: { project: { onDelete: "restrict" } } } },
      "have different onDelete rules",
    ],
    [
      { Project: { relations: { invoices: { orphans: "delete" } } } },
      "the database role lacks the privilege",
    ],
    [{ Project: { relations: { logs: { orphans: "delete" } } } }, "cannot delete rows of Log: it has no key"],
    [{ Task: { softDelete: "createdAt" } }, "must be null in a live row"],
    [{ Task: { softDelete: "title" } }, "it needs a timestamp, a date or a boolean"],
    [{ Task: { name: "Label" } }, 'Task cannot be named "Label", because Label is taken by Label.'],
    [{ Task: { name: "LabelKey" } }, "LabelKey is generated for Label"],
    [{ Task: { name: "Query" } }, "Query is reserved"],
    [{ Task: { name: "to do" } }, "is not a valid GraphQL name"],
    [{ Task: { fields: { title: { name: "project" } } } }, "project is taken by Task.project"],
    [{ Task: { fields: { title: { name: "or" } } } }, "or is reserved"],
    [{ Task: { fields: { id: { hidden: true } } } }, "Task has no other key to name a row by"],
    [
      { Task: { proxies: { colours: { relation: "labels", field: "colour" } } } },
      "Label.colour, but that field is not unique",
    ],
    [{ Task: { proxies: { title: { relation: "labels", field: "name" } } } }, "title is taken by Task.title"],
    [
      { Task: { proxies: { names: { relation: "label", field: "name" } } } },
      'not a relation of Task. Did you mean "labels"?',
    ],
    [{ Task: { proxies: { names: { relation: "labels" } } } }, "rules.Task.proxies.names.field is missing."],
    [
      { Project: { views: { open: { relation: "tasks", link: {} } } } },
      'Project.tasks has no junction. Use "where".',
    ],
    [
      { Project: { totals: { taskCount: { sum: "tasks" } } } },
      'must have either "count", or "sum" and "field".',
    ],
    [
      { Project: { totals: { taskCount: { sum: "tasks", field: "cost" } } } },
      "it needs a number with a fraction",
    ],
    [{ Project: { totals: { taskCount: { sum: "tasks", field: "title" } } } }, "that field is not a number"],
    [
      {
        Project: { totals: { taskCount: { sum: "tasks", field: "points" } } },
        Task: { totals: { points: { count: "labels" } } },
      },
      "is a total itself",
    ],
  ])("%j", async (rules, message) => {
    expect(await refusal(under(rules))).toContain(message);
  });

  test("two positions cannot each leave it to the other's key to identify the row", async () => {
    const sql = `
      CREATE TABLE team (id int PRIMARY KEY);
      CREATE TABLE venue (id int PRIMARY KEY);
      CREATE TABLE game (team_id int REFERENCES team, round int, venue_id int NOT NULL REFERENCES venue, slot int NOT NULL,
        PRIMARY KEY (team_id, round), UNIQUE (venue_id, slot))`;
    const rules = {
      Team: { relations: { games: { position: "round" } } },
      Venue: { relations: { games: { position: "slot" } } },
    };
    expect(await refusal(modelOf(sql, { rules }))).toContain("that field identifies the row");
  });
});
