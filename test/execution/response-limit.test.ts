import { useApp } from "../support/app";
import { library } from "../schema/library";

const aliases = (count: number, field: string) =>
  Array.from({ length: count }, (_, n) => `a${n}: ${field}`).join(" ");

describe("with a limit of 20 objects", () => {
  const app = useApp({ sql: library, config: { limits: { responseObjects: 20 } } });
  const twenty = "books { nodes { author { id } } } more: books { nodes { id } }";

  test("a response of exactly that many is served, and one more is refused", async () => {
    expect((await app.ok(`{ ${twenty} }`)).more.nodes).toHaveLength(6);
    const error = await app.fails("LIMIT_EXCEEDED", `{ ${twenty} author(key: { id: 1 }) { id } }`);
    expect(error.message).toMatch(/past 20 objects/);
  });

  test("a compiled query is counted in the same way", async () => {
    for (let run = 0; run < 3; run++) {
      await app.ok(`{ ${twenty} }`);
      await app.fails("LIMIT_EXCEEDED", `{ ${twenty} authors { totalCount } }`);
    }
  });

  test("a skipped field counts for nothing, and a value that has to be loaded counts as an object", async () => {
    const skipped = aliases(3, "author @skip(if: true) { id }");
    await app.ok(`{ books { nodes { ${skipped} author { _revision } } } }`);
    await app.fails("LIMIT_EXCEEDED", "{ books { totalCount nodes { _revision author { _revision } } } }");
  });

  test("aliases that repeat a column make its object count for more", async () => {
    await app.ok(`{ books { nodes { ${aliases(4, "title")} } } }`);
    await app.fails(
      "LIMIT_EXCEEDED",
      `{ books { nodes { ...Wide } } } fragment Wide on Book { ${aliases(40, "title")} }`,
    );
  });

  test("a mutation whose payload is too large changes nothing", async () => {
    await app.fails(
      "LIMIT_EXCEEDED",
      `mutation { updateAuthor(key: { id: 1 }, data: { name: "new" }) { author { ${aliases(10, "books { nodes { id } }")} } } }`,
    );
    expect(await app.column("SELECT name FROM author WHERE id = 1")).toEqual(["a1"]);
  });
});

describe("with the default limit", () => {
  const app = useApp({
    sql: `${library} INSERT INTO book (title, author_id) SELECT 'more', 1 FROM generate_series(1, 98);`,
  });

  test("relations that loop back over the same few rows end in one error, and the server goes on", async () => {
    let selection = "id";
    for (let level = 0; level < 6; level++) selection = `books { nodes { author { ${selection} } } }`;
    const { data, errors } = await app.send(`{ author(key: { id: 1 }) { ${selection} } }`);
    expect([data, errors.map((error: any) => error.extensions.code)]).toEqual([null, ["LIMIT_EXCEEDED"]]);
    expect(await app.ok("{ books { totalCount } }")).toEqual({ books: { totalCount: 104 } });
  });

  test("a response that is made in several turns is whole and in order", async () => {
    const { books } = await app.ok(
      "{ books { nodes { author { books { nodes { id a: author { id } b: author { id } } } } } } }",
    );
    const ids = (await app.column("SELECT id FROM book WHERE author_id = 1 ORDER BY id")).map(Number);
    const whole = JSON.stringify(ids.map((id) => ({ id, a: { id: 1 }, b: { id: 1 } })));
    const lists = books.nodes.map(({ author }: any) => JSON.stringify(author.books.nodes));
    expect(lists.filter((list: string) => list === whole)).toHaveLength(96);
  });

  test("thousands of aliases over cached rows end in one error", async () => {
    const { data, errors } = await app.send(`{ books { nodes { ${aliases(3000, "author { id }")} } } }`);
    expect([data, errors.map((error: any) => error.extensions.code)]).toEqual([null, ["LIMIT_EXCEEDED"]]);
  });
});
