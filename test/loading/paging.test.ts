import fc from "fast-check";
import { useApp } from "../support/app";
import { idsOf, nodes } from "./library";

const app = useApp({
  sql: `
    CREATE TABLE shelf (id int PRIMARY KEY);
    CREATE TABLE item (
      id int PRIMARY KEY, shelf_id int REFERENCES shelf, spare_id int REFERENCES shelf,
      size int, name text, weight float8 NOT NULL, seen timestamptz, slot int
    );
    CREATE INDEX ON item (shelf_id);
    CREATE TABLE pick (shelf_id int REFERENCES shelf, item_id int REFERENCES item, rank int, PRIMARY KEY (shelf_id, item_id));
    CREATE TABLE favourite (shelf_id int REFERENCES shelf, favourite_id int REFERENCES item, PRIMARY KEY (shelf_id, favourite_id));
    INSERT INTO shelf VALUES (1), (2), (3);
    INSERT INTO item SELECT n, n % 2 + 1, n % 2 + 1, nullif(n % 4, 0), nullif(chr(97 + n % 3), 'a'), n % 5 / 3.0,
      CASE WHEN n % 7 > 0 THEN timestamptz '2020-01-01' + n % 3 * interval '1 microsecond' END, nullif((20 - n) / 4, 2)
      FROM generate_series(1, 14) n;
    INSERT INTO pick SELECT n % 2 + 1, n, n * 5 % 7 FROM generate_series(1, 14) n;
    INSERT INTO favourite SELECT n % 2 + 1, n FROM generate_series(1, 14) n;
    CREATE VIEW size AS SELECT size AS id, '{}'::json AS facts FROM item WHERE id <= 7;`,
  config: {
    limits: { defaultPageSize: 10, maxPageSize: 20 },
    rules: { Shelf: { relations: { items: { position: "slot" }, itemsViaPick: { position: "rank" } } } },
  },
});

const PAGE = "nodes { id } edges { cursor } pageInfo { hasNextPage hasPreviousPage startCursor endCursor }";

/** Each connection, with the SQL for its rows (those of shelf 1) and for its default order. */
const CONNECTIONS = [
  { field: "", from: "item", ties: "id" },
  { field: "items", from: "item WHERE shelf_id = 1", ties: "slot, id" },
  { field: "itemsBySpare", from: "item WHERE spare_id = 1", ties: "id" },
  { field: "itemsViaPick", from: "item JOIN pick p ON item_id = id WHERE p.shelf_id = 1", ties: "rank, id" },
  {
    field: "favourites",
    from: "item JOIN favourite f ON favourite_id = id WHERE f.shelf_id = 1",
    ties: "id",
  },
];

async function pageOf(field: string, args: object) {
  const types = "$orderBy: [ItemOrder!], $first: Int, $after: String, $last: Int, $before: String";
  const call = `(orderBy: $orderBy, first: $first, after: $after, last: $last, before: $before) { ${PAGE} }`;
  if (field === "") return (await app.ok(`query(${types}) { items${call} }`, args)).items;
  return (await app.ok(`query(${types}) { shelves { nodes { page: ${field}${call} } } }`, args)).shelves
    .nodes[0].page;
}

test.each(CONNECTIONS)("any page of $from is the slice that Relay defines", async ({ field, from, ties }) => {
  const term = fc.tuple(
    fc.constantFrom("size", "name", "weight", "seen", "id"),
    fc.constantFrom("ASC", "DESC"),
  );
  const maybe = (max: number) => fc.option(fc.nat(max), { nil: undefined, freq: 2 });
  const cases = fc.record({
    order: fc.array(term, { maxLength: 3 }),
    first: maybe(5),
    last: maybe(5),
    after: maybe(6),
    before: maybe(6),
  });

  const property = fc.asyncProperty(cases, async ({ order, first, last, after, before }) => {
    fc.pre(first !== undefined || last !== undefined);
    const orderBy = order.map(([name, direction]) => ({ [name]: direction }));
    const sorting = [...order.map((pair) => pair.join(" ")), ties].join();
    const all = (await app.column(`SELECT id FROM ${from} ORDER BY ${sorting}`)).map(Number);
    const whole = await pageOf(field, { orderBy, first: 20 });
    expect(idsOf(whole)).toEqual(all);

    const cursorAt = (index?: number) => whole.edges[index ?? -1]?.cursor;
    const between = all.slice(after === undefined ? 0 : after + 1, before);
    const head = between.slice(0, first);
    const ids = last === undefined ? head : head.slice(Math.max(0, head.length - last));
    const cursors = ids.map((id) => cursorAt(all.indexOf(id)));
    expect(
      await pageOf(field, { orderBy, first, last, after: cursorAt(after), before: cursorAt(before) }),
    ).toEqual({
      ...nodes(...ids),
      edges: cursors.map((cursor) => ({ cursor })),
      pageInfo: {
        hasNextPage: first === undefined ? before !== undefined : between.length > first,
        hasPreviousPage: last === undefined ? after !== undefined : between.length > last,
        startCursor: cursors.at(0) ?? null,
        endCursor: cursors.at(-1) ?? null,
      },
    });
  });
  await fc.assert(property, { seed: 7, numRuns: 60 });
});

