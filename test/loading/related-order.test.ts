import { startApp, useApp } from "../support/app";
import { idsOf } from "./library";
import { shop, shopRules } from "./shop";

const app = useApp({ sql: shop, config: { rules: shopRules } });

/** Follows cursors two rows at a time. `wrap` puts the connection, under the alias `page`, in a query. */
async function walk(field: string, orderBy: string, backward: boolean, wrap = (page: string) => page) {
  const [size, bound, next, more] = backward
    ? ["last", "before", "startCursor", "hasPreviousPage"]
    : ["first", "after", "endCursor", "hasNextPage"];
  const page = `page: ${field}(${size}: 2, ${bound}: $at, orderBy: ${orderBy}) { nodes { id } pageInfo { ${next} ${more} } }`;
  const ids: number[] = [];
  for (let at = null, goesOn = true; goesOn;) {
    const data: any = await app.ok(`query ($at: String) { ${wrap(page)} }`, { at });
    const found = data.page ?? data.owners.nodes[0].page;
    ids[backward ? "unshift" : "push"](...idsOf(found));
    [at, goesOn] = [found.pageInfo[next], found.pageInfo[more]];
  }
  return ids;
}

// Customer 5 and sale 6 are deleted, so they count for nothing and sort as null.
test.each([
  ["sales", "{customer: {name: ASC}}", [3, 4, 5, 1, 2, 7]],
  ["sales", "[{customer: {name: DESC}}, {total: DESC}]", [7, 2, 1, 4, 5, 3]],
  ["sales", "{agent: {region: {name: ASC}}}", [1, 2, 4, 3, 7, 5]],
  ["sales", "{agent: {sales: {count: ASC}}}", [7, 3, 1, 2, 4, 5]],
  ["sales", "[{tags: {count: DESC}}, {agent: {name: DESC}}]", [1, 3, 5, 2, 4, 7]],
  ["sales", "{mainTag: {name: DESC}}", [2, 4, 5, 7, 3, 1]],
  ["customers", "{sales: {count: DESC}}", [2, 1, 3, 4, 6]],
  ["customers", "{brokered: {count: ASC}}", [3, 6, 1, 4, 2]],
  ["customers", "{openSales: {count: ASC}}", [3, 4, 6, 1, 2]],
  ["customers", "{profile: {age: ASC}}", [4, 2, 1, 3, 6]],
  ["customers", "{regionName: DESC}", [3, 1, 4, 2, 6]],
  ["customers", "{latestSale: {at: ASC}}", [2, 1, 3, 4, 6]],
  ["customers", "{latestBrokered: {total: ASC}}", [4, 1, 2, 3, 6]],
  ["customers", "[{region: {}}, {sales: null}]", [1, 2, 3, 4, 6]],
  ["profiles", "{customer: {region: {name: DESC}}}", [2, 1]],
])("%s by %s page alike in both directions", async (field, orderBy, ids) => {
  expect(await walk(field, orderBy, false)).toEqual(ids);
  expect(await walk(field, orderBy, true)).toEqual(ids);
});

test.each([
  ["customers(where: {id: {gt: 1}})", "sales", "{agent: {name: ASC}}", [4, 3, 5]],
  ["customers(where: {id: {gt: 1}})", "brokered", "{tags: {count: ASC}}", [2, 4, 1]],
  ["sales", "tags", "{sales: {count: ASC}}", [2, 3, 1]],
  ["sales", "tagsByWeight", "[]", [3, 1, 2]],
  ["sales", "tagsByWeight", "{sales: {count: DESC}}", [1, 3, 2]],
])("under %s, %s by %s page alike in both directions", async (owners, field, orderBy, ids) => {
  const wrap = (page: string) => `owners: ${owners} { nodes { ${page} } }`;
  expect(await walk(field, orderBy, false, wrap)).toEqual(ids);
  expect(await walk(field, orderBy, true, wrap)).toEqual(ids);
});

