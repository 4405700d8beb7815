import { startApp } from "../support/app";
import { recordingLogger } from "../server/blog";
import { createDatabase, type ScratchDatabase } from "../support/scratch-database";

let database: ScratchDatabase;
beforeAll(async () => {
  database = await createDatabase(`
    CREATE TABLE project (id int PRIMARY KEY, code text UNIQUE, cost int NOT NULL DEFAULT 0);
    CREATE TABLE task (id int PRIMARY KEY, project_code text REFERENCES project (code), position int, cost int);
    CREATE TABLE label (id int PRIMARY KEY);
    CREATE TABLE task_label (task_id int REFERENCES task, label_id int REFERENCES label, PRIMARY KEY (task_id, label_id));`);
});
afterAll(() => database.drop());

const access = { read: () => false };

async function warningsWith(rules: object) {
  const { logger, lines } = recordingLogger();
  await (await startApp({ database, config: { rules, logger } })).close();
  return lines.filter(({ level }) => level === 40).map(({ msg }) => msg);
}

test.each<[string, object, string[]]>([
  ["no rule", {}, []],
  ["one rule", { Project: { access } }, ["Label, Task: no access rule"]],
  [
    "an access that replaces the one under * and lacks read",
    { "*": { access }, Task: { access: { delete: () => false } } },
    ["Task: no access rule for reading"],
  ],
  ["a rule under *", { "*": { access }, Project: { access } }, []],
  [
    "entities that are hidden, or open on purpose",
    { Project: { access }, Task: { access: {} }, Label: { hidden: true } },
    [],
  ],
  [
    "a guarded field that a foreign key repeats",
    { Project: { fields: { code: { access } } } },
    ["Task.projectCode: it repeats or sums"],
  ],
  [
    "a guarded field that a total sums",
    {
      Project: { totals: { cost: { sum: "tasks", field: "cost" } } },
      Task: { fields: { cost: { access } } },
    },
    ["Project.cost: it repeats or sums"],
  ],
])("the start's warnings, with %s", async (_, rules, expected) => {
  expect(await warningsWith(rules)).toEqual(expected.map((text) => expect.stringContaining(text)));
});

test.each<[object, string]>([
  [
    { Task: { fields: { id: { access } } } },
    "Task.id cannot have the rule access.read, because it identifies the row",
  ],
  [
    {
      Project: { relations: { tasks: { position: "position" } } },
      Task: { fields: { position: { access } } },
    },
    "the order of its list shows it",
  ],
  [
    { Task: { fields: { cost: { access: { update: () => true } } } } },
    'rules.Task.fields.cost.access has no option "update"',
  ],
  [{ Task: { fields: { cost: { access: () => true } } } }, "rules.Task.fields.cost.access must be an object"],
])("a rule that could not be kept stops the start: %#", async (rules, message) => {
  await expect(startApp({ database, config: { rules } })).rejects.toThrow(message);
});
