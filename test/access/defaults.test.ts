import { useApp } from "../support/app";
import { as, auth } from "./office";

const tables = `
  CREATE TABLE org (id int PRIMARY KEY);
  CREATE TABLE board (id serial PRIMARY KEY, org_id int NOT NULL REFERENCES org, name text NOT NULL, UNIQUE (org_id, id), UNIQUE (org_id, name));
  CREATE TABLE label (org_id int, name text, colour text, PRIMARY KEY (org_id, name));
  CREATE TABLE card (id serial PRIMARY KEY, org_id int NOT NULL, board_id int NOT NULL, UNIQUE (org_id, id),
    FOREIGN KEY (org_id, board_id) REFERENCES board (org_id, id));
  CREATE TABLE card_label (org_id int, card_id int, label text, PRIMARY KEY (org_id, card_id, label),
    FOREIGN KEY (org_id, card_id) REFERENCES card (org_id, id), FOREIGN KEY (org_id, label) REFERENCES label);
  CREATE TABLE setting (id serial PRIMARY KEY, org_id int NOT NULL, board_id int NOT NULL, key text NOT NULL, value text,
    UNIQUE (org_id, board_id, key), FOREIGN KEY (org_id, board_id) REFERENCES board (org_id, id));`;

const rows = `TRUNCATE org, board, label, card, card_label, setting RESTART IDENTITY;
  INSERT INTO org VALUES (1), (2);
  INSERT INTO board (org_id, name) VALUES (2, 'main'), (1, 'main');
  INSERT INTO label VALUES (2, 'bug'), (1, 'bug'), (2, 'theirs');
  INSERT INTO card (org_id, board_id) VALUES (2, 1), (1, 2);
  INSERT INTO setting (org_id, board_id, key, value) VALUES (2, 1, 'theme', 'dark'), (1, 2, 'theme', 'dark');`;

const fixed = { readOnly: true, default: ({ claims }: any) => claims.org };
const inOrg = { read: ({ claims }: any) => ({ orgId: { eq: claims.org } }) };
const m = (field: string) => `mutation { ${field} { __typename } }`;

// Label's primary key holds the tenant's id, which therefore stays in plain sight there.
describe.each<[string, object, object | undefined]>([
  ["with no access rule", fixed, undefined],
  ["under access rules", fixed, inOrg],
  ["hidden", { ...fixed, hidden: true }, inOrg],
  ["that only admins may read", { ...fixed, access: { read: ({ claims }: any) => claims.admin } }, inOrg],
])("a tenant's id from the claims, %s", (_, orgId, access) => {
  const app = useApp({
    sql: tables,
    config: {
      auth,
      rules: {
        "*": { access, fields: { orgId } },
        Org: { access: access && { read: () => false } },
        Label: { fields: { orgId: { hidden: false, access: {} } } },
        Card: { proxies: { labelNames: { relation: "labels", field: "name" } } },
        Board: {
          relations: { settings: { keyBy: "key", orphans: "delete" } },
          proxies: { options: { relation: "settings", field: "value" } },
        },
      },
    },
  });
  const theirs = () =>
    app.column(
      ["board", "label", "card", "card_label", "setting"]
        .map((table) => `SELECT t::text FROM ${table} t WHERE org_id = 2`)
        .join(" UNION ALL "),
    );
  beforeEach(() => app.run(rows));

  const links = "SELECT org_id || ':' || label FROM card_label ORDER BY 1";
  const cards = "SELECT org_id || ':' || board_id FROM card WHERE id > 2";
  // prettier-ignore
  test.each<[string, string, string, string[]]>([
    ["completes a foreign key", `createCard(data: {boardId: 2})`, cards, ["1:2"]],
    ["completes connect", `createCard(data: {board: {connect: {name: "main"}}})`, cards, ["1:2"]],
    ["completes connectOrCreate", `createCard(data: {board: {connectOrCreate: {name: "main"}}})`, cards, ["1:2"]],
    ["fills a new parent", `createCard(data: {board: {connectOrCreate: {name: "new"}}})`, cards, ["1:3"]],
    ["fills a new child", `createBoard(data: {name: "new", cards: [{create: {}}]})`, cards, ["1:3"]],
    ["completes a mutation's key", `appendBoardCards(key: {name: "main"}, items: [{create: {}}])`, cards, ["1:2"]],
    ["completes a primary key", `appendCardLabels(key: {id: 2}, items: [{connect: {name: "bug"}}])`, links, ["1:bug"]],
    ["completes a list proxy", `updateCard(key: {id: 2}, data: {labelNames: ["bug", "theirs"]})`, links, ["1:bug", "1:theirs"]],
    ["completes a map proxy", `updateBoard(key: {id: 2}, data: {options: [{key: "theme", value: "light"}, {key: "new", value: "x"}]})`, "SELECT id || value FROM setting WHERE org_id = 1 ORDER BY 1", ["2light", "3x"]],
    ["completes an upsert", `upsertLabel(create: {name: "bug"}, update: {colour: "red"})`, "SELECT org_id::text FROM label WHERE colour = 'red'", ["1"]],
    ["completes the key of a deletion", `deleteLabel(key: {name: "bug"})`, "SELECT name FROM label WHERE org_id = 1", []],
  ])("%s", async (_, field, sql, expected) => {
    const before = await theirs();
    await app.ok(m(field), {}, as({ org: 1 }));
    expect(await app.column(sql)).toEqual(expected);
    expect(await theirs()).toEqual(before);
  });

  test("completes the key of a query, and leaves the links in sight", async () => {
    const query = `{ board(key: {name: "main"}) { cards { nodes { board { id } } } } label(key: {name: "theirs"}) { name } }`;
    expect(await app.ok(query, {}, as({ org: 1 }))).toEqual({
      board: { cards: { nodes: [{ board: { id: 2 } }] } },
      label: null,
    });
  });

  test.each([
    `createCard(data: {boardId: 1})`,
    `createCard(data: {board: {connect: {id: 1}}})`,
    `updateCard(key: {id: 2}, data: {board: {connect: {id: 1}}})`,
    `appendBoardCards(key: {id: 1}, items: [{create: {}}])`,
    `appendBoardCards(key: {id: 2}, items: [{connect: {id: 1}}])`,
    `appendCardLabels(key: {id: 2}, items: [{connect: {name: "theirs"}}])`,
    `appendCardLabels(key: {id: 2}, items: [{connect: {orgId: 2, name: "theirs"}}])`,
  ])("lets no link cross to another tenant: %s", async (field) => {
    const before = await theirs();
    const { errors } = await app.send(m(field), {}, as({ org: 1 }));
    expect(errors?.[0].extensions.code).toMatch(/^(NOT_FOUND|BAD_USER_INPUT)$/);
    expect(await theirs()).toEqual(before);
  });

  test.each([
    `updateLabel(key: {name: "bug"}, data: {colour: "red"})`,
    `upsertLabel(create: {name: "bug"}, update: {colour: "red"})`,
    `createCard(data: {board: {connect: {name: "main"}}})`,
    `createCard(data: {board: {connectOrCreate: {name: "main"}}})`,
    `createCard(data: {boardId: 2})`,
    `updateCard(key: {id: 2}, data: {labelNames: ["bug"]})`,
  ])("that is missing completes no key: %s", async (field) => {
    const { errors } = await app.send(m(field), {}, as({}));
    expect(errors?.[0].extensions.code).toMatch(/^(NOT_FOUND|BAD_USER_INPUT|REQUIRED_RELATION|FORBIDDEN)$/);
  });
});
