import fc from "fast-check";
import { BLOG } from "../../history/helpers";
import { useApp } from "../../support/app";
import { subscribe } from "../../support/subscriptions";
import { eventually } from "../../support/waiting";

const app = useApp({
  sql: `${BLOG.sql}
    ALTER TABLE post ADD note_count int NOT NULL DEFAULT 0;
    UPDATE post SET note_count = 1 WHERE id = 1;
    CREATE VIEW tag_use AS SELECT name, count(post_id)::int AS uses FROM tag LEFT JOIN post_tag ON tag_id = id GROUP BY 1;`,
  config: {
    auth: { anonymous: true, history: () => true },
    rules: {
      ...BLOG.config.rules,
      Post: { ...BLOG.config.rules.Post, totals: { noteCount: { count: "notes" } } },
      Setting: { access: { read: () => ({ post: { tags: { some: { colour: { isNull: true } } } } }) } },
      Person: {
        fields: {
          name: { access: { read: () => ({ posts: { some: { title: { ne: "b" } } } }), write: () => true } },
        },
      },
    },
  },
});

// Each is narrow, so that a change which one of them misses is not made up for by a wider field beside it.
const QUERIES = [
  "post(key: {id: 1}) { title noteCount }",
  'post(key: {slug: "a"}) { id title }',
  "post(key: {id: 1}) { _revision }",
  "post(key: {id: 2}) { _history { totalCount } }",
  "post(key: {id: 1}) { blocks { nodes { body position } } }",
  'post(key: {id: 2}) { blocks(where: {body: {eq: "b"}}) { totalCount } }',
  "post(key: {id: 1}) { blocks { aggregate { max { body } } } }",
  "post(key: {id: 1}) { tagNames }",
  "post(key: {id: 2}) { redTags { totalCount } }",
  "post(key: {id: 1}) { busyTags { nodes { id } } }",
  "post(key: {id: 2}) { tags(orderBy: [{colour: ASC}]) { nodes { id } } }",
  "post(key: {id: 1}) { people { edges { link { role } node { name } } } }",
  "post(key: {id: 2}) { notes { totalCount } }",
  "person(key: {id: 1}) { name }",
  "person(key: {id: 1}) { credits { nodes { rank } } }",
  "block(key: {id: 3}) { position post { title } }",
  "note(key: {id: 1}) { body post { id } }",
  "blocks(where: {postId: {eq: 2}}) { nodes { body } }",
  'blocks(where: {post: {id: {in: [1]}}, body: {eq: "a"}}) { totalCount }',
  'blocks(where: {body: {eq: "b"}, position: {lt: 1}}) { totalCount }',
  'blocks(where: {or: [{postId: {eq: 2}}, {body: {eq: "a"}}]}) { totalCount }',
  "blocks(orderBy: [{post: {title: DESC}}], first: 1) { nodes { id } }",
  "tags(orderBy: [{posts: {count: DESC}}]) { nodes { id } }",
  'posts(where: {tags: {none: {colour: {eq: "red"}}}}) { nodes { id } }',
  "settings { nodes { value } }",
  "tagUses(orderBy: [{name: ASC}]) { nodes { name uses } }",
];

const id = (max: number) => fc.integer({ min: 1, max });
const word = fc.constantFrom("a", "b", "red");
const edit = <T extends unknown[]>(
  text: (...values: T) => string,
  ...values: { [K in keyof T]: fc.Arbitrary<T[K]> }
) => fc.tuple<T>(...values).map((drawn) => text(...drawn));

const EDIT = fc.oneof(
  edit((post, title) => `updatePost(key: {id: ${post}}, data: {title: "${title}"})`, id(2), word),
  edit((post, slug) => `updatePost(key: {id: ${post}}, data: {slug: "${slug}"})`, id(2), word),
  edit(
    (post, name) => `updatePost(key: {id: ${post}}, data: {tagNames: ["shared", "${name}"]})`,
    id(2),
    word,
  ),
  edit((post) => `removePostTags(key: {id: ${post}}, items: [{name: "old"}, {name: "a"}])`, id(2)),
  edit(
    (name, colour) => `updateTag(key: {name: "${name}"}, data: {colour: "${colour}"})`,
    fc.constantFrom("old", "shared", "a"),
    word,
  ),
  edit((block, body) => `updateBlock(key: {id: ${block}}, data: {body: "${body}"})`, id(4), word),
  edit(
    (post, block) => `appendPostBlocks(key: {id: ${post}}, items: [{connect: {id: ${block}}}], at: 0)`,
    id(2),
    id(4),
  ),
  edit(
    (post, body) => `appendPostBlocks(key: {id: ${post}}, items: [{create: {body: "${body}"}}], at: 0)`,
    id(2),
    word,
  ),
  edit((block, to) => `movePostBlocks(key: {id: 1}, item: {id: ${block}}, to: ${to - 1})`, id(4), id(3)),
  edit((block) => `deleteBlock(key: {id: ${block + 4}})`, id(3)),
  edit(
    (post, person) => `appendPostPeople(key: {id: ${post}}, items: [{connect: {id: ${person}}}], at: 0)`,
    id(2),
    id(3),
  ),
  edit((person) => `removePostPeople(key: {id: 1}, items: [{id: ${person}}])`, id(3)),
  edit(
    (person, role) => `updateCredit(key: {postId: 1, personId: ${person}}, data: {role: "${role}"})`,
    id(3),
    word,
  ),
  edit((person, name) => `updatePerson(key: {id: ${person}}, data: {name: "${name}"})`, id(3), word),
  edit((post) => `updateNote(key: {id: 1}, data: {postId: ${post}})`, id(2)),
  edit((verb) => `${verb}Note(key: {id: 1})`, fc.constantFrom("delete", "restore")),
);

const seed = Number(process.env.SEED ?? 17);
const FRESH = `{ ${QUERIES.map((field, n) => `q${n}: ${field}`).join("\n")} }`;

test.each([
  ["one at a time", 1, 120],
  ["several at once", 6, 15],
])(
  "after random edits, %s, each live query equals a fresh one",
  async (_name, atOnce, rounds) => {
    const streams = QUERIES.map((field, n) => subscribe(app, `subscription { q${n}: ${field} }`));
    for (const stream of streams) await stream.data();

    const edits = fc.sample(EDIT, { seed: seed + atOnce, numRuns: atOnce * rounds });
    while (edits.length > 0) {
      const fields = edits.splice(0, atOnce);
      // Some are refused, such as those of a row that has gone.
      await Promise.all(fields.map((field) => app.send(`mutation { ${field} { __typename } }`)));
      const fresh = await app.ok(FRESH);
      await eventually(() => {
        const live = Object.assign({}, ...streams.map(({ results }) => results.at(-1).data));
        expect({ fields, ...live }).toEqual({ fields, ...fresh });
      }, 10_000);
    }

    for (const { results } of streams) {
      for (let n = 1; n < results.length; n++) expect(results[n]).not.toEqual(results[n - 1]);
    }
    if (atOnce === 1) expect(QUERIES.filter((_, n) => streams[n].results.length === 1)).toEqual([]);
  },
  180_000,
);
