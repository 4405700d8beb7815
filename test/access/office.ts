import { type App, useApp } from "../support/app";

const tables = `
  CREATE TABLE project (id serial PRIMARY KEY, name text NOT NULL UNIQUE, deleted_at timestamptz);
  CREATE TABLE member (id serial PRIMARY KEY, name text NOT NULL UNIQUE, deleted_at timestamptz);
  CREATE TABLE label (id serial PRIMARY KEY, name text NOT NULL UNIQUE);
  CREATE TABLE task (id serial PRIMARY KEY, title text NOT NULL, project_id int REFERENCES project,
    position int, assignee_id int REFERENCES member);
  CREATE TABLE note (id serial PRIMARY KEY, body text NOT NULL, task_id int NOT NULL REFERENCES task);
  CREATE TABLE setting (id serial PRIMARY KEY, project_id int NOT NULL REFERENCES project, key text NOT NULL,
    value text, UNIQUE (project_id, key));
  CREATE TABLE desk (id serial PRIMARY KEY, member_id int UNIQUE REFERENCES member);
  CREATE TABLE task_label (task_id int REFERENCES task, label_id int REFERENCES label, PRIMARY KEY (task_id, label_id));
  CREATE TABLE seat (project_id int REFERENCES project, member_id int REFERENCES member,
    role text NOT NULL DEFAULT 'guest', badge_id int REFERENCES label, PRIMARY KEY (project_id, member_id));`;

const TABLES = ["seat", "task_label", "desk", "setting", "note", "task", "label", "member", "project"];

/** Project 3 and member 3 are soft-deleted. */
const rows = `
  ${TABLES.map((table) => `DELETE FROM ${table};`).join(" ")}
  INSERT INTO project VALUES (1, 'alpha', NULL), (2, 'beta', NULL), (3, 'gamma', '2030-01-01Z');
  INSERT INTO member VALUES (1, 'ann', NULL), (2, 'bob', NULL), (3, 'cy', '2030-01-01Z');
  INSERT INTO label VALUES (1, 'red'), (2, 'green'), (3, 'blue');
  INSERT INTO task VALUES (1, 'one', 1, 0, 1), (2, 'two', 1, 1, 2), (3, 'three', 1, 2, 1), (4, 'four', 2, 0, 2),
    (5, 'five', NULL, NULL, NULL), (6, 'six', 3, 0, NULL);
  INSERT INTO note VALUES (1, 'first', 1), (2, 'second', 1);
  INSERT INTO setting VALUES (1, 1, 'theme', 'dark'), (2, 1, 'token', 'xyzzy');
  INSERT INTO desk VALUES (1, 1), (2, NULL);
  INSERT INTO task_label VALUES (1, 1), (1, 2), (2, 2);
  INSERT INTO seat VALUES (1, 1, 'admin', NULL), (1, 2, 'admin', NULL), (1, 3, 'guest', NULL);
  SELECT setval(name || '_id_seq', 9) FROM unnest('{project,member,label,task,note,setting,desk}'::text[]) name;`;

export const office = tables + rows;

/** Verdicts by "Entity.action" or "Entity.relation". They travel as claims, so that one server can try many. */
export type Verdicts = Record<string, unknown>;

export const as = (verdicts: Verdicts) => ({ "x-claims": JSON.stringify(verdicts) });
export const but = (id: number) => ({ id: { ne: id } });
export const only = (id: number) => ({ id: { eq: id } });

export const rule =
  (name: string) =>
  ({ claims }: any) =>
    claims[name] ?? true;

const accessTo = (entity: string) =>
  Object.fromEntries(
    ["read", "create", "update", "delete"].map((action) => [action, rule(`${entity}.${action}`)]),
  );

export const auth = {
  authenticate: (request: any) => JSON.parse(request.headers["x-claims"] ?? "{}"),
  history: ({ claims }: any) => claims.auditor === true,
};

/** `relations` adds rules by "Entity.relation", and `entities` by entity. Every test starts from the same rows. */
export function useOffice(relations: Record<string, object> = {}, entities: Record<string, object> = {}) {
  const rules: Record<string, any> = {
    Project: {
      softDelete: "deletedAt",
      relations: { tasks: { position: "position" }, settings: { orphans: "delete", keyBy: "key" } },
      proxies: { options: { relation: "settings", field: "value" } },
      views: { admins: { relation: "members", link: { role: { eq: "admin" } } } },
    },
    Task: {
      relations: { notes: { orphans: "delete" } },
      proxies: {
        labelNames: { relation: "labels", field: "name" },
        projectName: { relation: "project", field: "name" },
      },
    },
    Member: { softDelete: "deletedAt" },
    Label: {},
    Note: {},
    Setting: {},
    Desk: {},
    Seat: {},
  };
  for (const name in rules) Object.assign(rules[name], { access: accessTo(name) }, entities[name]);
  for (const [label, added] of Object.entries(relations)) {
    const [entity, name] = label.split(".");
    const known = (rules[entity].relations ??= {});
    known[name] = { ...known[name], ...added };
  }
  const app = useApp({ sql: office, config: { auth, rules } });
  beforeEach(() => app.run(rows));
  return app;
}

/** Every row of every table, as "table(values)". */
export async function everything(app: App) {
  const selects = TABLES.map((table) => `SELECT '${table}' || t::text FROM ${table} t`);
  const all = await app.column(selects.join(" UNION ALL "));
  return all.map((row) => String(row).replace(/"\d{4}-[^"]*"/, "deleted")).sort();
}

const request = (fields: string) =>
  `mutation { ${fields
    .split(" ; ")
    .map((field, n) => `f${n}: ${field} { __typename }`)
    .join(" ")} }`;

/** The fields, which " ; " separates, fail with `code` and change nothing. Gives the message. */
export async function expectRefused(app: App, verdicts: Verdicts, fields: string, code = "FORBIDDEN") {
  const before = await everything(app);
  const { message } = await app.fails(code, request(fields), {}, as(verdicts));
  expect(await everything(app)).toEqual(before);
  return message;
}

/** The fields succeed. `effect` lists every row that goes ("-") and comes ("+"). */
export async function expectDone(app: App, verdicts: Verdicts, fields: string, effect: string) {
  const before = await everything(app);
  await app.ok(request(fields), {}, as(verdicts));
  const after = await everything(app);
  expect(
    [
      ...before.filter((row) => !after.includes(row)).map((row) => `-${row}`),
      ...after.filter((row) => !before.includes(row)).map((row) => `+${row}`),
    ].sort(),
  ).toEqual(effect.split(" ").filter(Boolean).sort());
}
