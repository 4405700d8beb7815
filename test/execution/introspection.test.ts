import { useApp } from "../support/app";

const app = useApp({
  sql: "CREATE TABLE constructors (id int PRIMARY KEY); INSERT INTO constructors VALUES (1)",
});

test("introspection can stand beside a root field that is named like a member of every object", async () => {
  expect(await app.send('{ constructor(key: { id: 1 }) { id } __type(name: "Query") { kind } }')).toEqual({
    data: { constructor: { id: 1 }, __type: { kind: "OBJECT" } },
  });
});
