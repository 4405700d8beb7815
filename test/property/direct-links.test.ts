// Plain links are written with no plan. A hook that does nothing forces the general way, which must be no different.
import fc from "fast-check";
import { installCapture } from "../history/capture/support";
import { type App, useApp } from "../support/app";

// For a longer search: PROPERTY_SEED=7 PROPERTY_RUNS=1000 npx jest test/property
const seed = Number(process.env.PROPERTY_SEED ?? 1);
const numRuns = Number(process.env.PROPERTY_RUNS ?? 150);

// The junctions differ in the order of their columns and keys. A cascade has capture watch the first.
const SQL = `
  CREATE TABLE post (id int PRIMARY KEY, title text NOT NULL DEFAULT '');
  CREATE TABLE tag (id text PRIMARY KEY, title text NOT NULL DEFAULT '');
  CREATE TABLE topic (id bigint PRIMARY KEY, title text NOT NULL DEFAULT '');
  CREATE TABLE post_tag (
    post_id int REFERENCES post ON DELETE CASCADE, tag_id text REFERENCES tag, PRIMARY KEY (tag_id, post_id),
    CONSTRAINT not_this_pair CHECK ((post_id, tag_id) <> (2, '{3}')));
  CREATE TABLE post_topic (topic_id bigint NOT NULL REFERENCES topic, post_id int NOT NULL REFERENCES post, UNIQUE (topic_id, post_id));
  INSERT INTO post SELECT generate_series(1, 7);
  INSERT INTO topic SELECT generate_series(1, 7);
  INSERT INTO tag SELECT '{' || n || '}' FROM generate_series(1, 7) n`;

const limits = { items: 12 };
const hooked = { afterChange: () => undefined };
const direct = useApp({ sql: SQL, config: { limits } });
const general = useApp({
  sql: SQL,
  config: { limits, rules: { Post: { relations: { tags: hooked, topics: hooked } } } },
});
beforeAll(() => Promise.all([direct, general].map((app) => installCapture(app.database.adminUrl))));

const KEYS = {
  Post: (n: number) => `{id: ${n}}`,
  Tag: (n: number) => `{id: "{${n}}"}`,
  Topic: (n: number) => `{id: "${n}"}`,
};
const ENDS = [
  ["Post", "Tag"],
  ["Tag", "Post"],
  ["Post", "Topic"],
  ["Topic", "Post"],
] as const;

// Few owners, so that edits meet. There is no row 8.
const rarelyMissing = (max: number) =>
  fc.oneof({ weight: 24, arbitrary: fc.integer({ min: 1, max }) }, { weight: 1, arbitrary: fc.constant(8) });
const anyField = fc.record({
  verb: fc.constantFrom("append", "remove", "replace"),
  end: fc.constantFrom(...ENDS),
  owner: rarelyMissing(3),
  items: fc.array(rarelyMissing(7), { maxLength: 5 }),
});
const anyOperation = fc.record({
  fields: fc.array(anyField, { minLength: 1, maxLength: 3 }),
  dryRun: fc.nat(9).map((n) => n === 5),
});
type Field = typeof anyField extends fc.Arbitrary<infer T> ? T : never;

function textOf({ verb, end: [from, to], owner, items }: Field, n: number) {
  const keys = items.map(KEYS[to]).map((key) => (verb === "remove" ? key : `{connect: ${key}}`));
  return `f${n}: ${verb}${from}${to}s(key: ${KEYS[from](owner)}, items: [${keys.join()}]) {
    ${from.toLowerCase()} { id title ${to.toLowerCase()}s { totalCount nodes { id title } } }
    changes { kind entity key relation item before after }
  }`;
}

const sorted = (list: unknown[]) => list.map((each) => JSON.stringify(each)).sort();

/** The answer, the links and the revision. A replace removes links in the order of the table, which is none. */
async function outcomeOf(app: App, mutation: string) {
  const { data, errors, extensions } = await app.send(mutation);
  const revision = [extensions?.revision ?? 0];
  const blocks = await app.column("SELECT content FROM relata.block WHERE revision = $1", revision);
  return {
    payloads: Object.values<any>(data ?? {}).map((payload) => ({
      ...payload,
      changes: sorted(payload.changes),
    })),
    errors: errors?.map(({ message, extensions }: any) => [extensions.code, message]),
    links: await app.column(
      "SELECT l::text FROM post_tag l UNION ALL SELECT l::text FROM post_topic l ORDER BY 1",
    ),
    recorded: sorted(
      blocks
        .map((block) => JSON.parse(block!))
        .flatMap(({ forms, changes }) => changes.map(([form, ...values]: any) => [forms[form], values])),
    ),
    mentions: await app.rows(
      "SELECT role, subject FROM relata.mention WHERE revision = $1 ORDER BY 1, 2",
      revision,
    ),
    staged: await app.column("SELECT count(*) FROM relata.captured_write"),
  };
}

test.each(ENDS)("an edit of a %s's %ss is one lock and one write", async (...end) => {
  for (const verb of ["append", "remove"] as const) {
    const mutation = `mutation { ${textOf({ verb, end, owner: 1, items: [1, 2] }, 0)} }`;
    const secondOf = async (app: App) => (await app.sqlOf(() => app.ok(mutation)))[1];
    expect(await secondOf(direct)).toMatch(verb === "append" ? /^INSERT/ : /^DELETE/);
    expect(await secondOf(general)).toMatch(/^SELECT/);
  }
});

test(
  "random edits of plain links give what the general way gives",
  () =>
    fc.assert(
      fc.asyncProperty(anyOperation, async ({ fields, dryRun }) => {
        const mutation = `mutation ${dryRun ? "@dryRun" : ""} { ${fields.map(textOf).join("\n")} }`;
        const [actual, expected] = await Promise.all(
          [direct, general].map((app) => outcomeOf(app, mutation)),
        );
        expect(expected.errors?.[0][0]).not.toBe("GRAPHQL_VALIDATION_FAILED");
        expect(actual).toEqual(expected);
      }),
      // Each run starts from what the last one left, so a failure cannot be shrunk.
      { seed, numRuns, endOnFailure: true },
    ),
  30_000 + numRuns * 500,
);

test("a replace is held to the limit of items by the links that it finds", async () => {
  for (const app of [direct, general]) {
    await app.run(`DELETE FROM post_topic; INSERT INTO topic SELECT generate_series(11, 23);
      INSERT INTO post_topic SELECT generate_series(11, 23), 1`);
    const clear = "mutation { replacePostTopics(key: {id: 1}, items: []) { __typename } }";
    await app.fails("LIMIT_EXCEEDED", clear);
    await app.run("DELETE FROM post_topic WHERE topic_id = 23");
    await app.ok(clear);
  }
});

test("of edits that make or end one link from both ends at once, one records it", async () => {
  await direct.run("DELETE FROM post_topic");
  for (const verbs of [
    ["append", "append"],
    ["remove", "remove"],
    ["replace", "append"],
    ["remove", "remove"],
  ] as const) {
    const edits = [0, 1, 0, 1].map((n) =>
      textOf({ verb: verbs[n], end: ENDS[2 + n], owner: 5, items: [5] }, 0),
    );
    const answers = await Promise.all(edits.map((edit) => direct.send(`mutation { ${edit} }`)));
    expect(answers.flatMap(({ errors }) => errors ?? [])).toEqual([]);
    expect(answers.filter(({ extensions }) => extensions?.revision)).toHaveLength(1);
  }
});
