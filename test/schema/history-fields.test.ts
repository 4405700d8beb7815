import { useApp } from "../support/app";
import { library } from "./library";

const app = useApp({
  sql: library,
  config: {
    auth: {
      authenticate: (request: any) => ({ sub: request.headers["x-user"] ?? "visitor" }),
      history: ({ claims }: any) => claims.sub === "auditor",
    },
    rules: { Book: { access: { read: () => true } } },
  },
});

beforeAll(() => app.ok('mutation { updateAuthor(key: { id: 1 }, data: { name: "new" }) { __typename } }'));

test.each([
  "{ revisions { totalCount } }",
  '{ revision(id: "1") { id } }',
  "{ author(key: { id: 1 }) { _history { totalCount } } }",
  '{ author(key: { id: 1 }, asOf: { revision: "1" }) { name } }',
  'mutation @dryRun { revertRevision(id: "1") { __typename } }',
])("%s is open only to those whom auth.history admits", async (query) => {
  const { errors } = await app.send(query);
  expect(errors.map((error: any) => error.extensions.code)).toEqual(["FORBIDDEN"]);
  await app.ok(query, {}, { "x-user": "auditor" });
});

test("any caller can read _revision and send it back", async () => {
  expect(await app.ok("{ author(key: { id: 1 }) { _revision } }")).toEqual({ author: { _revision: "1" } });
  const rename = (revision: string) =>
    `mutation { updateAuthor(key: { id: 1 }, data: { name: "newer" }, expectedRevision: "${revision}") { __typename } }`;
  await app.fails("CONFLICT", rename("0"));
  await app.ok(rename("1"));
  expect(await app.column("SELECT name FROM author WHERE id = 1")).toEqual(["newer"]);
});
