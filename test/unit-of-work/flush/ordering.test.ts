import { connect, ID, keys, nodes, useSeeded } from "../seeded";

const CHILDREN = {
  kind: "one-to-many",
  tables: `CREATE TABLE list (${ID});
    CREATE TABLE item (${ID}, list_id int REFERENCES list, position int CHECK (position >= 0), UNIQUE (list_id, position));`,
  seed: `INSERT INTO list VALUES (1), (2);
    INSERT INTO item VALUES (1, 1, 0), (2, 1, 1), (3, 1, 2), (4, 1, 3), (5, NULL, NULL), (6, NULL, NULL), (7, 2, 0);`,
  carrier: "item",
  itemId: "id",
  fromOtherEnd: `updateItem(key: { id: 5 }, data: { listId: 1 })`,
  leaveFromOtherEnd: `updateItem(key: { id: 2 }, data: { list: null })`,
};
const JUNCTION = {
  kind: "many-to-many",
  tables: `CREATE TABLE list (${ID}); CREATE TABLE item (${ID});
    CREATE TABLE entry (list_id int REFERENCES list ON DELETE CASCADE, item_id int REFERENCES item ON DELETE CASCADE,
      position int NOT NULL CHECK (position >= 0), PRIMARY KEY (list_id, item_id), UNIQUE (list_id, position));`,
  seed: `INSERT INTO list VALUES (1), (2); INSERT INTO item SELECT generate_series(1, 7);
    INSERT INTO entry VALUES (1, 1, 0), (1, 2, 1), (1, 3, 2), (1, 4, 3), (2, 7, 0);`,
  carrier: "entry",
  itemId: "item_id",
  fromOtherEnd: `appendItemLists(key: { id: 5 }, items: ${connect(1)})`,
  leaveFromOtherEnd: `replaceItemLists(key: { id: 2 }, items: [])`,
};

describe.each([CHILDREN, JUNCTION])("an ordered $kind under a unique position", (shape) => {
  const { app, mutate, refuse, stored } = useSeeded({
    ...shape,
    rules: { List: { relations: { items: { position: "position" } } } },
  });
  const positions = () =>
    stored(`SELECT ${shape.itemId}, position FROM ${shape.carrier} WHERE list_id = 1 ORDER BY position`);
  const edit = (verb: string, rest: string) => `${verb}ListItems(key: { id: 1 }, ${rest})`;
  const spread = () => app.run(`UPDATE ${shape.carrier} SET position = position * 10 + 10`);

  test.each([
    ["append goes last, in the order given", [edit("append", `items: ${connect(6, 5)}`)], [1, 2, 3, 4, 6, 5]],
    ["append inserts at an index", [edit("append", `items: ${connect(6, 5)}, at: 1`)], [1, 6, 5, 2, 3, 4]],
    ["append puts a new row first", [edit("append", `items: [{ create: {} }], at: 0`)], [100, 1, 2, 3, 4]],
    ["append past the end goes last", [edit("append", `items: ${connect(5)}, at: 99`)], [1, 2, 3, 4, 5]],
    [
      "append leaves a member where it is",
      [edit("append", `items: ${connect(4, 5, 5)}, at: 0`)],
      [5, 1, 2, 3, 4],
    ],
    ["replace swaps two positions", [edit("replace", `items: ${connect(2, 1, 3, 4)}`)], [2, 1, 3, 4]],
    ["replace takes the order given", [edit("replace", `items: ${connect(4, 6, 1, 4, 5)}`)], [4, 6, 1, 5]],
    ["move goes down", [edit("move", "item: { id: 1 }, to: 2")], [2, 3, 1, 4]],
    ["move goes up", [edit("move", "item: { id: 4 }, to: 1")], [1, 4, 2, 3]],
    ["move past the end goes last", [edit("move", "item: { id: 2 }, to: 99")], [1, 3, 4, 2]],
    ["remove closes the gaps", [edit("remove", `items: ${keys(1, 3)}`)], [2, 4]],
    ["a deletion closes the gap", ["deleteItem(key: { id: 2 })"], [1, 3, 4]],
    ["a link from the other end goes last", [shape.fromOtherEnd], [1, 2, 3, 4, 5]],
    ["a removal from the other end closes the gap", [shape.leaveFromOtherEnd], [1, 3, 4]],
    [
      "a link that is removed and appended again goes last",
      [`updateList(key: { id: 1 }, data: { items: { append: ${connect(1)}, remove: ${keys(1)} } })`],
      [2, 3, 4, 1],
    ],
    [
      "a cleared list is filled in a chosen order",
      [edit("replace", "items: []"), edit("append", `items: ${connect(3, 1, 2)}`)],
      [3, 1, 2],
    ],
    [
      "several fields build on each other",
      [
        edit("move", "item: { id: 4 }, to: 0"),
        edit("append", `items: ${connect(7)}, at: 2`),
        edit("remove", `items: ${keys(1)}`),
      ],
      [4, 7, 2, 3],
    ],
  ])("%s", async (_, fields, order) => {
    await mutate(...fields);
    expect(await positions()).toEqual(order.map((id, n) => `${id} ${n}`));
    expect(await app.ok("{ list(key: { id: 1 }) { items { nodes { id } } } }")).toEqual({
      list: { items: nodes(...order) },
    });
  });

  test.each([
    ["as it was", "", `{ remove: ${keys(4)}, append: ${connect(4)} }`, [1, 2, 3, 4]],
    ["reversed", "", `{ remove: ${keys(1, 2, 3, 4)}, append: ${connect(4, 3, 2, 1)} }`, [4, 3, 2, 1]],
    ["under a new key", "id: 9,", `{ remove: ${keys(1, 3)}, append: ${connect(5, 1)} }`, [2, 4, 5, 1]],
  ])("one input takes a list apart and builds it %s", async (_, columns, items, order) => {
    await mutate(`updateList(key: { id: 1 }, data: { ${columns} items: ${items} })`);
    expect(
      await stored(
        `SELECT ${shape.itemId}, position FROM ${shape.carrier} WHERE list_id <> 2 ORDER BY position`,
      ),
    ).toEqual(order.map((id, n) => `${id} ${n}`));
  });

  test("a non-member cannot be moved, and an index cannot be negative", async () => {
    await refuse("NOT_FOUND", edit("move", "item: { id: 7 }, to: 0"));
    await refuse("NOT_FOUND", edit("move", "item: { id: 99 }, to: 0"));
    await refuse("BAD_USER_INPUT", edit("move", "item: { id: 1 }, to: -1"));
    await refuse("BAD_USER_INPUT", edit("append", `items: ${connect(5)}, at: -1`));
  });

  test("a plain append to a list with gaps writes the maximum plus one", async () => {
    await spread();
    await mutate(edit("append", `items: ${connect(5)}`));
    expect(await positions()).toEqual(["1 10", "2 20", "3 30", "4 40", "5 41"]);
  });

  test("indexes count members, not stored positions", async () => {
    await spread();
    expect(
      await mutate(
        `a: ${edit("append", `items: ${connect(5)}, at: 2`)} { list { items { nodes { id } } } }`,
        `b: ${edit("move", "item: { id: 1 }, to: 3")} { list { items { nodes { id } } } }`,
      ),
    ).toEqual({ a: { list: { items: nodes(1, 2, 5, 3, 4) } }, b: { list: { items: nodes(2, 5, 3, 1, 4) } } });
  });
});

