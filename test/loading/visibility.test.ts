import { startApp, useApp } from "../support/app";
import { idsOf, library, nodes } from "./library";

/** The claims travel in a header, and hold each entity's rule, so that one server can try many. */
const auth = { authenticate: (request: any) => JSON.parse(request.headers["x-claims"] ?? "{}") };
const ruleFor = (entity: string) => ({ read: ({ claims }: any) => claims[entity] ?? true });

describe("rows that the caller cannot see", () => {
  const app = useApp({
    sql: `${library} UPDATE author SET deleted_at = now() WHERE id = 2;`,
    config: {
      auth,
      rules: {
        Author: { softDelete: "deletedAt", access: ruleFor("Author") },
        Book: {
          access: ruleFor("Book"),
          fields: { price: { hidden: true } },
          proxies: { authorCountry: { relation: "author", field: "country" } },
          views: { mainTags: { relation: "tags", link: { weight: { gte: 2 } } } },
        },
        BookTag: { access: ruleFor("BookTag") },
        Tag: {
          access: {
            read: ({ claims }: any) =>
              claims.byTag ? { not: { id: { eq: claims.tag } } } : (claims.Tag ?? true),
          },
          views: { norwegianBooks: { relation: "books", where: { author: { country: { eq: "NO" } } } } },
        },
      },
    },
  });
  const as = (claims: object, query: string) => app.ok(query, {}, { "x-claims": JSON.stringify(claims) });
  const page = "{ nodes { id } totalCount }";
  const of = (...ids: number[]) => ({ ...nodes(...ids), totalCount: ids.length });

  test("a soft-deleted row is in no page, key, to-one or filter", async () => {
    expect(
      await as(
        {},
        `{
        authors ${page}
        author(key: {id: 2}) { id }
        book(key: {id: 3}) { author { id } }
        books(where: {author: null}) ${page}
      }`,
      ),
    ).toEqual({ authors: of(1, 3), author: null, book: { author: null }, books: of(3, 4, 5) });
  });

  test("a read rule holds in collections, and at every level of a filter", async () => {
    expect(
      await as(
        { Tag: { name: { ne: "old" } } },
        `{
        book(key: {id: 1}) { tags ${page} }
        some: books(where: {tags: {some: {}}}) ${page}
        every: books(where: {tags: {every: {name: {eq: "new"}}}}) ${page}
        deep: authors(where: {books: {some: {tags: {some: {name: {eq: "old"}}}}}}) ${page}
      }`,
      ),
    ).toEqual({ book: { tags: of(2) }, some: of(1, 2), every: of(1, 2, 3, 4, 5), deep: of() });
  });

  test("a hidden row does not show in the page flags", async () => {
    const { books } = await as({}, "{ books(first: 1) { pageInfo { endCursor } } }");
    const query = `{ books(first: 1, after: "${books.pageInfo.endCursor}") { nodes { id } pageInfo { hasPreviousPage hasNextPage } } }`;
    expect(await as({ Book: { id: { eq: 2 } } }, query)).toEqual({
      books: { ...nodes(2), pageInfo: { hasPreviousPage: false, hasNextPage: false } },
    });
  });

  test("a junction's own rule hides its links", async () => {
    const query = `{ book(key: {id: 1}) { tags ${page} } tags(where: {books: {some: {id: {eq: 1}}}}) ${page} }`;
    expect(await as({ BookTag: { weight: { gt: 1 } } }, query)).toEqual({
      book: { tags: of(1) },
      tags: of(1),
    });
  });

  test("a rule sees hidden fields, and rows that its caller cannot", async () => {
    const claims = { Author: false, Book: { author: { name: { eq: "Ann" } }, price: { gt: 10 } } };
    expect(await as(claims, "{ books { nodes { id author { id } } } }")).toEqual({
      books: { nodes: [{ id: 2, author: null }] },
    });
  });

  test.each([
    [{ tag: "1" }, [2, 3]],
    [{}, []],
    [{ tag: null }, []],
    [{ tag: "one" }, []],
    [{ tag: { gt: 0 } }, []],
  ])("with the claims %j a negated rule shows the tags %j", async (claims, ids) => {
    const { tags } = await as({ byTag: true, ...claims }, "{ tags(where: {id: {gt: 0}}) { nodes { id } } }");
    expect(idsOf(tags)).toEqual(ids);
  });

  test.each([{ titel: { eq: "x" } }, { title: { equals: "x" } }, { title: "x" }, { tags: { any: {} } }])(
    "the malformed rule %j is the server's fault, and shows nothing",
    async (Book) => {
      await app.fails(
        "INTERNAL_SERVER_ERROR",
        `{ books ${page} }`,
        {},
        { "x-claims": JSON.stringify({ Book }) },
      );
    },
  );

  test.each([
    [{ mainTags: { some: { name: { eq: "new" } } } }, [2]],
    [{ authorCountry: { eq: "NO" } }, [1, 2]],
    [{ authorCountry: { isNull: true } }, [3, 4, 5]],
  ])("the rule %j, on a view or a proxy, shows the books %j", async (Book, ids) => {
    expect(idsOf((await as({ Book }, "{ books { nodes { id } } }")).books)).toEqual(ids);
  });

  test("a view filters by link or by item, for all its owners at once", async () => {
    const query = `{ books(first: 3) { nodes { mainTags ${page} } } tags { nodes { norwegianBooks(where: {id: {gt: 1}}) ${page} } } }`;
    expect(await as({}, query)).toEqual({
      books: { nodes: [{ mainTags: of(1) }, { mainTags: of(2) }, { mainTags: of(1) }] },
      tags: { nodes: [{ norwegianBooks: of() }, { norwegianBooks: of(2) }, { norwegianBooks: of() }] },
    });
    expect(await app.statementsOf(() => as({}, query))).toBe(6);
  });

  test("a view tells nothing about related rows that the caller cannot read", async () => {
    expect(await as({ Author: false }, `{ tag(key: {id: 2}) { norwegianBooks ${page} } }`)).toEqual({
      tag: { norwegianBooks: of() },
    });
  });
});

