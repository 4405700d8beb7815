import { useApp } from "../../support/app";

const calls: string[] = [];
const app = useApp({
  sql: `CREATE TABLE post (id int PRIMARY KEY); INSERT INTO post VALUES (1);
    CREATE TABLE tag (id int PRIMARY KEY); INSERT INTO tag VALUES (1), (2);
    CREATE TABLE tagging (id serial PRIMARY KEY, post_id int NOT NULL REFERENCES post, tag_id int NOT NULL REFERENCES tag,
      UNIQUE (post_id, tag_id));
    INSERT INTO tagging (post_id, tag_id) VALUES (1, 1)`,
  config: {
    rules: {
      Post: {
        relations: {
          tags: {
            beforeAppend: ({ item }) => void calls.push(`append ${item.id}`),
            beforeRemove: ({ item }) => void calls.push(`remove ${item.id}`),
          },
        },
      },
    },
  },
});

test("a revert that gives a link its old row back runs no hook for it", async () => {
  const { extensions } = await app.send(`mutation {
    removePostTags(key: {id: 1}, items: [{id: 1}]) { __typename }
    appendPostTags(key: {id: 1}, items: [{connect: {id: 1}}, {connect: {id: 2}}]) { __typename } }`);
  calls.length = 0;

  await app.ok(`mutation { revertRevision(id: "${extensions?.revision}") { __typename } }`);

  expect(calls).toEqual(["remove 2"]);
  expect(await app.rows("SELECT id, tag_id FROM tagging")).toEqual([["1", "1"]]);
});
