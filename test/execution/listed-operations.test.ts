import fs from "node:fs";
import path from "node:path";
import { startApp, useApp } from "../support/app";
import { scratchFolder } from "../support/cli";

const sql = "CREATE TABLE item (id int PRIMARY KEY, name text); INSERT INTO item VALUES (1, 'one')";
// As GraphQL Code Generator writes them: sorted, and on one line.
const operations = {
  one: "fragment Parts on Item { id name } query One($id: Int!) { item(key: {id: $id}) { ...Parts } items { totalCount } }",
  two: "mutation Two { a: createItem(data: {id: 2}) { __typename } b: deleteItem(key: {id: 2}) { __typename } }",
};
const ONE = { data: { item: { id: 1, name: "one" }, items: { totalCount: 1 } } };

describe("with operations", () => {
  const file = path.join(scratchFolder(), "documents.json");
  fs.writeFileSync(file, JSON.stringify(operations));
  const app = useApp({ sql, config: { operations: file } });
  const headers = { "content-type": "application/json" };
  const outcome = async (response: Response) => {
    const body = JSON.parse(await response.text());
    return body.errors ? [response.status, body.errors[0].extensions.code] : body;
  };
  const post = async (body: object) =>
    outcome(await fetch(`${app.url}/graphql`, { method: "POST", headers, body: JSON.stringify(body) }));
  const get = async (parameters: Record<string, string>) =>
    outcome(await fetch(`${app.url}/graphql?${new URLSearchParams(parameters)}`, { headers }));

  test("a document runs by its id, and a mutation still not by GET", async () => {
    expect(await post({ documentId: "one", variables: { id: 1 } })).toEqual(ONE);
    expect(await get({ documentId: "one", variables: '{"id":1}' })).toEqual(ONE);
    expect(await get({ documentId: "two" })).toEqual([405, "BAD_REQUEST"]);
  });

  test("a document runs when it is sent whole, as it was written", async () => {
    const written = `
      query One($id: Int!) {
        items { totalCount } # all of them
        item(key: { id: $id }) { ...Parts }
      }
      fragment Parts on Item { name, id }`;
    expect(await post({ query: written, variables: { id: 1 } })).toEqual(ONE);
    await app.ok(operations.two);
  });

  test.each([
    ["another document", { query: "{ items { totalCount } }" }],
    ["an invalid one", { query: "{ itemz }" }],
    ["one that cannot be parsed", { query: "{" }],
    ["introspection", { query: "{ __schema { types { name } } }" }],
    [
      "a listed one with an operation added",
      { query: `${operations.two} query X { __typename }`, operationName: "X" },
    ],
    [
      "a mutation's fields in another order",
      {
        query:
          "mutation Two { b: deleteItem(key: {id: 2}) { __typename } a: createItem(data: {id: 2}) { __typename } }",
      },
    ],
    ["another document under a listed id", { documentId: "one", query: "{ items { totalCount } }" }],
    ["an unknown id", { documentId: "three" }],
    ["an id that every object has", { documentId: "constructor" }],
  ])("%s is forbidden", async (_, request) => {
    expect([await post(request), await get(request)]).toEqual(Array(2).fill([403, "FORBIDDEN"]));
  });

  test("an id must be a string", async () => {
    expect(await post({ documentId: 1 })).toEqual([400, "BAD_REQUEST"]);
  });

  test.each([
    [{ old: "{ itemz }" }, /"old" of operations cannot run.*itemz/],
    [{ one: 1 }, /operations must be an object from ids to documents/],
    ["missing.json", /missing\.json cannot be read/],
    ["package.json", /must be one JSON object, from ids to documents/],
  ])("%j stops the start", async (operations, message) => {
    await expect(startApp({ database: app.database, config: { operations } })).rejects.toThrow(message);
  });
});

describe("with introspection off", () => {
  const app = useApp({ sql, config: { introspection: false } });

  test.each([
    "{ __schema { types { name } } }",
    '{ items { totalCount } ...F } fragment F on Query { t: __type(name: "Item") { name } }',
  ])("%s is refused", (query) => app.fails("GRAPHQL_VALIDATION_FAILED", query));

  test("all else runs", async () => {
    expect(await app.ok("{ __typename items { __typename } }")).toEqual({
      __typename: "Query",
      items: { __typename: "ItemConnection" },
    });
  });

  test("neither a message nor GraphiQL suggests a name", async () => {
    const errors = [
      await app.fails("GRAPHQL_VALIDATION_FAILED", "{ items { nodes { nam } } }"),
      await app.fails("BAD_USER_INPUT", "query ($w: ItemFilter) { items(where: $w) { totalCount } }", {
        w: { nam: {} },
      }),
    ];
    for (const { message } of errors) expect(message).not.toMatch(/"name"/);
    expect(await (await fetch(`${app.url}/graphiql`)).text()).not.toMatch(/totalCount/);
  });
});
