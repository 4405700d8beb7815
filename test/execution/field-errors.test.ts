import { useApp } from "../support/app";

const app = useApp({
  sql: `CREATE TABLE board (id int PRIMARY KEY, org_id int, name varchar(5) UNIQUE, size int CHECK (size > 0), at date, address inet,
      a int, b int, UNIQUE (a, b), UNIQUE (org_id, id));
    CREATE TABLE card (id int PRIMARY KEY, board_id int NOT NULL REFERENCES board, title text NOT NULL DEFAULT '');
    CREATE TABLE label (id int PRIMARY KEY, org_id int DEFAULT 1, name text, UNIQUE (org_id, name));
    CREATE TABLE tag (id int PRIMARY KEY, org_id int, name text, UNIQUE (org_id, name));
    CREATE TABLE note (id int PRIMARY KEY, org_id int NOT NULL, board_id int NOT NULL, FOREIGN KEY (org_id, board_id) REFERENCES board (org_id, id));
    CREATE TABLE memo (id int PRIMARY KEY, org_id int NOT NULL DEFAULT 2, board_id int, FOREIGN KEY (org_id, board_id) REFERENCES board (org_id, id));
    CREATE TABLE vault (id int PRIMARY KEY, org_id int NOT NULL, name text);
    INSERT INTO board (id, org_id, name, a, b) VALUES (1, 1, 'main', 1, 1); INSERT INTO card VALUES (1, 1);
    INSERT INTO label VALUES (1, 1, 'bug'); INSERT INTO tag VALUES (1, 1, 'bug');`,
  config: {
    rules: {
      "*": { fields: { orgId: { hidden: true } } },
      Board: { name: "Wall", fields: { size: { name: "width" } } },
      Tag: { fields: { orgId: { hidden: false, readOnly: true, default: () => 1 } } },
    },
  },
});
const m = (field: string) => `mutation { ${field} { __typename } }`;

test.each([
  ["BAD_USER_INPUT", "Wall.name", m(`createWall(data: {id: 2, name: "too long"})`)],
  ["BAD_USER_INPUT", "Wall.at", m(`createWall(data: {id: 2, at: "soon"})`)],
  ["BAD_USER_INPUT", "Wall.address", m(`createWall(data: {id: 2, address: "here"})`)],
  ["BAD_USER_INPUT", "Card.title", m(`updateCard(key: {id: 1}, data: {title: null})`)],
  ["BAD_USER_INPUT", "Wall.width", m(`updateWall(key: {id: 1}, data: {width: 1}, increment: {width: 1})`)],
  ["BAD_USER_INPUT", "Wall.name", `{ walls(where: {name: {eq: null}}) { totalCount } }`],
  ["BAD_USER_INPUT", "Wall.name", `{ walls(where: {name: null}) { totalCount } }`],
  ["UNIQUE_VIOLATION", "Wall.name", m(`createWall(data: {id: 2, name: "main"})`)],
  ["UNIQUE_VIOLATION", "Tag.name", m(`createTag(data: {id: 2, name: "bug"})`)],
  ["CONSTRAINT_VIOLATION", "Wall.width", m(`createWall(data: {id: 2, width: 0})`)],
  ["NOT_FOUND", "Card.boardId", m(`createCard(data: {id: 2, boardId: 9})`)],
  ["NOT_FOUND", "Wall.name", m(`createCard(data: {id: 2, board: {connect: {name: "none"}}})`)],
  ["REQUIRED_RELATION", "Card.board", m(`createCard(data: {id: 2})`)],
  ["STILL_REFERENCED", "Wall.cards", m(`deleteWall(key: {id: 1})`)],
  [
    "BAD_USER_INPUT",
    "Card.boardId",
    m(`appendWallCards(key: {id: 1}, items: [{create: {id: 2, boardId: 9}}])`),
  ],
  ["GRAPHQL_VALIDATION_FAILED", "Wall.width", m(`createWall(data: {id: 2, width: "wide"})`)],
  ["GRAPHQL_VALIDATION_FAILED", "Card.id", m(`createWall(data: {id: 2, cards: [{create: {}}]})`)],
])("%s names %s: %s", async (code, name, query) => {
  const [entity, field] = name.split(".");
  expect((await app.fails(code, query)).extensions).toEqual({ code, entity, field });
});

test.each([
  ["UNIQUE_VIOLATION", `createWall(data: {id: 2, a: 1, b: 1})`, "Wall.a, Wall.b"],
  ["UNIQUE_VIOLATION", `createLabel(data: {id: 2, name: "bug"})`, "Label.name together with a hidden field"],
  ["NOT_FOUND", `createMemo(data: {id: 1, boardId: 1})`, "Memo.boardId together with a hidden field"],
  [
    "REQUIRED_RELATION",
    `createNote(data: {id: 1, boardId: 1})`,
    "The key of Note.board also needs a hidden field",
  ],
  ["BAD_USER_INPUT", `createVault(data: {id: 1, name: "x"})`, "A hidden field of Vault needs a value"],
])("%s blames no single field: %s", async (code, field, words) => {
  const { message, extensions } = await app.fails(code, m(field));
  expect([message, extensions]).toEqual([expect.stringContaining(words), { code }]);
  expect(message).not.toMatch(/orgId|org_id/);
});

test("each fault in a variable names its field, if it has one", async () => {
  const data = { width: 2 ** 40, cards: [{ create: { id: null } }, { create: { id: 1, colour: "red" } }] };
  const { errors } = await app.send(
    `mutation ($data: WallCreate!) { createWall(data: $data) { __typename } }`,
    { data },
  );
  expect(errors.map(({ extensions: { entity, field } }: any) => entity && `${entity}.${field}`)).toEqual([
    "Wall.id",
    "Wall.width",
    "Card.id",
    undefined,
  ]);
});
