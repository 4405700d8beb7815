import { useApp } from "../support/app";
import { idsOf, library, nodes } from "./library";

const app = useApp({
  sql: `${library}
    CREATE EXTENSION citext;
    CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
    CREATE TABLE town (id int PRIMARY KEY, name text COLLATE loose);
    INSERT INTO town VALUES (1, 'Oslo'), (2, 'Osen');
    CREATE TABLE place (id int PRIMARY KEY, code citext, short char(4), facts json, spot point, marks int[], net inet);
    INSERT INTO place VALUES
      (1, 'Oslo', 'ab', '{"a": 1, "b": 2}', '(1,2)', '{1,2}', '10.0.0.1'), (2, 'Bergen', 'abcd', '[]', '(3,4)', '{}', NULL);`,
});

const find = async (field: string, where: string) =>
  idsOf((await app.ok(`{ found: ${field}(where: ${where}) { nodes { id } } }`)).found);
const refuse = (code: string, where: string) =>
  app.fails(code, `{ books(where: ${where}) { nodes { id } } }`);

describe("a filter on columns", () => {
  test.each([
    ["{}", [1, 2, 3, 4, 5]],
    ["null", [1, 2, 3, 4, 5]],
    ["{pages: {eq: 100}}", [1, 4]],
    ["{pages: {ne: 100}}", [3, 5]],
    ["{pages: {in: [50, 300]}}", [3, 5]],
    ["{pages: {in: []}}", []],
    ["{pages: {notIn: [50, 300]}}", [1, 4]],
    ["{pages: {gt: 50, lt: 300}}", [1, 4]],
    ["{pages: {gte: 100, lte: 300}}", [1, 3, 4]],
    ["{pages: {isNull: true}}", [2]],
    ["{pages: {isNull: false}}", [1, 3, 4, 5]],
    ["{authorId: {eq: 2}, pages: {eq: 100}}", [4]],
    ['{title: {startsWith: "F"}}', [1, 5]],
    ['{title: {endsWith: "s"}}', [1, 5]],
    ['{title: {like: "F_o%"}}', [1]],
    ['{title: {ilike: "%WOOL"}}', [2]],
    ["{or: [{pages: {eq: 50}}, {pages: {eq: 300}}], id: {gt: 3}}", [5]],
    ["{and: [{pages: {eq: 100}}, {authorId: {eq: 1}}]}", [1]],
    ["{or: []}", []],
    ["{and: []}", [1, 2, 3, 4, 5]],
  ])("%s finds the books %j", async (where, ids) => {
    expect(await find("books", where)).toEqual(ids);
  });

  test("takes %, _ and a backslash in contains as text", async () => {
    expect(await find("books", '{title: {contains: "%"}}')).toEqual([2]);
    expect(await find("books", '{title: {contains: "_"}}')).toEqual([3]);
    expect(await find("books", String.raw`{title: {contains: "\\"}}`)).toEqual([4]);
    expect(await find("books", `{title: {contains: "' OR 1=1 --"}}`)).toEqual([]);
  });

  test("gives with not exactly the rows that it otherwise leaves out, nulls included", async () => {
    expect(await find("books", "{not: {pages: {eq: 100}}}")).toEqual([2, 3, 5]);
    expect(await find("books", "{not: {not: {pages: {eq: 100}}}}")).toEqual([1, 4]);
  });

  test("does not round an operand to the column's scale", async () => {
    expect(await find("books", '{price: {gt: "10.005"}}')).toEqual([2]);
    expect(await find("books", '{price: {eq: "10.005"}}')).toEqual([]);
    expect(await find("books", "{price: {lt: 1e300}}")).toEqual([1, 2, 4, 5]);
  });

  test.each([
    ['{code: {eq: "OSLO"}}', [1]],
    ['{code: {in: ["bergen"]}}', [2]],
    ['{code: {contains: "SL"}}', [1]],
    ['{short: {eq: "ab"}}', [1]],
    ['{short: {endsWith: "b"}}', [1]],
    ['{short: {eq: "abcde"}}', []],
    ["{facts: {eq: {b: 2, a: 1}}}", [1]],
    ['{spot: {in: ["(3,4)"]}}', [2]],
    ["{marks: {eq: [1, 2]}}", [1]],
    ["{marks: {in: [[], [9]]}}", [2]],
    ["{marks: {notIn: [[1, 2]]}}", [2]],
    ['{net: {eq: "10.0.0.1/32"}}', [1]],
  ])("%s compares as the column's type does", async (where, ids) => {
    expect(await find("places", where)).toEqual(ids);
  });

  test("matches patterns under a collation that ignores case", async () => {
    expect(await find("towns", '{name: {eq: "OSLO", startsWith: "os"}}')).toEqual([1]);
  });

  test("sends a list of 100,000 values as one parameter", async () => {
    const ids = Array.from({ length: 100_000 }, (_, n) => n + 4);
    const query = "query($ids: [Int!]) { books(where: {id: {in: $ids}}) { nodes { id } } }";
    expect(await app.ok(query, { ids })).toEqual({ books: nodes(4, 5) });
  });

  test("ignores an operator whose variable is not given", async () => {
    const query = "query($pages: Int) { books(where: {pages: {eq: $pages}}) { totalCount } }";
    expect(await app.ok(query, {})).toEqual({ books: { totalCount: 5 } });
  });
});

