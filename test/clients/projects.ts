/** Two projects that own ordered tasks. Tasks have remarks, which the database's cascade deletes, and labels. */
export const sql = `
  CREATE TABLE project (id serial PRIMARY KEY, name text NOT NULL, deleted_at timestamptz);
  CREATE TABLE task (id bigserial PRIMARY KEY, project_id int REFERENCES project, position int, title text NOT NULL);
  CREATE TABLE remark (id bigserial PRIMARY KEY, task_id bigint NOT NULL REFERENCES task ON DELETE CASCADE, body text NOT NULL);
  CREATE TABLE label (id serial PRIMARY KEY, name text NOT NULL UNIQUE);
  CREATE TABLE task_label (task_id bigint REFERENCES task ON DELETE CASCADE, label_id int REFERENCES label, PRIMARY KEY (task_id, label_id));`;

export const rows = `
  TRUNCATE project, task, remark, label, task_label RESTART IDENTITY;
  INSERT INTO project (name) VALUES ('Site'), ('App');
  INSERT INTO task (project_id, position, title) VALUES (1, 0, 'a'), (1, 1, 'b'), (1, 2, 'c');
  INSERT INTO remark (task_id, body) VALUES (1, 'on a');
  INSERT INTO label (name) VALUES ('bug');
  INSERT INTO task_label VALUES (1, 1);`;

export const rules = {
  Project: { softDelete: "deletedAt", relations: { tasks: { position: "position", orphans: "delete" } } },
  Task: { proxies: { labelNames: { relation: "labels", field: "name" } } },
};

/** One revision that touches both projects, each in its own way. */
export const renameBoth = (key: string) => `mutation {
  a: updateProject(key: {${key}: 1}, data: {name: "Shop"}) { __typename }
  b: updateProject(key: {${key}: 2}, data: {name: "Game"}) { __typename }
}`;
