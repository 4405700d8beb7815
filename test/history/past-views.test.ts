import { startApp, useApp } from "../support/app";
import { revise } from "./helpers";

const rules = (views: object) => ({
  Board: { relations: { cards: { position: "position" }, people: { position: "rank" } }, views },
});

const app = useApp({
  each: true,
  sql: `CREATE TABLE board (id int PRIMARY KEY);
    CREATE TABLE card (id int PRIMARY KEY, board_id int NOT NULL REFERENCES board, position int NOT NULL);
    CREATE TABLE person (id int PRIMARY KEY);
    CREATE TABLE seat (board_id int REFERENCES board, person_id int REFERENCES person, rank int NOT NULL,
      PRIMARY KEY (board_id, person_id));
    INSERT INTO board VALUES (1);
    INSERT INTO card VALUES (1, 1, 0), (2, 1, 1), (3, 1, 2);
    INSERT INTO person VALUES (1), (2), (3);
    INSERT INTO seat VALUES (1, 1, 0), (1, 2, 1), (1, 3, 2);`,
  config: {
    rules: rules({
      topCards: { relation: "cards", where: { not: { or: [{ position: { gt: 1 } }] } } },
      leaders: { relation: "people", link: { rank: { lte: 1 } } },
      anyCards: { relation: "cards", where: {} },
    }),
  },
});

const atTheStart = (fields: string) => `{ board(key: {id: 1}, asOf: {revision: 0}) { ${fields} } }`;
const nodes = (...ids: number[]) => ({ nodes: ids.map((id) => ({ id })) });

test("a view that tests a position sees the one that each member had then", async () => {
  await revise(
    app,
    "moveBoardCards(key: {id: 1}, item: {id: 3}, to: 0)",
    "moveBoardPeople(key: {id: 1}, item: {id: 3}, to: 0)",
  );
  expect(
    await app.ok(atTheStart("topCards { nodes { id } } leaders { nodes { id } } anyCards { nodes { id } }")),
  ).toEqual({ board: { topCards: nodes(1, 2), leaders: nodes(1, 2), anyCards: nodes(1, 2, 3) } });
});

test("a view sees the default of a column that was added after a member was deleted", async () => {
  await revise(app, "deleteCard(key: {id: 2})");
  await app.run(`CREATE DOMAIN colour AS text NOT NULL;
    ALTER TABLE card ADD open boolean NOT NULL DEFAULT true, ADD colour colour DEFAULT 'red'`);
  const restarted = await startApp({
    database: app.database,
    config: { rules: rules({ openCards: { relation: "cards", where: { open: { eq: true } } } }) },
  });
  try {
    expect(await restarted.ok(atTheStart("openCards { nodes { id } }"))).toEqual({
      board: { openCards: nodes(1, 2, 3) },
    });
  } finally {
    await restarted.close();
  }
});
