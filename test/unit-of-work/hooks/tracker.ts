import type { UnitOfWork } from "../../../src";
import { useApp } from "../../support/app";

const TABLES = `
  CREATE TABLE project (id serial PRIMARY KEY, name text NOT NULL UNIQUE, note text DEFAULT 'none');
  CREATE TABLE task (id serial PRIMARY KEY, title text NOT NULL, project_id int REFERENCES project, position int);
  CREATE TABLE label (id serial PRIMARY KEY, name text NOT NULL UNIQUE);
  CREATE TABLE task_label (task_id int REFERENCES task, label_id int REFERENCES label, PRIMARY KEY (task_id, label_id));
  CREATE TABLE member (id serial PRIMARY KEY, name text NOT NULL UNIQUE);
  CREATE TABLE membership (project_id int REFERENCES project ON DELETE CASCADE, member_id int REFERENCES member,
    role text NOT NULL DEFAULT 'guest', PRIMARY KEY (project_id, member_id));
  CREATE TABLE setting (id serial PRIMARY KEY, project_id int NOT NULL REFERENCES project, key text NOT NULL, value text,
    UNIQUE (project_id, key));
  CREATE TABLE badge (id serial PRIMARY KEY, name text NOT NULL, member_id int UNIQUE REFERENCES member);`;

const ROWS = `
  DELETE FROM badge; DELETE FROM setting; DELETE FROM membership; DELETE FROM task_label;
  DELETE FROM task; DELETE FROM label; DELETE FROM member; DELETE FROM project;
  SELECT setval(oid, 100) FROM pg_class WHERE relkind = 'S' AND relnamespace = 'public'::regnamespace;
  INSERT INTO project (id, name) VALUES (1, 'alpha'), (2, 'beta');
  INSERT INTO task VALUES (1, 'a', 1, 0), (2, 'b', 1, 1), (3, 'c', 1, 2), (4, 'd', NULL, NULL);
  INSERT INTO label VALUES (1, 'bug'), (2, 'ui'), (3, 'docs');
  INSERT INTO task_label VALUES (1, 1), (1, 2), (2, 1);
  INSERT INTO member VALUES (1, 'ann'), (2, 'bob'), (3, 'cy'), (4, 'di');
  INSERT INTO membership VALUES (1, 1, 'admin'), (1, 2, 'guest');
  INSERT INTO setting VALUES (1, 1, 'theme', 'dark');
  INSERT INTO badge VALUES (1, 'gold', NULL);`;

const RELATIONS: Record<string, Record<string, object>> = {
  Project: { tasks: { position: "position" }, members: {}, settings: { orphans: "delete", keyBy: "key" } },
  Task: { project: {}, labels: {} },
  Label: { tasks: {} },
  Member: { projects: {}, badge: {} },
  Setting: {},
  Badge: { member: {} },
};

type Hook = (event: any) => unknown;

export const nameOf = (row: any): string => row.name ?? row.title ?? row.key;

/** A small tracker with every hook declared. Each test starts from the same rows, and says what the hooks do. */
export function useTracker() {
  const hooks = new Map<string, Hook>();
  let calls: string[] = [];
  const declare = (subject: string, names: string[]) =>
    Object.fromEntries(
      names.map((name) => [
        name,
        (event: any) => {
          const { row, owner, item, added, removed } = event;
          const about = added
            ? `${nameOf(owner)} +${added.map(nameOf).join()} -${removed.map(nameOf).join()}`
            : (row ? [row] : [owner, item]).map(nameOf).join(" ");
          calls.push(`${subject}.${name} ${about}`);
          return hooks.get(`${subject}.${name}`)?.(event);
        },
      ]),
    );
  const rulesOf = (entity: string) => ({
    ...declare(entity, ["beforeCreate", "beforeUpdate", "beforeDelete"]),
    relations: Object.fromEntries(
      Object.entries(RELATIONS[entity]).map(([name, rules]) => [
        name,
        { ...rules, ...declare(`${entity}.${name}`, ["beforeAppend", "beforeRemove", "afterChange"]) },
      ]),
    ),
  });
  const rules = Object.fromEntries(Object.keys(RELATIONS).map((entity) => [entity, rulesOf(entity)]));
  const app = useApp({ sql: TABLES, config: { rules } });
  beforeEach(async () => {
    hooks.clear();
    calls = [];
    await app.run(ROWS);
  });

  return {
    app,
    on: (name: string, hook: Hook) => void hooks.set(name, hook),
    calls: (pattern: RegExp) => calls.filter((call) => pattern.test(call)),
    /** Runs root fields that must succeed. */
    mutate: (...fields: string[]) => app.ok(mutation(...fields)),
    /** Runs `work` in a transaction, and gives it the project alpha. */
    edit: <T>(work: (uow: UnitOfWork, alpha: any) => Promise<T>) =>
      app.server.transaction(async (uow) => work(uow, await uow.get("Project", { id: 1 }))),
    titlesIn: (project: number) =>
      app.column("SELECT position || title FROM task WHERE project_id = $1 ORDER BY position", [project]),
    labelsOf: (task: number) =>
      app.column("SELECT name FROM label JOIN task_label ON label_id = id WHERE task_id = $1 ORDER BY name", [
        task,
      ]),
  };
}

export function mutation(...fields: string[]) {
  return `mutation { ${fields.map((field, n) => `f${n}: ${field} { __typename }`).join(" ")} }`;
}
