import { useApp } from "../support/app";
import { as, auth, rule, type Verdicts } from "./office";

const guarded = (name: string) => ({ access: { write: rule(name) } });
const app = useApp({
  sql: `CREATE TABLE post (id serial PRIMARY KEY);
    CREATE TABLE tag (id serial PRIMARY KEY, name text NOT NULL UNIQUE, official boolean NOT NULL DEFAULT false,
      owner text, secret text, deleted_at timestamptz);
    CREATE TABLE post_tag (post_id int REFERENCES post, tag_id int REFERENCES tag, PRIMARY KEY (post_id, tag_id));
    CREATE TABLE setting (id serial PRIMARY KEY, post_id int NOT NULL REFERENCES post, key text NOT NULL, value text,
      locked boolean NOT NULL DEFAULT false, deleted_at timestamptz, UNIQUE (post_id, key));`,
  config: {
    auth,
    rules: {
      Post: {
        relations: {
          tags: { orphans: "delete", access: () => true },
          settings: { keyBy: "key", orphans: "delete" },
        },
        proxies: {
          tagNames: { relation: "tags", field: "name" },
          options: { relation: "settings", field: "value" },
        },
      },
      Tag: {
        softDelete: { field: "deletedAt", purge: true },
        access: { read: rule("read"), create: rule("create"), update: rule("update") },
        fields: {
          official: guarded("official"),
          owner: guarded("owner"),
          secret: { access: { read: rule("secret") } },
          deletedAt: guarded("deletedAt"),
        },
      },
      Setting: {
        softDelete: "deletedAt",
        fields: { locked: guarded("locked"), value: guarded("value"), deletedAt: guarded("deletedAt") },
      },
    },
  },
});
beforeEach(() =>
  app.run(`TRUNCATE post, tag, post_tag, setting;
    INSERT INTO post VALUES (1);
    INSERT INTO tag VALUES (11, 'plain', false, NULL, NULL, now()), (12, 'anns', false, 'ann', 'x', now()),
      (13, 'official', true, NULL, NULL, now()), (14, 'live', false, NULL, NULL, NULL);
    INSERT INTO setting VALUES (11, 1, 'plain', NULL, false, now()), (12, 1, 'locked', 'v', true, now()),
      (13, 1, 'live', 'v', false, NULL);`),
);

const m = (field: string) => `mutation { ${field} { __typename } }`;
const tag = (name: string, update = "") =>
  `appendPostTags(key: {id: 1}, items: [{connectOrCreate: {name: "${name}"}${update && `, update: ${update}`}}])`;
const names = (name: string) => `updatePost(key: {id: 1}, data: {tagNames: ["${name}"]})`;
const option = (key: string) =>
  `updatePost(key: {id: 1}, data: {options: [{key: "live", value: "v"}, {key: "${key}", value: "w"}]})`;
const bobs = { owner: { eq: "bob" } };

describe("a deleted row whose key is used again", () => {
  // prettier-ignore
  test.each<[string, Verdicts, string, string]>([
    ["another's row", { owner: bobs, secret: bobs }, tag("anns", `{owner: "bob"}`), "UNIQUE_VIOLATION"],
    ["a value that the caller may not write", { official: false }, tag("official"), "UNIQUE_VIOLATION"],
    ["such a value, by a list proxy", { official: false }, names("official"), "UNIQUE_VIOLATION"],
    ["such a value, by a map", { locked: false }, option("locked"), "UNIQUE_VIOLATION"],
    ["an unreadable value", { secret: false }, tag("anns"), "UNIQUE_VIOLATION"],
    ["an unreadable null", { secret: false }, tag("plain"), "UNIQUE_VIOLATION"],
    ["a rule on the soft-delete column", { deletedAt: false }, tag("plain"), "UNIQUE_VIOLATION"],
    ["a field that was not the caller's to write", { owner: bobs }, tag("plain", `{owner: "bob"}`), "FORBIDDEN"],
    ["an update that does not hold as things end up", { update: { owner: { isNull: true } } }, tag("plain", `{owner: "ann"}`), "FORBIDDEN"],
    ["no right to create", { create: false }, tag("plain"), "FORBIDDEN"],
    ["no right to create such a row", { create: bobs }, tag("anns"), "FORBIDDEN"],
  ])("stays deleted with %s", async (_, verdicts, field, code) => {
    await app.fails(code, m(field), {}, as(verdicts));
    await app.ok(m(field), {}, as({}));
  });

  test("comes back where its guarded fields hold what a new row would get", async () => {
    await app.ok(m(option("plain")), {}, as({ locked: false }));
    await app.ok(m(names("plain")), {}, as({ official: false, owner: bobs }));
    expect(await app.column("SELECT tag_id::text FROM post_tag")).toEqual(["11"]);
    expect(await app.column("SELECT value FROM setting WHERE id = 11 AND deleted_at IS NULL")).toEqual(["w"]);
  });
});

test.each<[string, (name: string) => string]>([
  ["an upsert", (name) => `upsertTag(create: {name: "${name}"})`],
  ["connectOrCreate", tag],
  ["a proxy", names],
])("%s does not tell one who may create nothing whether a hidden row has the key", async (_, field) => {
  const caller = as({ read: false, create: false });
  const free = await app.fails("FORBIDDEN", m(field("free")), {}, caller);
  for (const name of ["live", "plain"]) {
    expect(await app.fails("FORBIDDEN", m(field(name)), {}, caller)).toEqual(free);
  }
});

test("one who may create nothing still finds a row that they can read", async () => {
  await app.ok(m(names("live")), {}, as({ create: false }));
  expect(await app.column("SELECT tag_id::text FROM post_tag")).toEqual(["14"]);
});

test.each([
  "deleteTag(key: {id: 14})",
  "purgeTag(key: {id: 14})",
  "purgeTag(key: {id: 11})",
  "removePostSettings(key: {id: 1}, items: [{id: 13}])",
])("the soft-delete column's write rule guards %s", async (field) => {
  await app.fails("FORBIDDEN", m(field), {}, as({ deletedAt: false }));
  await app.ok(m(field), {}, as({}));
});
