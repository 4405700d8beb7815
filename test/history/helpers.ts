import type { App } from "../support/app";

/** Runs root fields that must succeed, and gives the revision that they made. */
export async function revise(app: App, ...fields: string[]): Promise<string> {
  const selections = fields.map((field, n) => `f${n}: ${field} { __typename }`);
  const { errors, extensions } = await app.send(`mutation { ${selections.join("\n")} }`);
  expect(errors).toBeUndefined();
  return extensions?.revision;
}

export const revert = (app: App, id: string) => revise(app, `revertRevision(id: ${id})`);

export const refusedRevert = async (app: App, code: string, id: string): Promise<string> =>
  (await app.fails(code, `mutation { revertRevision(id: "${id}") { __typename } }`)).message;

export const CHANGE = "kind entity key relation item before after";

export async function changesOf(app: App, id: string) {
  return (await app.ok(`{ revision(id: ${id}) { changes { nodes { ${CHANGE} } } } }`)).revision.changes.nodes;
}

export const rowChange = (kind: string, entity: string, key: object, before: unknown, after: unknown) => ({
  kind,
  entity,
  key,
  relation: null,
  item: null,
  before,
  after,
});

export function linkChange(kind: string, label: string, key: object, item: object, values = {}) {
  const [entity, relation] = label.split(".");
  return { kind, entity, key, relation, item, before: null, after: null, ...values };
}

/** Every row of the public schema, as text. */
export async function contents(app: App) {
  const tables = await app.column("SELECT quote_ident(tablename) FROM pg_tables WHERE schemaname = 'public'");
  return app.column(
    `${tables.map((t) => `SELECT '${t}' || t::text FROM ${t} t`).join(" UNION ALL ")} ORDER BY 1`,
  );
}

export const BLOG = {
  sql: `
    CREATE TABLE post (id int PRIMARY KEY, title text NOT NULL, slug text UNIQUE);
    CREATE TABLE tag (id serial PRIMARY KEY, name text NOT NULL UNIQUE, colour text);
    CREATE TABLE post_tag (post_id int REFERENCES post, tag_id int REFERENCES tag, PRIMARY KEY (post_id, tag_id));
    CREATE TABLE block (id serial PRIMARY KEY, post_id int NOT NULL REFERENCES post, body text NOT NULL,
      position int NOT NULL, UNIQUE (post_id, position));
    CREATE TABLE person (id int PRIMARY KEY, name text NOT NULL);
    CREATE TABLE credit (post_id int REFERENCES post ON DELETE CASCADE, person_id int REFERENCES person,
      role text NOT NULL DEFAULT 'writer', rank int NOT NULL, PRIMARY KEY (post_id, person_id));
    CREATE TABLE note (id serial PRIMARY KEY, post_id int REFERENCES post ON DELETE SET NULL, body text NOT NULL,
      deleted_at timestamptz);
    CREATE TABLE setting (id serial PRIMARY KEY, post_id int NOT NULL REFERENCES post, key text NOT NULL,
      value text NOT NULL, UNIQUE (post_id, key));
    INSERT INTO post VALUES (1, 'first', 'one'), (2, 'second', 'two');
    INSERT INTO tag (name, colour) VALUES ('old', 'red'), ('shared', NULL);
    INSERT INTO post_tag VALUES (1, 1), (1, 2), (2, 2);
    INSERT INTO block (post_id, body, position) VALUES (1, 'a', 0), (1, 'b', 1), (1, 'c', 2), (2, 'x', 0);
    INSERT INTO person VALUES (1, 'P'), (2, 'Q'), (3, 'R');
    INSERT INTO credit VALUES (1, 2, 'editor', 0), (1, 1, 'writer', 1);
    INSERT INTO note (post_id, body) VALUES (1, 'n');
    INSERT INTO setting (post_id, key, value) VALUES (1, 'theme', 'dark');`,
  config: {
    rules: {
      Post: {
        relations: {
          tags: { orphans: "delete" },
          blocks: { orphans: "delete", position: "position" },
          people: { position: "rank" },
          settings: { orphans: "delete", keyBy: "key" },
        },
        proxies: { tagNames: { relation: "tags", field: "name" } },
        views: {
          editors: { relation: "people", link: { role: { eq: "editor" } } },
          redTags: { relation: "tags", where: { colour: { eq: "red" } } },
          busyTags: { relation: "tags", where: { posts: { some: { id: { eq: 2 } } } } },
        },
      },
      Note: { softDelete: "deletedAt" },
    },
  },
};