describe("a filter on relations", () => {
  test.each([
    ["books", '{author: {name: {eq: "Bo"}}}', [3, 4]],
    ["books", "{author: {}}", [1, 2, 3, 4]],
    ["books", "{author: null}", [5]],
    ["books", '{not: {author: {country: {eq: "NO"}}}}', [3, 4, 5]],
    ["books", '{tags: {some: {name: {eq: "old"}}}}', [1, 3]],
    ["books", "{tags: {none: {}}}", [4, 5]],
    ["books", '{tags: {every: {name: {eq: "new"}}}}', [2, 4, 5]],
    ["authors", '{books: {some: {tags: {some: {name: {eq: "new"}}}}}}', [1]],
  ])("%s with %s gives %j", async (field, where, ids) => {
    expect(await find(field, where)).toEqual(ids);
  });

  test("fails every for an item whose value is null", async () => {
    expect(await find("authors", "{books: {every: {pages: {gt: 0}}}}")).toEqual([2, 3]);
  });

  test("pages rightly although several related rows match", async () => {
    const page = "nodes { id } totalCount pageInfo { hasNextPage }";
    expect(
      await app.ok(`{ books(first: 2, where: {author: {books: {some: {tags: {some: {}}}}}}) { ${page} } }`),
    ).toEqual({
      books: { ...nodes(1, 2), totalCount: 4, pageInfo: { hasNextPage: true } },
    });
  });

  test("keeps apart two aliases of one relation with different filters", async () => {
    const books = (where: string) => `books(where: {pages: ${where}}) { nodes { id } totalCount }`;
    expect(
      await app.ok(`{ authors(first: 2) { nodes { a: ${books("{eq: 100}")} b: ${books("{ne: 100}")} } } }`),
    ).toEqual({
      authors: {
        nodes: [
          { a: { ...nodes(1), totalCount: 1 }, b: { ...nodes(), totalCount: 0 } },
          { a: { ...nodes(4), totalCount: 1 }, b: { ...nodes(3), totalCount: 1 } },
        ],
      },
    });
  });
});

describe("a bad filter", () => {
  test.each([
    ["{pages: {eq: null}}", /"eq" on Book\.pages cannot compare with null\. Use isNull/],
    ["{pages: {in: null}}", /"in" on Book\.pages needs a list/],
    ["{pages: {isNull: null}}", /"isNull" on Book\.pages needs true or false/],
    ["{pages: null}", /Book\.pages cannot be null/],
    ["{tags: {some: null}}", /Tag cannot be null/],
    ["{or: null}", /Book cannot be null/],
    [String.raw`{title: {like: "a\\"}}`, /Book\.title ends with a backslash/],
    [String.raw`{title: {contains: "\u0000"}}`, /Book\.title cannot hold a NUL/],
    ['{price: {eq: "cheap"}}', /Book\.price must be a decimal number/],
  ])("%s is the client's error", async (where, message) => {
    expect((await refuse("BAD_USER_INPUT", where)).message).toMatch(message);
  });

  test("names the field whose value only PostgreSQL can judge", async () => {
    const query =
      '{ places(where: {id: {gt: 0}, spot: {eq: "(1,2)"}, net: {eq: "nowhere"}}) { totalCount } }';
    expect((await app.fails("BAD_USER_INPUT", query)).message).toBe(
      "The value for Place.net is not a valid inet.",
    );
  });

  test("cannot order a type that has no order", async () => {
    const error = await app.fails(
      "BAD_USER_INPUT",
      '{ places(where: {spot: {lt: "(1,2)"}}) { totalCount } }',
    );
    expect(error.message).toMatch(/Place\.spot/);
  });

  test("is refused when it is nested too deeply", async () => {
    await refuse("LIMIT_EXCEEDED", `${"{not: ".repeat(40)}{}${"}".repeat(40)}`);
  });

  test.each([
    [70_000, { id: { eq: 1 } }],
    [500, { tags: { some: {} } }],
  ])("is refused when it has %d parts like %j", async (length, part) => {
    const query = "query($where: BookFilter) { books(where: $where) { totalCount } }";
    const error = await app.fails("LIMIT_EXCEEDED", query, { where: { or: Array(length).fill(part) } });
    expect(error.message).toMatch(/Use "in"/);
  });
});
