import fc from "fast-check";
import { useApp } from "../support/app";
import { rowsScanned } from "../support/costs";
import { idsOf } from "./library";

const app = useApp({
  sql: `
    CREATE TABLE node (id int PRIMARY KEY, parent_id int REFERENCES node, size int, rank int NOT NULL, secret int);
    INSERT INTO node SELECT n, nullif(n / 3, 0), nullif(n % 4, 3), n % 3, nullif(n % 5, 4) FROM generate_series(1, 20) n;
    CREATE TABLE shop (id int PRIMARY KEY);
    CREATE TABLE sale (id int PRIMARY KEY, shop_id int NOT NULL, state text NOT NULL, debt int);
    INSERT INTO shop SELECT generate_series(1, 100);
    INSERT INTO sale SELECT n, 1 + n % 100, CASE WHEN n % 5001 = 0 THEN 'held' ELSE 'sent' END, CASE WHEN n <> 77 THEN n END FROM generate_series(1, 20000) n;
    ALTER TABLE sale ADD FOREIGN KEY (shop_id) REFERENCES shop;
    CREATE INDEX ON sale (shop_id); CREATE INDEX ON sale (state); CREATE INDEX ON sale (debt);
    ANALYZE;`,
  config: {
    rules: {
      Node: {
        relations: { nodesByParent: { name: "children" } },
        fields: { secret: { access: { read: () => ({ size: { lt: 2 } }) } } },
        proxies: { parentSize: { relation: "parent", field: "size" } },
      },
    },
  },
});

/** A filter, and the same in SQL that is never unknown, about the row `n<depth>`. */
type Case = { filter: object; sql: (depth: number) => string };

const VALUES: Record<string, (row: string) => string> = {
  size: (row) => `${row}.size`,
  rank: (row) => `${row}.rank`,
  secret: (row) => `CASE WHEN ${row}.size < 2 THEN ${row}.secret END`,
  parentSize: (row) => `(SELECT size FROM node WHERE id = ${row}.parent_id)`,
};
const TESTS: [object, string][] = [
  [{ eq: 1 }, "= 1"],
  [{ ne: 1 }, "<> 1"],
  [{ gt: 0, lte: 1 }, "BETWEEN 1 AND 1"],
  [{ in: [0, 2] }, "IN (0, 2)"],
  [{ in: [] }, "= -1"],
  [{ notIn: [0] }, "<> 0"],
  [{ isNull: true }, "IS NULL"],
  [{ isNull: false }, "IS NOT NULL"],
];

const far = (link: string, { sql }: Case, depth: number, not = "") =>
  `EXISTS (SELECT FROM node n${depth + 1} WHERE ${link.replace("FAR", `n${depth + 1}`).replace("NEAR", `n${depth}`)} AND ${not} ${sql(depth + 1)})`;
const [CHILD, PARENT] = ["FAR.parent_id = NEAR.id", "FAR.id = NEAR.parent_id"];
const ANY: Case = { filter: {}, sql: () => "TRUE" };

const COMBINATIONS: ((a: Case, b: Case) => Case)[] = [
  (a) => ({ filter: { not: a.filter }, sql: (d) => `(NOT ${a.sql(d)})` }),
  (a, b) => ({ filter: { and: [a.filter], not: b.filter }, sql: (d) => `(${a.sql(d)} AND NOT ${b.sql(d)})` }),
  (a, b) => ({ filter: { or: [a.filter, b.filter] }, sql: (d) => `(${a.sql(d)} OR ${b.sql(d)})` }),
  (a) => ({ filter: { parent: a.filter }, sql: (d) => far(PARENT, a, d) }),
  (a) => ({ filter: { children: { every: a.filter } }, sql: (d) => `(NOT ${far(CHILD, a, d, "NOT")})` }),
  (a, b) => ({
    filter: { children: { some: a.filter, none: b.filter } },
    sql: (d) => `(${far(CHILD, a, d)} AND NOT ${far(CHILD, b, d)})`,
  }),
];

function cases(levels: number): fc.Arbitrary<Case> {
  const comparison = fc
    .tuple(fc.constantFrom(...Object.keys(VALUES)), fc.constantFrom(...TESTS))
    .map(([name, [test, sql]]): Case => ({
      filter: { [name]: test },
      sql: (d) => `((${VALUES[name](`n${d}`)} ${sql}) IS TRUE)`,
    }));
  const odd = fc.constantFrom<Case>(
    ANY,
    { filter: { or: [] }, sql: () => "FALSE" },
    { filter: { parent: null }, sql: (d) => `(NOT ${far(PARENT, ANY, d)})` },
    { filter: { size: { notIn: [] } }, sql: () => "TRUE" },
  );
  if (levels === 0) return fc.oneof(comparison, comparison, comparison, odd);
  const inner = cases(levels - 1);
  return fc.tuple(fc.constantFrom(...COMBINATIONS), inner, inner).map(([combine, a, b]) => combine(a, b));
}

test("any nesting of not, every and none gives the rows that SQL does, nulls included", async () => {
  const property = fc.asyncProperty(fc.oneof(cases(1), cases(2), cases(3)), async ({ filter, sql }) => {
    const query =
      "query($is: NodeFilter!) { is: nodes(where: $is) { nodes { id } } not: nodes(where: {not: $is}) { nodes { id } } }";
    const { is, not } = await app.ok(query, { is: filter });
    const ids = async (where: string) =>
      (await app.column(`SELECT id FROM node n0 WHERE ${where} ORDER BY id`)).map(Number);
    expect([idsOf(is), idsOf(not)]).toEqual([await ids(sql(0)), await ids(`NOT ${sql(0)}`)]);
  });
  await fc.assert(property, { seed: 19, numRuns: 250 });
});

test.each([
  ['{sales: {every: {state: {ne: "held"}}}}', 97],
  ['{sales: {every: {state: {notIn: ["held", "lost"]}}}}', 97],
  ["{sales: {every: {debt: {gt: 2}}}}", 97],
  ['{sales: {every: {not: {state: {eq: "held"}}, id: {gt: 1}}}}', 97],
  ['{not: {sales: {some: {state: {eq: "held"}}}}}', 97],
  ['{not: {sales: {every: {state: {ne: "held"}}}}}', 3],
])("%s reads only the items that decide it", async (where, totalCount) => {
  const query = `{ shops(where: ${where}) { totalCount } }`;
  expect(await app.ok(query)).toEqual({ shops: { totalCount } });
  expect(await rowsScanned(app, query, {}, ["custom"])).toBeLessThan(200);
});