describe("an item that has left a collection but still holds its foreign key", () => {
  const app = useApp({
    sql: `${library} DELETE FROM book WHERE id = 5; ALTER TABLE book ALTER author_id SET NOT NULL;`,
  });

  test("is in none of that collection's pages, counts or filters, yet stays in its other relations", async () => {
    const { released } = await app.ok(`mutation {
      released: removeAuthorBooks(key: {id: 1}, items: [{id: 1}]) {
        author { books { totalCount nodes { id tags { nodes {
          all: books { nodes { id } }
          filtered: books(where: {author: {books: {some: {id: {eq: 1}}}}}) { totalCount }
        } } } } }
      }
      appendAuthorBooks(key: {id: 3}, items: [{connect: {id: 1}}]) { __typename }
    }`);
    const tags = { nodes: [{ all: nodes(1, 2), filtered: { totalCount: 0 } }] };
    expect(released.author.books).toEqual({ totalCount: 1, nodes: [{ id: 2, tags }] });
  });
});

describe("PostgreSQL's row security", () => {
  const app = useApp({
    sql: `${library} ALTER TABLE tag ENABLE ROW LEVEL SECURITY; CREATE POLICY only_new ON tag USING (name = 'new');`,
  });

  test("holds for a count as for a page", async () => {
    expect(await app.ok("{ book(key: {id: 1}) { tags { nodes { id } totalCount } } }")).toEqual({
      book: { tags: { ...nodes(2), totalCount: 1 } },
    });
  });
});

test.each([
  [{ titel: { eq: "x" } }, /titel.*Did you mean "title"\?/],
  [{ title: { contain: "x" } }, /contain.*Did you mean "contains"\?/],
  [{ pages: { gt: "many" } }, /Book\.pages must be a whole number/],
])("a view with the filter %j stops the start", async (where, message) => {
  const rules = { Author: { views: { picks: { relation: "books", where } } } };
  await expect(startApp({ sql: library, config: { rules } })).rejects.toThrow(message);
});
