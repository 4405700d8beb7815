import { ChildEntity, Column, Entity, PrimaryColumn, TableInheritance } from "typeorm";
import { useApp } from "../support/app";
import { shop, shopRules } from "./shop";

const app = useApp({ sql: shop, config: { rules: shopRules, limits: { defaultPageSize: 5 } } });

const aggregate = async (selection: string, args = "") =>
  (await app.ok(`{ sales${args} { aggregate { ${selection} } } }`)).sales.aggregate;
const groupsQuery = (args: string, selection = "count") => `{ sales { groups(${args}) { ${selection} } } }`;
/** All the leaves of a result, in order. */
const flat = (value: unknown): string =>
  value && typeof value === "object" ? Object.values(value).map(flat).join(" ") : String(value);
const groups = async (args: string, selection: string) =>
  (await app.ok(groupsQuery(args, selection))).sales.groups.map(flat);

describe("an aggregate", () => {
  test("covers all matching rows exactly, whatever the page", async () => {
    const selection = "count sum { total units weight } avg { total } key { total }";
    expect(await aggregate(selection, "(first: 1, where: {id: {lte: 2}})")).toEqual({
      count: 2,
      sum: { total: "0.3", units: "18446744073709551614", weight: 16777216.1 },
      avg: { total: "0.15000000000000000000" },
      key: { total: null },
    });
  });

  test("has the least and greatest of any ordered type, and leaves out nulls and deleted rows", async () => {
    const fields = "{ total state paid token at day local }";
    expect(Object.values(await aggregate(`min ${fields} max ${fields}`)).map(flat)).toEqual([
      "0.1 open false 10000000-0000-0000-0000-000000000000 2022-01-01T12:00:00Z 2024-01-31 2024-03-31T23:30:00",
      "7 done true f0000000-0000-0000-0000-000000000000 2024-03-31T22:01:00Z 2024-04-01 2024-04-01T00:30:00",
    ]);
  });

  test("of no rows is zero and nulls", async () => {
    const selection = "count sum { total } max { token }";
    expect(flat(await aggregate(selection, "(where: {id: {eq: 0}})"))).toBe("0 null null");
    expect(flat(await app.ok("{ archives { aggregate { count sum { total } } } }"))).toBe("0 null");
  });

  test("works on a view with no key, and has no id for a cache to mistake", async () => {
    expect(flat(await app.ok("{ ledgers { aggregate { count sum { total } } } }"))).toBe("7 1014.3");
    await app.fails("GRAPHQL_VALIDATION_FAILED", "{ sales { aggregate { max { id } } } }");
    await app.fails("GRAPHQL_VALIDATION_FAILED", "{ sales { aggregate { sum { id } } } }");
  });

  test("works out what fragments, aliases and variables select, also once it is compiled", async () => {
    const query = `query ($more: Boolean!) { sales { aggregate { __typename n: count ...Sums sum @include(if: $more) { units } } } }
      fragment Sums on SaleAggregate { sum { t: total __typename } }`;
    for (const more of [false, true, false, true, true]) {
      const sql = await app.sqlOf(async () => {
        const { sum } = (await app.ok(query, { more })).sales.aggregate;
        expect([sum.t, sum.units]).toEqual(["14.3", more ? "18446744073709551617" : undefined]);
      });
      expect(sql.map((text) => text.includes('"units"'))).toEqual([more]);
    }
  });

  test.each([
    ["customers", "sales", ["2 0.3", "3 12", "0 null", "0 null", "0 null"]],
    ["customers", "brokered", ["1 5", "3 0.3", "0 null", "1 2", "0 null"]],
    ["customers", "openSales", ["1 0.2", "1 7", "0 null", "0 null", "0 null"]],
    ["tags", "sales", ["2 5.1", "1 0.1", "1 0.1"]],
  ])("of %s.%s takes one statement for all parents", async (root, field, expected) => {
    const query = `{ ${root} { nodes { ${field} { aggregate { count sum { total } } } } } }`;
    expect((await app.ok(query))[root].nodes.map(flat)).toEqual(expected);
    expect(await app.statementsOf(() => app.ok(query))).toBe(2);
  });
});

