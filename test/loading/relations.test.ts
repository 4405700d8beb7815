import { useApp } from "../support/app";
import { library, nodes } from "./library";

describe("a row by its key", () => {
  const app = useApp({
    sql: `${library}
      CREATE EXTENSION citext;
      CREATE TABLE room (building citext, number numeric, note text UNIQUE, PRIMARY KEY (building, number));
      CREATE TABLE desk (id int PRIMARY KEY, building citext, number numeric, FOREIGN KEY (building, number) REFERENCES room);
      INSERT INTO room VALUES ('North', 1.50, NULL);
      INSERT INTO desk VALUES (1, 'NORTH', 1.5), (2, 'North', NULL);`,
  });

  test("is found by any unique key, if all that is given matches", async () => {
    expect(
      await app.ok(`{
        byId: author(key: {id: 2}) { name }
        byName: author(key: {name: "Cy"}) { id }
        both: author(key: {id: 1, name: "Ann"}) { id }
        mixed: author(key: {id: 1, name: "Bo"}) { id }
        withNull: author(key: {id: 1, name: null}) { id }
        none: author(key: {id: 9}) { id }
      }`),
    ).toEqual({
      byId: { name: "Bo" },
      byName: { id: 3 },
      both: { id: 1 },
      mixed: null,
      withNull: null,
      none: null,
    });
  });

  test("needs one whole key", async () => {
    const { errors } = await app.send('{ room(key: {building: "North"}) { number } }');
    expect(errors).toMatchObject([
      {
        message: "The key of Room is incomplete. Give building and number, or note.",
        extensions: { code: "BAD_USER_INPUT" },
      },
    ]);
  });

  test("compares keys and foreign keys as their types do", async () => {
    expect(
      await app.ok(`{
        room(key: {building: "north", number: "1.500", note: null}) { desks { nodes { id } } }
        desks { nodes { room { building number } } }
      }`),
    ).toEqual({
      room: { desks: nodes(1) },
      desks: { nodes: [{ room: { building: "North", number: "1.50" } }, { room: null }] },
    });
  });

  test("shares one statement with the other rows asked for", async () => {
    const fields = Array.from({ length: 50 }, (_, n) => `a${n}: author(key: {id: ${n}}) { id }`);
    expect(await app.statementsOf(() => app.ok(`{ ${fields.join(" ")} }`))).toBe(1);
  });
});

describe("relations", () => {
  const app = useApp({
    sql: `${library}
      CREATE TABLE portrait (id int PRIMARY KEY, author_id int UNIQUE REFERENCES author);
      CREATE TABLE follows (follower_id int REFERENCES author, followed_id int REFERENCES author);
      CREATE TABLE quote (book_id int REFERENCES book, words text);
      CREATE TABLE review (id int PRIMARY KEY, book_id bigint NOT NULL);
      INSERT INTO portrait VALUES (7, 2);
      INSERT INTO follows VALUES (1, 2), (1, 2), (1, 3), (1, NULL);
      INSERT INTO quote VALUES (1, 'b'), (1, 'a'), (1, 'a'), (2, 'c');
      INSERT INTO review VALUES (1, 1), (2, 9000000000);
      ALTER TABLE review ADD FOREIGN KEY (book_id) REFERENCES book NOT VALID;`,
  });

  test("a one-to-one reads from both ends", async () => {
    expect(await app.ok("{ authors { nodes { portrait { id author { id } } } } }")).toEqual({
      authors: {
        nodes: [{ portrait: null }, { portrait: { id: 7, author: { id: 2 } } }, { portrait: null }],
      },
    });
  });

  test("an edge shows its link's values from either end", async () => {
    const edges = "edges { node { id } link { weight } }";
    expect(
      await app.ok(`{ book(key: {id: 1}) { tags { ${edges} } } tag(key: {id: 2}) { books { ${edges} } } }`),
    ).toEqual({
      book: {
        tags: {
          edges: [
            { node: { id: 1 }, link: { weight: 5 } },
            { node: { id: 2 }, link: { weight: 1 } },
          ],
        },
      },
      tag: {
        books: {
          edges: [
            { node: { id: 1 }, link: { weight: 1 } },
            { node: { id: 2 }, link: { weight: 7 } },
          ],
        },
      },
    });
  });

  test("a junction to one table keeps its two directions apart, and its equal rows are one link", async () => {
    const page = "{ nodes { id } totalCount }";
    const of = (...ids: number[]) => ({ ...nodes(...ids), totalCount: ids.length });
    expect(
      (await app.ok(`{ authors { nodes { followeds ${page} followers ${page} } } }`)).authors.nodes,
    ).toEqual([
      { followeds: of(2, 3), followers: of() },
      { followeds: of(), followers: of(1) },
      { followeds: of(), followers: of(1) },
    ]);
  });

  test("children with no key are paged for each parent", async () => {
    const { books } = await app.ok(
      "{ books(first: 2) { nodes { quotes(first: 2) { nodes { words } totalCount } } } }",
    );
    expect(books.nodes).toEqual([
      { quotes: { nodes: [{ words: "a" }, { words: "a" }], totalCount: 3 } },
      { quotes: { nodes: [{ words: "c" }], totalCount: 1 } },
    ]);
  });

  test("a foreign key that points at nothing reads as null", async () => {
    expect(await app.ok("{ reviews { nodes { book { id } } } }")).toEqual({
      reviews: { nodes: [{ book: { id: 1 } }, { book: null }] },
    });
  });

  test("a payload shows the write, although the relation was read before it", async () => {
    const payload = "{ author { books { nodes { id author { id } } totalCount } } }";
    expect(
      await app.ok(`mutation @dryRun {
        a: updateAuthor(key: {id: 3}, data: {country: "DK"}) ${payload}
        b: appendAuthorBooks(key: {id: 3}, items: [{connect: {id: 1}}]) ${payload}
      }`),
    ).toEqual({
      a: { author: { books: { nodes: [], totalCount: 0 } } },
      b: { author: { books: { nodes: [{ id: 1, author: { id: 3 } }], totalCount: 1 } } },
    });
  });
});

describe("a materialized view", () => {
  const app = useApp({
    sql: `${library} CREATE MATERIALIZED VIEW "Top author" AS SELECT id FROM author WITH NO DATA;`,
  });
  const read = async () =>
    (await app.ok("{ topAuthors { nodes { id } totalCount } tags { totalCount } }")).topAuthors;

  test("reads as empty whenever it is not populated", async () => {
    expect(await read()).toEqual({ nodes: [], totalCount: 0 });
    await app.run('REFRESH MATERIALIZED VIEW "Top author"');
    expect(await read()).toEqual({ ...nodes(1, 2, 3), totalCount: 3 });
    await app.run('REFRESH MATERIALIZED VIEW "Top author" WITH NO DATA');
    expect(await read()).toEqual({ nodes: [], totalCount: 0 });
  });
});