test.each(["items", "itemsBySpare"])("each parent gets its own first item of %s", async (field) => {
  const page = `page: ${field}(first: 1, orderBy: {id: ASC}) { nodes { id } totalCount pageInfo { hasNextPage } }`;
  expect((await app.ok(`{ shelves { nodes { ${page} } } }`)).shelves.nodes).toEqual([
    { page: { ...nodes(2), totalCount: 7, pageInfo: { hasNextPage: true } } },
    { page: { ...nodes(1), totalCount: 7, pageInfo: { hasNextPage: true } } },
    { page: { ...nodes(), totalCount: 0, pageInfo: { hasNextPage: false } } },
  ]);
});

test("with no size a page has the default one, and ends at a lone before", async () => {
  const { edges } = await pageOf("", { first: 14 });
  expect(idsOf(await pageOf("", {}))).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
  expect(idsOf(await pageOf("", { before: edges[13].cursor }))).toEqual([4, 5, 6, 7, 8, 9, 10, 11, 12, 13]);
});

test("a cursor keeps its place after its row is deleted", async () => {
  await app.run("INSERT INTO item (id, weight) VALUES (0, 0)");
  const { pageInfo } = await pageOf("", { first: 1 });
  await app.run("DELETE FROM item WHERE id = 0");
  expect(await pageOf("", { first: 2, after: pageInfo.endCursor })).toMatchObject({
    ...nodes(1, 2),
    pageInfo: { hasPreviousPage: false, hasNextPage: true },
  });
});

test.each([
  ["first", "after", "endCursor", "hasNextPage", [1, 1, 2, 2, 3, 3, null]],
  ["last", "before", "startCursor", "hasPreviousPage", [null, 3, 3, 2, 2, 1, 1]],
])("a view with equal rows gives each of them once with %s", async (size, bound, next, more, expected) => {
  const seen = [];
  for (let pageInfo: any = { [more]: true }; pageInfo[more];) {
    const query = `query($cursor: String) { sizes(${size}: 1, ${bound}: $cursor) { ${PAGE} } }`;
    const { sizes } = await app.ok(query, { cursor: pageInfo[next] });
    seen.push(...idsOf(sizes));
    ({ pageInfo } = sizes);
  }
  expect(seen).toEqual(expected);
});

describe("bad page arguments", () => {
  const refuse = async (code: string, args: string) =>
    (await app.fails(code, `{ items(${args}) { nodes { id } } }`)).message;

  test("a size must lie between zero and the limit", async () => {
    expect(await refuse("BAD_USER_INPUT", "first: -1")).toBe(
      'The argument "first" of items cannot be negative.',
    );
    expect(await refuse("LIMIT_EXCEEDED", "last: 21")).toMatch(/"last" of items can be at most 20/);
  });

  test("an order entry with two fields is refused, since GraphQL does not keep their order", async () => {
    expect(await refuse("BAD_USER_INPUT", "orderBy: {size: ASC, name: DESC}")).toMatch(
      /\[\{size: ASC\}, \{name: DESC\}\]/,
    );
  });

  test("a cursor of another order or entity is refused", async () => {
    const { items, shelves } = await app.ok(
      `{ items(orderBy: {size: ASC}) { ${PAGE} } shelves { ${PAGE} } }`,
    );
    const message = /"after" is not a cursor of items in this order/;
    expect(
      await refuse("BAD_USER_INPUT", `orderBy: {size: DESC}, after: "${items.pageInfo.endCursor}"`),
    ).toMatch(message);
    expect(await refuse("BAD_USER_INPUT", `after: "${shelves.pageInfo.endCursor}"`)).toMatch(message);
  });
});