describe("groups", () => {
  test("come in the order of their keys, with null as the greatest", async () => {
    expect(
      await groups("by: [{field: state}, {field: paid, direction: DESC}]", "key { state paid day } count"),
    ).toEqual([
      "open false null 2",
      "in_transit true null 1",
      "done true null 1",
      "done false null 1",
      "null null null 1",
    ]);
    expect(await groups("by: {field: true_}", "key { true }")).toEqual(["1", "2", "null"]);
  });

  test("can be ordered by a count or a sum that is not selected", async () => {
    const by = "by: {field: customerId}";
    expect(await groups(`${by}, orderBy: {count: DESC}, first: 2`, "key { customerId }")).toEqual(["2", "1"]);
    expect(await groups(`${by}, orderBy: {sum: {total: ASC}}`, "key { customerId }")).toEqual([
      "1",
      "5",
      "2",
    ]);
  });

  test.each([
    ["at", "MONTH", "null", ["2024-01-01T00:00:00Z 1", "2024-03-01T00:00:00Z 2"]],
    [
      "at",
      "MONTH",
      '"Europe/Oslo"',
      ["2023-12-31T23:00:00Z 1", "2024-02-29T23:00:00Z 1", "2024-03-31T22:00:00Z 1"],
    ],
    ["at", "DAY", '"+02:00"', ["2024-01-31T22:00:00Z 1", "2024-03-30T22:00:00Z 1", "2024-03-31T22:00:00Z 1"]],
    ["at", "HOUR", '"-0330"', ["2024-01-31T22:30:00Z 1", "2024-03-31T21:30:00Z 2"]],
    ["day", "WEEK", '"Pacific/Apia"', ["2024-01-29 1", "2024-03-25 1", "2024-04-01 1"]],
    ["local", "QUARTER", '"Pacific/Apia"', ["2024-01-01T00:00:00 1", "2024-04-01T00:00:00 1", "null 1"]],
  ])("cut %s to its %s in %s", async (field, unit, zone, expected) => {
    const { sales } = await app.ok(`{ sales(where: {id: {lte: 3}}) {
      groups(by: {field: ${field}, unit: ${unit}}, timeZone: ${zone}) { key { ${field} } count } } }`);
    expect(sales.groups.map(flat)).toEqual(expected);
  });

  test.each([
    ["sales", ["true 0.1 false 0.2", "null null true 5", "", "", ""]],
    ["brokered", ["true 5", "null null true 0.1", "", "false 2", ""]],
  ])("of %s are cut for each parent, in one statement", async (field, expected) => {
    const query = `{ customers { nodes { ${field} {
      groups(by: {field: paid, direction: DESC}, first: 2) { key { paid } sum { total } } } } } }`;
    expect((await app.ok(query)).customers.nodes.map(flat)).toEqual(expected);
    expect(await app.statementsOf(() => app.ok(query))).toBe(2);
  });

  test("are never cut short unless the client asks for it", async () => {
    const { message } = await app.fails("LIMIT_EXCEEDED", groupsQuery("by: {field: total}"));
    expect(message).toMatch(/sales has more than 5 groups. Give "first"/);
    expect(await groups("by: {field: total}, first: 6", "count")).toHaveLength(6);
    expect(await groups("by: {field: total}, first: 0", "count")).toEqual([]);
    await app.fails("LIMIT_EXCEEDED", groupsQuery("by: {field: total}, first: 1001"));
  });

  test.each([
    ["by: []", /need a field/],
    ["by: {field: total, unit: DAY}", /total to a unit/],
    ["by: [{field: at, unit: DAY}, {field: at, unit: YEAR}]", /at in "by" twice/],
    ["by: {field: paid}, first: -1", /negative/],
    ["by: {field: paid}, orderBy: {sum: {state: ASC}}", /sum of state. Choose one of/],
    ["by: {field: paid}, orderBy: {count: ASC, sum: {total: ASC}}", /takes one field/],
    ['by: {field: at, unit: DAY}, timeZone: "Europe/Olso"', /timeZone/],
    ['by: {field: at, unit: DAY}, timeZone: "UTC+2"', /timeZone/],
  ])("refuse %s", async (args, message) => {
    expect((await app.fails("BAD_USER_INPUT", groupsQuery(args))).message).toMatch(message);
  });
});

describe("in a mutation", () => {
  const owning = useApp({
    sql: shop,
    config: {
      rules: {
        ...shopRules,
        Customer: { ...shopRules.Customer, relations: { sales: { orphans: "delete" } } },
      },
    },
  });

  test("a released item is in no aggregate, count or view of its former owner", async () => {
    const { first } = await owning.ok(`mutation {
      first: removeCustomerSales(key: {id: 2}, items: [{id: 3}, {id: 4}]) { customer {
        sales { aggregate { count sum { total } } } latestSale { id }
        region { customers(orderBy: {latestSale: {id: ASC}}) { nodes { id } } }
      } }
      appendCustomerSales(key: {id: 6}, items: [{connect: {id: 3}}, {connect: {id: 4}}]) { __typename }
    }`);
    expect(flat(first)).toBe("1 7 5 2 6");
  });
});

describe("with classes", () => {
  @Entity()
  @TableInheritance({ column: { type: "text", name: "type" } })
  class Animal {
    @PrimaryColumn("int") id!: number;
    @Column("numeric", { transformer: { from: parseFloat, to: (value) => value } }) weight!: number;
    @Column("int", { transformer: { from: (cents) => cents / 100, to: (value) => value * 100 } })
    price!: number;
  }
  @ChildEntity("hen")
  class Hen extends Animal {
    @Column("int", { default: 0 }) eggs!: number;
  }
  @ChildEntity("goat")
  class Goat extends Animal {}

  const farm = useApp({
    sql: `CREATE TABLE animal (id int PRIMARY KEY, type text NOT NULL, weight numeric NOT NULL, price int NOT NULL, eggs int DEFAULT 0);
      INSERT INTO animal VALUES (1, 'goat', 40.5, 9000, DEFAULT), (2, 'hen', 2, 500, 3), (3, 'hen', 1, 700, 1);`,
    config: { entities: [Animal, Hen, Goat] },
  });

  test("a subtype's field counts only in its own rows", async () => {
    const { animals } = await farm.ok(`{ animals {
      aggregate { min { eggs } } groups(by: {field: type}) { key { type } sum { eggs } } } }`);
    expect(flat(animals)).toBe("1 Goat null Hen 4");
  });

  test("a number that its transformer changes has a maximum, but no sum", async () => {
    expect(flat(await farm.ok("{ animals { aggregate { sum { weight } max { price } } } }"))).toBe("43.5 90");
    await farm.fails("GRAPHQL_VALIDATION_FAILED", "{ animals { aggregate { sum { price } } } }");
  });
});
