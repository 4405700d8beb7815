import fc from "fast-check";
import { useApp } from "../support/app";
import { rowsScanned } from "../support/costs";
import { idsOf } from "./library";

const SCHEMA = `
  CREATE TABLE team (id int PRIMARY KEY, name text);
  CREATE TABLE job (id int PRIMARY KEY, team_id int, lane_id int, done boolean NOT NULL, due int, rank int);
  CREATE TABLE label (name text PRIMARY KEY);
  CREATE TABLE team_label (team_id int, label_name text, PRIMARY KEY (team_id, label_name));`;
const KEYS = `
  ALTER TABLE job ADD FOREIGN KEY (team_id) REFERENCES team, ADD FOREIGN KEY (lane_id) REFERENCES team;
  ALTER TABLE team_label ADD FOREIGN KEY (team_id) REFERENCES team, ADD FOREIGN KEY (label_name) REFERENCES label;
  CREATE INDEX ON team (name);
  CREATE INDEX ON job (due, id);
  CREATE INDEX ON job (done, due DESC, rank, id);
  CREATE INDEX ON job (team_id, due, id);
  CREATE INDEX ON job (team_id, done DESC, rank, id);
  CREATE INDEX ON job (lane_id);
  ANALYZE;`;

const PLACES = {
  all: { query: "PAGE", field: "jobs", where: "TRUE" },
  "one owner": { query: "team(key: {id: 1}) { PAGE }", field: "jobs", where: "team_id = 1" },
  "many owners": { query: "teams(first: 2) { nodes { PAGE } }", field: "jobs", where: "team_id = 1" },
  "one owner with a short index": {
    query: "team(key: {id: 1}) { PAGE }",
    field: "jobsByLane",
    where: "lane_id = 1",
  },
};
type Place = keyof typeof PLACES;

const TYPES =
  "$orderBy: [JobOrder!], $where: JobFilter, $first: Int, $after: String, $last: Int, $before: String";
const ARGS = "orderBy: $orderBy, where: $where, first: $first, after: $after, last: $last, before: $before";

function queryOf(place: Place) {
  const { query, field } = PLACES[place];
  const page = `page: ${field}(${ARGS}) { nodes { id } edges { cursor } pageInfo { hasNextPage hasPreviousPage } }`;
  return `query(${TYPES}) { ${query.replace("PAGE", page)} }`;
}

const pageIn = (data: any) => data.page ?? data.team?.page ?? data.teams.nodes[0].page;

/** From "done, name DESC", where `name` is the team's. */
const orderOf = (sql: string) =>
  sql.split(", ").map((term) => {
    const [name, direction = "ASC"] = term.split(" ");
    return name === "name" ? { team: { name: direction } } : { [name]: direction };
  });

const idsInSql = async (app: any, where: string, order: string): Promise<number[]> =>
  (
    await app.column(
      `SELECT id FROM job LEFT JOIN (SELECT id team_id, name FROM team) t USING (team_id) WHERE ${where} ORDER BY ${order}, id`,
    )
  ).map(Number);

describe("with nulls and ties", () => {
  const app = useApp({
    sql: `${SCHEMA}
      INSERT INTO team VALUES (1, 'b'), (2, NULL), (3, 'a');
      INSERT INTO job SELECT n, CASE WHEN n % 3 > 0 THEN 1 ELSE nullif(n % 4, 0) END, 1 + n % 5 / 4, n % 7 > 2, nullif(n * 5 % 11 % 3, 0), nullif(n % 13 % 3, 1)
        FROM generate_series(1, 40) n;
      ${KEYS}`,
  });

  test.each(Object.keys(PLACES) as Place[])("any page of %s is the slice of SQL's order", async (place) => {
    const columns = fc.constantFrom(
      ["due"],
      ["done", "due", "rank"],
      ["done", "rank"],
      ["due", "id"],
      ["due", "rank"],
      ["name", "due"],
      ["id"],
    );
    const index = fc.option(fc.nat(39), { nil: undefined, freq: 3 });
    const cases = fc.tuple(columns, fc.nat(7), fc.boolean(), fc.nat(25), index, index);
    const property = fc.asyncProperty(cases, async ([names, directions, backward, size, start, end]) => {
      const order = names.map((name, n) => (directions & (1 << n) ? `${name} DESC` : name)).join(", ");
      const all = await idsInSql(app, PLACES[place].where, order);
      const read = async (args: object) =>
        pageIn(await app.ok(queryOf(place), { orderBy: orderOf(order), ...args }));
      const whole = await read({ first: 40 });
      expect(idsOf(whole)).toEqual(all);

      const [after, before] = [start, end].map((n) => (n === undefined ? n : n % all.length));
      const cursors = { after: whole.edges[after!]?.cursor, before: whole.edges[before!]?.cursor };
      const page = await read({ ...cursors, [backward ? "last" : "first"]: size });
      const between = all.slice((after ?? -1) + 1, before);
      expect(idsOf(page)).toEqual(
        backward ? between.slice(Math.max(0, between.length - size)) : between.slice(0, size),
      );
      expect(page.pageInfo).toEqual({
        hasNextPage: backward ? before !== undefined : between.length > size,
        hasPreviousPage: backward ? between.length > size : after !== undefined,
      });
    });
    await fc.assert(property, { seed: 19, numRuns: 60 });
  });

  test("what lies behind a cursor is looked for only when it is asked about, and once for all owners", async () => {
    const after = pageIn(await app.ok(queryOf("one owner"))).edges[3].cursor;
    const statementsFor = (fields: string) =>
      app.statementsOf(() =>
        app.ok(`{ teams { nodes { jobs(first: 2, after: "${after}") { pageInfo { ${fields} } } } } }`),
      );
    expect(await statementsFor("hasNextPage")).toBe(2);
    expect(await statementsFor("hasPreviousPage again: hasPreviousPage")).toBe(3);
  });
});

