import { useApp } from "../support/app";
import { library } from "./library";

const app = useApp({ sql: library });

test("totalCount alone reads no page, and a page alone counts nothing", async () => {
  const counting = await app.sqlOf(() => app.ok("{ books { totalCount } }"));
  expect(counting).toEqual([expect.stringMatching(/count\(/)]);
  const paging = await app.sqlOf(() =>
    app.ok("{ books { nodes { id } edges { cursor } pageInfo { hasNextPage } } }"),
  );
  expect(paging).toEqual([expect.not.stringMatching(/count\(/)]);
  expect(await app.statementsOf(() => app.ok("{ books { __typename } }"))).toBe(0);
});

test("pageInfo's cursors are those of the first and last edge, and lead to the next page", async () => {
  const query = `query ($after: String) {
    books(first: 4, after: $after) { edges { cursor node { id } } pageInfo { startCursor endCursor hasNextPage } } }`;
  const { edges, pageInfo } = (await app.ok(query)).books;
  expect(pageInfo).toEqual({ startCursor: edges[0].cursor, endCursor: edges[3].cursor, hasNextPage: true });
  const next = (await app.ok(query, { after: pageInfo.endCursor })).books;
  expect(next.edges.map(({ node }: any) => node.id)).toEqual([5, 6]);
  expect((await app.ok(query, { after: next.pageInfo.endCursor })).books).toEqual({
    edges: [],
    pageInfo: { startCursor: null, endCursor: null, hasNextPage: false },
  });
});

test("aliases of one relation keep their own arguments, and each costs one statement for all parents", async () => {
  const query =
    "{ authors { nodes { head: books(first: 1) { nodes { id } } tail: books(last: 1) { nodes { id } } } } }";
  const ends = (head: number) => ({ head: { nodes: [{ id: head }] }, tail: { nodes: [{ id: head + 1 }] } });
  expect(await app.ok(query)).toEqual({ authors: { nodes: [ends(1), ends(3), ends(5)] } });
  expect(await app.statementsOf(() => app.ok(query))).toBe(3);
});

test("a lookup gives null for no row, and refuses a key that is not whole", async () => {
  expect(
    await app.ok('{ none: author(key: { id: 9 }) { id } mixed: author(key: { id: 1, name: "a2" }) { id } }'),
  ).toEqual({
    none: null,
    mixed: null,
  });
  const { data, errors } = await app.send("{ author(key: {}) { id } }");
  expect([data, errors[0].extensions.code]).toEqual([{ author: null }, "BAD_USER_INPUT"]);
});
