import { connect, ID, useSeeded } from "../seeded";

const { mutate, stored } = useSeeded({
  tables: `CREATE TABLE shelf (${ID});
   CREATE TABLE box (${ID}, shelf_id int REFERENCES shelf, position int, code text UNIQUE, UNIQUE (shelf_id, position));
   CREATE TABLE item (${ID}, box_id int REFERENCES box, position int, UNIQUE (box_id, position));
   CREATE TABLE label (${ID}, box_code text REFERENCES box (code));
   CREATE TABLE lid (box_id int PRIMARY KEY REFERENCES box, colour text);
   CREATE TABLE node (${ID}, shelf_id int REFERENCES shelf, next_id int UNIQUE REFERENCES node);`,
  seed: `INSERT INTO shelf VALUES (1),(2); INSERT INTO box VALUES (1,1,0,'a'),(2,1,1,'b'),(3,1,2,'c');
   INSERT INTO item VALUES (1,1,0),(2,1,1),(3,2,0),(4,2,1); INSERT INTO label VALUES (1,'a'),(2,'b');
   INSERT INTO lid VALUES (1,'red'),(2,'blue'); INSERT INTO node VALUES (1,1,2),(2,1,3),(3,1,NULL);`,
  rules: {
    Shelf: { relations: { boxes: { position: "position" } } },
    Box: { relations: { items: { position: "position" }, lid: { orphans: "delete" } } },
  },
});

const updated = (id: number, data: string) => `{ connect: { id: ${id} }, update: { ${data} } }`;
const boxes = (...items: string[]) => `appendShelfBoxes(key: { id: 1 }, items: [${items.join()}])`;

test("two lists exchange items in one input", async () => {
  await mutate(
    boxes(
      updated(1, `items: { replace: ${connect(4, 1)} }`),
      updated(2, `items: { replace: ${connect(2, 3)} }`),
    ),
  );
  expect(await stored("SELECT * FROM item ORDER BY id")).toEqual(["1 1 1", "2 2 0", "3 2 1", "4 1 0"]);
});

test("an item visits another list and returns in one input", async () => {
  await mutate(
    boxes(updated(2, `items: { append: ${connect(1)} }`), updated(1, `items: { append: ${connect(1)} }`)),
  );
  expect(await stored("SELECT * FROM item ORDER BY id")).toEqual(["1 1 1", "2 1 0", "3 2 0", "4 2 1"]);
});

test("a referenced unique column changes with its children", async () => {
  await mutate(boxes(updated(2, `code: "z"`), updated(1, `code: "b"`)));
  expect(await stored("SELECT * FROM label ORDER BY id")).toEqual(["1 b", "2 z"]);
});

test("a one-to-one that shares its owner's key moves onto a holder", async () => {
  await mutate(`updateBox(key: { id: 1 }, data: { lid: { connect: { boxId: 2 } } })`);
  expect(await stored("SELECT * FROM lid")).toEqual(["1 blue"]);
});

test("a one-to-one that shares its owner's key is replaced by a new row", async () => {
  await mutate(`updateBox(key: { id: 1 }, data: { lid: { create: { colour: "green" } } })`);
  expect(await stored("SELECT * FROM lid ORDER BY 1")).toEqual(["1 green", "2 blue"]);
});

test("a linked list is reversed in one input", async () => {
  await mutate(
    `appendShelfNodes(key: { id: 1 }, items: [${updated(1, "nextId: null")}, ${updated(2, "nextId: 1")}, ${updated(3, "nextId: 2")}])`,
  );
  expect(await stored("SELECT id, next_id FROM node ORDER BY id")).toEqual(["1 -", "2 1", "3 2"]);
});

test("a new row is put into the middle of a linked list", async () => {
  await mutate(`updateNode(key: { id: 1 }, data: { next: { create: { nextId: 2 } } })`);
  expect(await stored("SELECT id, next_id FROM node ORDER BY id")).toEqual(["1 100", "2 3", "3 -", "100 2"]);
});
