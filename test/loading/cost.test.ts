import { useApp } from "../support/app";
import { library } from "./library";

const app = useApp({
  sql: `${library}
    INSERT INTO author (name) SELECT 'author ' || n FROM generate_series(4, 100) n;
    INSERT INTO book (author_id, title) SELECT n % 97 + 4, 'book' FROM generate_series(6, 2000) n;
    INSERT INTO book_tag SELECT n, n % 3 + 1, 0 FROM generate_series(6, 2000) n;`,
  config: { limits: { responseObjects: 1500 } },
});

test("the number of statements depends on the query's shape, not on its rows", async () => {
  const statementsFor = (authors: number) =>
    app.statementsOf(() =>
      app.ok(`{ authors(first: ${authors}) { nodes {
        books(first: 3, where: {title: {ne: ""}}) { totalCount nodes { tags { edges { link { weight } node { name } } } } }
      } } }`),
    );
  expect([await statementsFor(1), await statementsFor(60)]).toEqual([4, 4]);
});

test("a to-one that leads back to rows already read costs no statement", async () => {
  const query = "{ authors(first: 20) { nodes { books(first: 2) { nodes { author { name } } } } } }";
  expect(await app.statementsOf(() => app.ok(query))).toBe(2);
});

test("a count reads no page, and a page counts nothing", async () => {
  expect(await app.sqlOf(() => app.ok("{ books { totalCount } }"))).toEqual([
    expect.stringContaining("count(*)"),
  ]);
  expect(await app.sqlOf(() => app.ok("{ books { nodes { id } } }"))).toEqual([
    expect.not.stringContaining("count("),
  ]);
});

test("pages that together pass the limit on objects are refused", async () => {
  const error = await app.fails("LIMIT_EXCEEDED", "{ authors { nodes { books { nodes { id } } } } }");
  expect(error.message).toMatch(/1500 objects/);
  expect(await app.ok("{ books { totalCount } }")).toEqual({ books: { totalCount: 2000 } });
});

test("of many large pages, those past the limit are never read", async () => {
  const fields = Array.from({ length: 200 }, (_, n) => `a${n}: books(first: ${1000 - n}) { nodes { id } }`);
  expect(await app.statementsOf(() => app.fails("LIMIT_EXCEEDED", `{ ${fields.join(" ")} }`))).toBe(2);
});
