import { useApp } from "../support/app";

const app = useApp({
  each: true,
  sql: `CREATE TABLE board (id int PRIMARY KEY);
    CREATE TABLE card (id int PRIMARY KEY, board_id int NOT NULL REFERENCES board, position int NOT NULL,
      UNIQUE (board_id, position));
    INSERT INTO board VALUES (1), (2);
    INSERT INTO card VALUES (1, 1, 0), (2, 1, 1), (3, 1, 2);`,
  config: { rules: { Board: { relations: { cards: { orphans: "delete", position: "position" } } } } },
});

async function changesOf(fields: string) {
  const { extensions } = await app.send(`mutation { ${fields} }`);
  const { revision } = await app.ok(
    `{ revision(id: "${extensions.revision}") { changes { nodes { kind key item before after } } } }`,
  );
  return revision.changes.nodes;
}

test("a link that a later field renumbers is recorded at its final position", async () => {
  const changes = await changesOf(`
    a: appendBoardCards(key: {id: 1}, items: [{create: {id: 4}}]) { __typename }
    b: appendBoardCards(key: {id: 2}, items: [{connect: {id: 1}}]) { __typename }`);

  expect(await app.column("SELECT position FROM card WHERE id = 4")).toEqual(["2"]);
  expect(changes).toEqual([
    { kind: "CREATE", key: { id: 4 }, item: null, before: null, after: { id: 4, boardId: 1, position: 2 } },
    { kind: "REMOVE", key: { id: 1 }, item: { id: 1 }, before: { position: 0 }, after: null },
    { kind: "APPEND", key: { id: 1 }, item: { id: 4 }, before: null, after: { position: 2 } },
    { kind: "APPEND", key: { id: 2 }, item: { id: 1 }, before: null, after: { position: 0 } },
  ]);
});

test("a link that an earlier field renumbered is recorded at its first position", async () => {
  const changes = await changesOf(`
    a: deleteCard(key: {id: 1}) { __typename }
    b: deleteCard(key: {id: 3}) { __typename }`);

  expect(changes).toEqual([
    { kind: "REMOVE", key: { id: 1 }, item: { id: 1 }, before: { position: 0 }, after: null },
    { kind: "REMOVE", key: { id: 1 }, item: { id: 3 }, before: { position: 2 }, after: null },
    { kind: "DELETE", key: { id: 1 }, item: null, before: { id: 1, boardId: 1, position: 0 }, after: null },
    { kind: "DELETE", key: { id: 3 }, item: null, before: { id: 3, boardId: 1, position: 2 }, after: null },
  ]);
});
