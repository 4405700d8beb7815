import { Transaction } from "../../src/database/transactions/transaction";
import { explain } from "../../src/model/explain/explain";
import { modelOn, refusal } from "../model/support";
import { useApp } from "../support/app";
import { idsOf } from "./library";

const app = useApp({
  sql: `
    CREATE TYPE mood AS ENUM ('calm', 'very happy');
    CREATE TABLE post (
      id int PRIMARY KEY, title varchar(80), "Body Text" text, summary varchar, note text, plain text,
      words tsvector GENERATED ALWAYS AS (to_tsvector('german', title)) STORED, kept tsvector, filled tsvector, own tsvector,
      meta jsonb, raw json, tags varchar[], moods mood[], grid int[][], docs json[]
    );
    CREATE INDEX title_words ON post USING gin (to_tsvector('simple', title));
    CREATE INDEX body_words ON post USING gin (to_tsvector('german', coalesce("Body Text", '')));
    CREATE INDEX summary_words ON post USING gin (to_tsvector('english', coalesce(summary, '')));
    CREATE INDEX note_words ON post USING gin (to_tsvector('english', coalesce(note::text, '')));
    CREATE INDEX both_words ON post USING gin (to_tsvector('french', plain || note));
    CREATE INDEX vector_words ON post USING gin (words);
    CREATE INDEX meta_paths ON post USING gin (meta jsonb_path_ops);
    CREATE INDEX raw_keys ON post USING gin ((raw::jsonb));
    CREATE INDEX tag_elements ON post USING gin (tags);
    CREATE TRIGGER keep BEFORE INSERT ON post FOR EACH ROW EXECUTE FUNCTION tsvector_update_trigger(kept, 'pg_catalog.spanish', title);
    CREATE FUNCTION fill() RETURNS trigger LANGUAGE plpgsql AS $$
      BEGIN NEW.filled := setweight(to_tsvector('dutch', NEW.title), 'A'); RETURN NEW; END $$;
    CREATE TRIGGER fill BEFORE INSERT ON post FOR EACH ROW EXECUTE FUNCTION fill();
    INSERT INTO post (id, title, "Body Text", summary, note, plain, own, meta, raw, tags, moods, grid, docs) VALUES
      (1, 'Alte Häuser', 'Die Häuser der Stadt', 'Running red foxes', 'Foxes', 'red fox', to_tsvector('german', 'Häuser'),
        '{"a": {"b": [1, 2]}, "big": 9007199254740993}', '{"a": 1}', '{x,y}', '{calm}', '{{1,2},{3,4}}', ARRAY['{"a": 1}'::json]),
      (2, 'Ein Haus', 'Ein Baum', 'A fox is red', NULL, 'blue fox', NULL,
        '{"a": {"b": [2]}, "big": 9007199254740992}', '{"a": 2}', '{y,z}', '{"very happy"}', '{{5}}', NULL);
    INSERT INTO post (id) SELECT generate_series(3, 20000);
    UPDATE post SET title = id, "Body Text" = id, summary = id, note = id, meta = '{}', raw = '{}', tags = '{}' WHERE id > 3;
    CREATE MATERIALIZED VIEW digest AS SELECT id, to_tsvector('italian', title) words FROM post WHERE id < 3;
    SELECT gin_clean_pending_list(c.oid) FROM pg_class c JOIN pg_am m ON m.oid = relam WHERE amname = 'gin';
    ANALYZE;`,
  config: {
    rules: {
      Post: { fields: { own: { searchLanguage: "german" } } },
    },
  },
});

const query = (where: string) => `{ posts(first: 3, where: ${where}) { nodes { id } } }`;
const found = async (where: string) => idsOf((await app.ok(query(where))).posts);

test.each([
  [`{summary: {search: "fox red"}}`, [1, 2]],
  [`{summary: {search: "\\"red fox\\""}}`, [1]],
  [`{summary: {search: "fox -run"}}`, [2]],
  [`{plain: {search: "blue or red"}}`, [1, 2]],
  [`{summary: {search: "the ' ( & !"}}`, []],
  [`{title: {search: "haus"}}`, [2]],
  [`{bodyText: {search: "Haus"}}`, [1]],
  [`{words: {search: "Häuser"}}`, [1, 2]],
  [`{own: {search: "Häuser"}}`, [1]],
  [`{note: {search: "-fox"}}`, [4, 5, 6]],
  [`{not: {note: {search: "fox"}}}`, [2, 3, 4]],
  [`{meta: {contains: {a: {b: [1]}}}}`, [1]],
  [`{meta: {contains: {big: 9007199254740993}}}`, [1]],
  [`{raw: {contains: {a: 2}}}`, [2]],
  [`{tags: {contains: ["y", "x"]}}`, [1]],
  [`{tags: {contains: "y"}}`, [1, 2]],
  [`{tags: {contains: []}}`, [1, 2, 4]],
  [`{tags: {overlaps: ["z", "q"]}}`, [2]],
  [`{tags: {overlaps: []}}`, []],
  [`{moods: {overlaps: [very_happy]}}`, [2]],
  [`{grid: {contains: [[4]]}}`, [1]],
  [`{docs: {contains: [{a: 1}]}}`, [1]],
])("%s finds %j", async (where, ids) => {
  expect(await found(where)).toEqual(ids);
});

test.each([
  [`{title: {search: "haus"}}`, "title_words"],
  [`{bodyText: {search: "Haus"}}`, "body_words"],
  [`{summary: {search: "fox"}}`, "summary_words"],
  [`{note: {search: "fox"}}`, "note_words"],
  [`{words: {search: "Haus"}}`, "vector_words"],
  [`{meta: {contains: {a: {b: [1]}}}}`, "meta_paths"],
  [`{raw: {contains: {a: 2}}}`, "raw_keys"],
  [`{tags: {contains: ["x"]}}`, "tag_elements"],
  [`{tags: {overlaps: ["x"]}}`, "tag_elements"],
])("%s is served by the index %s", async (where, index) => {
  const spy = jest.spyOn(Transaction.prototype, "query");
  await app.ok(`{ posts(where: ${where}) { totalCount } }`);
  const [[{ text, values }]] = spy.mock.calls;
  spy.mockRestore();
  const plan = await app.column(`EXPLAIN ${text}`, [...values]);
  expect(plan.join("\n")).toContain(`Bitmap Index Scan on ${index}`);
});

test("explain names the language that an index, a trigger or a definition gives", async () => {
  const lines = explain(await modelOn(app.database)).matchAll(/(\w+): .*searched in (\w+)/g);
  expect([...lines].map(([, field, language]) => `${field} ${language}`)).toEqual([
    "words italian",
    "title simple",
    "bodyText german",
    "summary english",
    "note english",
    "words german",
    "kept spanish",
    "filled dutch",
  ]);
});

test("a language that the database lacks stops the start", async () => {
  const rules = { Post: { fields: { own: { searchLanguage: "germen" } } } };
  expect(await refusal(modelOn(app.database, { rules }))).toMatch(/Post.own .* Did you mean "german"/);
});

test.each([`{tags: {contains: [null]}}`, `{tags: {overlaps: null}}`, `{title: {search: "\\u0000"}}`])(
  "%s is refused",
  async (where) => {
    expect((await app.fails("BAD_USER_INPUT", query(where))).message).toMatch(/Post\.(tags|title)/);
  },
);
