import fc from "fast-check";
import { installCapture } from "../history/capture/support";
import { contents, revert } from "../history/helpers";
import { useApp } from "../support/app";
import { ENTITIES, IDS, RESET, rulesReportingTo, SQL } from "./boards";
import { anyKeyedField, playKeyed } from "./fields";
import { loadModel, servedGraph } from "./views";

// For a longer search: PROPERTY_SEED=7 PROPERTY_RUNS=1000 npx jest test/property
const seed = Number(process.env.PROPERTY_SEED ?? 1);
const numRuns = Number(process.env.PROPERTY_RUNS ?? 20);

const app = useApp({ sql: SQL, config: { rules: rulesReportingTo([]) } });
beforeAll(() => installCapture(app.database.adminUrl));

const [id, index, text] = [fc.constantFrom(...IDS), fc.nat(4), fc.constantFrom("a", "b", "c")];
const exists = (table: string, key: number) => `EXISTS (SELECT FROM ${table} WHERE id = ${key})`;

/** Spreads the lists out, so that `sql` can put a row at any `between(index)`, and numbers them again afterwards. */
const inLists = (sql: string) => `
  UPDATE card SET position = 1000 + 2 * position; UPDATE seat SET rank = 1000 + 2 * rank;
  ${sql};
  UPDATE card c SET position = (SELECT count(*) FROM card WHERE board_id = c.board_id AND position < c.position);
  UPDATE seat s SET rank = (SELECT count(*) FROM seat WHERE board_id = s.board_id AND rank < s.rank)`;
const between = (at: number) => 999 + 2 * at;

const DELETIONS = {
  Board: (key: number) => `
    DELETE FROM card_tag WHERE card_id IN (SELECT id FROM card WHERE board_id = ${key});
    DELETE FROM card WHERE board_id = ${key}; DELETE FROM board WHERE id = ${key}`,
  Card: (key: number) => `DELETE FROM card_tag WHERE card_id = ${key}; DELETE FROM card WHERE id = ${key}`,
  Note: (key: number) => `DELETE FROM note WHERE id = ${key}`,
  Tag: (key: number) => `DELETE FROM card_tag WHERE tag_id = ${key}; DELETE FROM tag WHERE id = ${key}`,
  Person: (key: number) => `DELETE FROM person WHERE id = ${key}`,
};

/** Each does nothing where it cannot apply. */
const anySql = fc.oneof(
  fc
    .tuple(fc.constantFrom("board", "note", "tag", "person"), id, text)
    .map(
      ([table, key, title]) =>
        `INSERT INTO ${table} VALUES (${key}, '${title}') ON CONFLICT (id) DO UPDATE SET title = '${title}'`,
    ),
  fc.tuple(fc.constantFrom(...ENTITIES), id).map(([entity, key]) => inLists(DELETIONS[entity](key))),
  fc.tuple(id, id, index, text).map(([card, board, at, title]) =>
    inLists(`INSERT INTO card SELECT ${card}, '${title}', ${board}, ${between(at)} WHERE ${exists("board", board)}
      ON CONFLICT (id) DO UPDATE SET (title, board_id, position) = (excluded.title, excluded.board_id, excluded.position)`),
  ),
  fc.tuple(id, id, index, text).map(([board, person, at, role]) =>
    inLists(`INSERT INTO seat SELECT ${board}, ${person}, '${role}', ${between(at)}
      WHERE ${exists("board", board)} AND ${exists("person", person)}
      ON CONFLICT (board_id, person_id) DO UPDATE SET (role, rank) = (excluded.role, excluded.rank)`),
  ),
  id.map((person) => inLists(`DELETE FROM seat WHERE person_id = ${person}`)),
  fc
    .tuple(id, id)
    .map(
      ([note, board]) =>
        `UPDATE note SET board_id = (SELECT id FROM board WHERE id = ${board}) WHERE id <= ${note}`,
    ),
  id.map(
    (tag) =>
      `INSERT INTO card_tag SELECT card.id, tag.id FROM card, tag WHERE tag.id = ${tag} ON CONFLICT DO NOTHING`,
  ),
  fc
    .tuple(id, id)
    .map(
      ([from, to]) =>
        `UPDATE card SET id = ${to} WHERE id = ${from} AND NOT ${exists("card", to)} AND id NOT IN (SELECT card_id FROM card_tag)`,
    ),
  fc.constantFrom(
    "TRUNCATE card_tag",
    "TRUNCATE seat",
    "UPDATE note SET id = -id; UPDATE note SET id = 6 + id",
  ),
);

const anyTransaction = fc.oneof(
  fc.record({ sql: fc.array(anySql, { minLength: 1, maxLength: 4, size: "max" }) }),
  fc.record({ fields: fc.array(anyKeyedField, { minLength: 1, maxLength: 3, size: "max" }) }),
);
type Transaction = typeof anyTransaction extends fc.Arbitrary<infer T> ? T : never;

test(
  "with capture, plain SQL and mutations leave one history, which can be read and undone",
  () =>
    fc.assert(
      fc.asyncProperty(
        fc.array(anyTransaction, { minLength: 1, maxLength: 8, size: "max" }),
        async (transactions) => {
          await app.run(RESET);
          const start = await newestRevisions(1);
          // History is first read at the end, so captured transactions are filed long after others have followed them.
          const moments = [await moment()];
          for (const transaction of transactions) {
            await run(transaction);
            const next = await moment();
            if (next.dump.join() !== moments[0].dump.join()) moments.unshift(next);
          }

          const revisions = await newestRevisions(moments.length);
          expect(revisions.at(-1)).toBe(start[0]);
          for (const [n, { graph }] of moments.entries()) {
            expect(await servedGraph(app, revisions[n])).toEqual(graph);
          }
          for (const [n, { dump }] of moments.slice(1).entries()) {
            await revert(app, revisions[n]);
            expect(await contents(app)).toEqual(dump);
          }
        },
      ),
      { seed, numRuns },
    ),
  60_000 + numRuns * 5_000,
);

async function run(transaction: Transaction) {
  if ("sql" in transaction) return app.run(transaction.sql.join(";"));
  const model = await loadModel(app);
  const fields = transaction.fields.flatMap((field) => playKeyed(model, field) ?? []);
  if (fields.length > 0) {
    await app.ok(`mutation { ${fields.map((field, n) => `f${n}: ${field} { __typename }`).join(" ")} }`);
  }
}

async function moment() {
  return { dump: await contents(app), graph: await servedGraph(app) };
}

async function newestRevisions(count: number): Promise<string[]> {
  return (await app.ok(`{ revisions(first: ${count}) { nodes { id } } }`)).revisions.nodes.map(
    (node: any) => node.id,
  );
}