describe("an owned list numbered from 1", () => {
  const { mutate, stored } = useSeeded({
    tables: `CREATE TABLE book (${ID});
      CREATE TABLE page (${ID}, book_id int NOT NULL REFERENCES book, number smallint NOT NULL CHECK (number > 0), UNIQUE (book_id, number));`,
    seed: `INSERT INTO book VALUES (1), (2); INSERT INTO page VALUES (1, 1, 1), (2, 1, 2), (3, 1, 3), (4, 2, 1), (5, 2, 2);`,
    rules: { Book: { relations: { pages: { position: "number", positionFrom: 1, orphans: "delete" } } } },
  });
  const pages = () => stored("SELECT book_id, number, id FROM page ORDER BY 1, 2");

  test("a new owner numbers new and moved items, and the list they left closes", async () => {
    await mutate(`createBook(data: { pages: [{ create: {} }, { connect: { id: 1 } }] })`);
    expect(await pages()).toEqual(["1 1 2", "1 2 3", "2 1 4", "2 2 5", "100 1 100", "100 2 1"]);
  });

  test("two replaces swap items between lists: taking a position does not end an item's wait", async () => {
    await mutate(
      `replaceBookPages(key: { id: 1 }, items: ${connect(5, 3)})`,
      `replaceBookPages(key: { id: 2 }, items: ${connect(1, 4)})`,
    );
    expect(await pages()).toEqual(["1 1 5", "1 2 3", "2 1 1", "2 2 4"]);
  });

  test("a released item that returns goes where it is put", async () => {
    await mutate(
      `removeBookPages(key: { id: 1 }, items: ${keys(1, 2)})`,
      `appendBookPages(key: { id: 1 }, items: [{ create: {} }])`,
      `appendBookPages(key: { id: 1 }, items: ${connect(1)}, at: 1)`,
    );
    expect(await pages()).toEqual(["1 1 3", "1 2 1", "1 3 100", "2 1 4", "2 2 5"]);
  });
});