describe("in a large table", () => {
  // The first team has half of the jobs, and its lane all but the newest.
  const app = useApp({
    sql: `${SCHEMA}
      INSERT INTO team SELECT n, 'team ' || n FROM generate_series(1, 2000) n;
      INSERT INTO job SELECT n, CASE WHEN n % 2 = 0 THEN 1 ELSE 2 + n % 1999 END, CASE WHEN n <= 17000 THEN 1 ELSE 2 END, n % 10 > 2,
        CASE WHEN n % 3 > 0 THEN n / 5000 END, nullif(n % 7, 0) FROM generate_series(1, 20000) n;
      INSERT INTO label SELECT 'label ' || n FROM generate_series(1, 5000) n;
      INSERT INTO team_label SELECT 1, name FROM label;
      ${KEYS}`,
  });

  const cursorOf = async (id: number, orderBy: object) =>
    pageIn(await app.ok(queryOf("all"), { orderBy, where: { id: { eq: id } } })).edges[0].cursor;

  test.each([
    ["all", "due"],
    ["all", "due DESC, id DESC"],
    ["all", "done, due DESC, rank"],
    ["all", "done DESC, due, rank DESC, id DESC"],
    ["one owner", "due"],
    ["one owner", "due DESC, id DESC"],
    ["one owner", "done DESC, rank"],
    ["many owners", "due"],
    ["many owners", "due DESC, id DESC"],
    ["many owners", "done, rank DESC, id DESC"],
  ] as const)("a page of %s by %s starts at its cursor in the index", async (place, order) => {
    const orderBy = orderOf(order);
    const all = await idsInSql(app, PLACES[place].where, order);
    for (const id of [9_002, 12_012]) {
      const at = all.indexOf(id);
      const [cursor, near] = [await cursorOf(id, orderBy), await cursorOf(all[at + 4], orderBy)];
      for (const [args, ids] of [
        [{ first: 10, after: cursor }, all.slice(at + 1, at + 11)],
        [{ last: 10, before: cursor }, all.slice(at - 10, at)],
        [{ first: 10, after: cursor, before: near }, all.slice(at + 1, at + 4)],
      ] as const) {
        expect(idsOf(pageIn(await app.ok(queryOf(place), { orderBy, ...args })))).toEqual(ids);
        expect(await rowsScanned(app, queryOf(place), { orderBy, ...args })).toBeLessThan(100);
      }
    }
  });

  test("an index may start with a column that the filter fixes", async () => {
    const orderBy = orderOf("due DESC, rank");
    const args = { orderBy, where: { done: { eq: true } }, first: 10, after: await cursorOf(9_004, orderBy) };
    expect(await rowsScanned(app, queryOf("all"), args)).toBeLessThan(100);
  });

  test("an order by an optional parent's column starts from that column's index", async () => {
    const orderBy = orderOf("name");
    const after = await cursorOf(1_501, orderBy);
    expect(await rowsScanned(app, queryOf("all"), { orderBy, first: 10, after })).toBeLessThan(200);
  });

  test.each([
    [1, "first", 1, 1_000],
    [1, "last", 16_991, 18_000],
    [2, "first", 17_001, 4_000],
    [2, "last", 19_991, 1_000],
  ])(
    "with an index on the owner alone, lane %i gives its %s page at no more than its length",
    async (id, side, lowest, limit) => {
      const query = `{ team(key: {id: ${id}}) { page: jobsByLane(${side}: 10) { nodes { id } } } }`;
      expect(idsOf(pageIn(await app.ok(query)))).toEqual(Array.from({ length: 10 }, (_, n) => lowest + n));
      expect(await rowsScanned(app, query)).toBeLessThan(limit);
    },
  );

  test.each([
    ["jobs", "team_id", 100],
    ["jobsByLane", "lane_id", 3_100],
  ])("the least and greatest values of %s read no other owner's rows", async (field, column, limit) => {
    const id = field === "jobs" ? 1 : 2;
    const query = `{ team(key: {id: ${id}}) { page: ${field} { aggregate { min { due } max { due } } } } }`;
    const [[min, max]] = await app.rows(`SELECT min(due), max(due) FROM job WHERE ${column} = ${id}`);
    expect(pageIn(await app.ok(query)).aggregate).toEqual({
      min: { due: Number(min) },
      max: { due: Number(max) },
    });
    expect(await rowsScanned(app, query)).toBeLessThan(limit);
  });

  test.each(["ASC", "DESC"])(
    "a many-to-many by its items' text key, %s, starts in the junction's index",
    async (direction) => {
      const query = (args: string) =>
        `{ team(key: {id: 1}) { page: labels(orderBy: {name: ${direction}}, ${args}) { nodes { name } pageInfo { endCursor } } } }`;
      const { endCursor } = pageIn(await app.ok(query("first: 1000"))).pageInfo;
      const next = query(`first: 5, after: "${endCursor}"`);
      const names = await app.column(`SELECT name FROM label ORDER BY name ${direction} OFFSET 1000 LIMIT 5`);
      expect(pageIn(await app.ok(next)).nodes).toEqual(names.map((name) => ({ name })));
      expect(await rowsScanned(app, next)).toBeLessThan(50);
    },
  );
});
