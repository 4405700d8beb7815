/** Whether reading one row's history slows down as unrelated history piles up. */
import assert from "node:assert/strict";
import type { GraphQLClient } from "./harness/graphql-client";
import { describeMachine } from "./harness/machine";
import { median, range } from "./harness/numbers";
import { type Database, type Postgres, withPostgres } from "./harness/postgres";
import { startRelata } from "./harness/product";
import { printTable, progress } from "./harness/report";

const SIZES = [10_000, 1_000_000];
/** The measured post has this many revisions, spread evenly among the unrelated ones. */
const OWN_REVISIONS = 20;
const LINKS_PER_REVISION = 250;
const TAGS = 100_000;
const [ROUNDS, REQUESTS] = [10, 50];

const SCHEMA = `
  CREATE TABLE post (id int PRIMARY KEY, title text NOT NULL UNIQUE);
  CREATE TABLE tag (id int PRIMARY KEY, name text NOT NULL);
  CREATE TABLE post_tag (post_id int REFERENCES post, tag_id int REFERENCES tag, PRIMARY KEY (post_id, tag_id));
  CREATE INDEX ON post_tag (tag_id);
  INSERT INTO post SELECT n, 'post ' || n FROM generate_series(0, 1000) n;
  INSERT INTO tag SELECT n, 'tag ' || n FROM generate_series(0, ${TAGS + OWN_REVISIONS}) n;
  ANALYZE`;

interface Subject {
  readonly client: GraphQLClient;
  /** The measured post's revisions, oldest first. */
  readonly revisions: readonly string[];
  readonly bytes: number;
}

interface Read {
  readonly name: string;
  query(subject: Subject): string;
  expected(subject: Subject): unknown;
}

const MIDDLE = OWN_REVISIONS / 2;
const PAST = "{ title tags { nodes { id } } }";
const pastPost = (): unknown => ({
  title: `title ${MIDDLE}`,
  tags: { nodes: range(MIDDLE + 1, TAGS).map((id) => ({ id })) },
});

const READS: readonly Read[] = [
  {
    name: "_revision",
    query: () => "{ post(key: {id: 0}) { _revision } }",
    expected: ({ revisions }) => ({ _revision: revisions.at(-1) }),
  },
  {
    name: "_history, with changes",
    query: () => "{ post(key: {id: 0}) { _history { nodes { id changes { totalCount } } } } }",
    expected: ({ revisions }) => ({
      _history: { nodes: revisions.toReversed().map((id) => ({ id, changes: { totalCount: 2 } })) },
    }),
  },
  {
    name: "asOf, with a relation",
    query: ({ revisions }) => `{ post(key: {id: 0}, asOf: {revision: ${revisions[MIDDLE]}}) ${PAST} }`,
    expected: pastPost,
  },
  {
    name: "asOf, by a former key",
    query: ({ revisions }) =>
      `{ post(key: {title: "title ${MIDDLE}"}, asOf: {revision: ${revisions[MIDDLE]}}) ${PAST} }`,
    expected: pastPost,
  },
];

async function main(): Promise<void> {
  await withPostgres((postgres) =>
    withSubject(postgres, SIZES[0], (small) =>
      withSubject(postgres, SIZES[1], async (large) => {
        const rows: [string, number, number][] = [];
        for (const read of READS) rows.push([read.name, ...(await measure(read, small, large))]);
        const sizes = SIZES.map((size) => `${size.toLocaleString("en-US")} changes`);
        console.log(describeMachine(postgres));
        printTable("Median latency in ms, by unrelated changes stored", ["Read", ...sizes], rows);
        printTable(
          "Stored",
          ["", ...sizes],
          [["Bytes a change", small.bytes / SIZES[0], large.bytes / SIZES[1]]],
        );
      }),
    ),
  );
}

function withSubject(
  postgres: Postgres,
  changes: number,
  work: (subject: Subject) => Promise<void>,
): Promise<void> {
  return postgres.withDatabase(SCHEMA, async (database) => {
    const server = await startRelata(postgres.folder, database.url, {});
    const { client } = server;
    try {
      progress(`Making ${changes} changes`);
      const revisions = await makeHistory(client, changes);
      // Otherwise the dead rows that the links left in post_tag would be measured too.
      await database.rows("VACUUM ANALYZE");
      await work({ client, revisions, bytes: await historyBytes(database) });
    } finally {
      await server.kill();
    }
  });
}

/** The unrelated changes go through the server too, and are links of the same tables. */
async function makeHistory(client: GraphQLClient, changes: number): Promise<string[]> {
  const revisions: string[] = [];
  const pairs = changes / LINKS_PER_REVISION / 2 / OWN_REVISIONS;
  for (const own of range(OWN_REVISIONS)) {
    const data = `{title: "title ${own}", tags: {append: [{connect: {id: ${TAGS + own}}}]}}`;
    const { response } = await client.send({
      query: `mutation { updatePost(key: {id: 0}, data: ${data}) { __typename } }`,
    });
    assert.ok(response.extensions?.revision, JSON.stringify(response));
    revisions.push(response.extensions.revision);
    for (const pair of range(pairs, own * pairs)) {
      const key = { id: 1 + (pair % 1000) };
      const tags = range(LINKS_PER_REVISION, (pair * LINKS_PER_REVISION) % TAGS).map((id) => ({
        connect: { id },
      }));
      for (const items of [tags, []]) {
        const query = `mutation ($key: PostKey!, $items: [PostTagsItem!]!) {
          replacePostTags(key: $key, items: $items) { __typename } }`;
        await client.data({ query, variables: { key, items } });
      }
    }
  }
  return revisions;
}

async function historyBytes(database: Database): Promise<number> {
  const [{ bytes }] = await database.rows<{ bytes: string }>(
    `SELECT sum(pg_total_relation_size('relata.' || name)) AS bytes FROM unnest('{revision,block,mention}'::text[]) name`,
  );
  return Number(bytes);
}

/** The two servers take turns, so that a busy moment of the machine slows both. The first round warms up. */
async function measure(read: Read, ...subjects: [Subject, Subject]): Promise<[number, number]> {
  const times: number[][] = [[], []];
  for (const round of range(ROUNDS + 1)) {
    for (const [n, subject] of subjects.entries()) {
      for (let request = 0; request < REQUESTS; request++) {
        const { response, ms } = await subject.client.send({ query: read.query(subject) });
        assert.deepEqual(response, { data: { post: read.expected(subject) } });
        if (round > 0) times[n].push(ms);
      }
    }
  }
  return [median(times[0]), median(times[1])];
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