test("a cursor belongs to the path that it was sorted along", async () => {
  const query = (orderBy: string) =>
    `query ($after: String) { sales(after: $after, orderBy: ${orderBy}) { pageInfo { startCursor } } }`;
  const after = (await app.ok(query("{customer: {name: ASC}}"))).sales.pageInfo.startCursor;
  await app.fails("BAD_USER_INPUT", query("{agent: {name: ASC}}"), { after });
});

test("an entry takes one field at each level, and an order only so many relations", async () => {
  await app.fails("BAD_USER_INPUT", "{ sales(orderBy: {customer: {name: ASC, id: ASC}}) { nodes { id } } }");
  const deep = `${"{customer: {latestSale: ".repeat(11)}{id: ASC}${"}}".repeat(11)}`;
  await app.fails("LIMIT_EXCEEDED", `{ sales(orderBy: ${deep}) { nodes { id } } }`);
});

describe("a single view", () => {
  test("is the first item of each parent, in one statement", async () => {
    const query = "{ customers { nodes { latestSale { id } latestBrokered { id } mostTagged { id } } } }";
    const { nodes } = (await app.ok(query)).customers;
    expect(nodes.map((node: object) => Object.values(node).map((sale) => sale?.id ?? 0))).toEqual([
      [2, 3, 1],
      [3, 4, 3],
      [0, 0, 0],
      [0, 7, 0],
      [0, 0, 0],
    ]);
    expect(await app.statementsOf(() => app.ok(query))).toBe(4);
  });

  test.each([
    ["{latestSale: {paid: {eq: true}}}", [2]],
    ["{latestSale: null}", [3, 4, 6]],
    ["{latestSale: {}}", [1, 2]],
    ["{not: {latestSale: {paid: {eq: true}}}}", [1, 3, 4, 6]],
    ["{latestBrokered: {total: {isNull: false}}}", [1, 4]],
    ["{or: [{latestBrokered: null}, {id: {eq: 1}}]}", [1, 3, 6]],
    ['{mostTagged: {mainTag: {name: {eq: "gift"}}}}', [2]],
  ])("filters by that item alone: %s", async (where, ids) => {
    expect(idsOf((await app.ok(`{ customers(where: ${where}) { nodes { id } } }`)).customers)).toEqual(ids);
  });
});

test.each([
  [{ orderBy: [{ totl: "ASC" }] }, /cannot be ordered by "totl"/],
  [{ orderBy: [{ total: "down" }] }, /must be "ASC" or "DESC"/],
  [{ orderBy: { total: "ASC" } }, /orderBy must be a list/],
  [{ orderBy: [{ units: "ASC" }] }, /cannot be ordered by "units"/],
  [{ orderBy: [{ customer: { wrong: { id: "ASC" } } }], single: true }, /contains itself/],
])("a view with %j stops the start", async (view, message) => {
  const rules = {
    Customer: { views: { wrong: { relation: "sales", ...view } } },
    Sale: { fields: { units: { hidden: true } } },
  };
  await expect(startApp({ database: app.database, config: { rules } })).rejects.toThrow(message);
});

describe("a key whose type is off the search path", () => {
  const teams = useApp({
    sql: `CREATE SCHEMA extensions; CREATE EXTENSION citext SCHEMA extensions;
      CREATE TABLE team (code extensions.citext PRIMARY KEY);
      CREATE TABLE player (id int PRIMARY KEY, team_code extensions.citext REFERENCES team);
      INSERT INTO team VALUES ('blue'), ('red');
      INSERT INTO player VALUES (1, 'RED'), (2, 'Red'), (3, 'blue');`,
  });

  test("is counted by that type's equality", async () => {
    const data = await teams.ok("{ teams(orderBy: {players: {count: DESC}}) { nodes { code } } }");
    expect(data.teams.nodes).toEqual([{ code: "red" }, { code: "blue" }]);
  });
});
