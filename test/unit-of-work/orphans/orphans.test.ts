import { connect, ID, keys, nodes, useSeeded } from "../seeded";

const owns = { orphans: "delete" };

describe("released items", () => {
  const { app, mutate, refuse, stored } = useSeeded({
    tables: `CREATE TABLE shop (${ID});
      CREATE TABLE place (${ID}, shop_id int REFERENCES shop, name text UNIQUE);
      CREATE TABLE shelf (${ID}, place_id int NOT NULL REFERENCES place);
      CREATE TABLE clerk (${ID}, shop_id int NOT NULL REFERENCES shop, name text UNIQUE);
      CREATE TABLE sign (${ID}, shop_id int NOT NULL UNIQUE REFERENCES shop);`,
    seed: `INSERT INTO shop VALUES (1), (2), (3); INSERT INTO place VALUES (1, 1, 'a'), (2, 2, 'b');
      INSERT INTO shelf VALUES (1, 1); INSERT INTO clerk VALUES (1, 2, 'x'); INSERT INTO sign VALUES (1, 1), (2, 2);`,
    rules: { Shop: { relations: { places: owns, sign: owns } }, Place: { relations: { shelves: owns } } },
  });
  const places = () => stored("SELECT * FROM place ORDER BY id");
  const shelves = () => stored("SELECT * FROM shelf ORDER BY id");
  const replace = (id: number, ...ids: number[]) =>
    `replaceShopPlaces(key: { id: ${id} }, items: ${connect(...ids)})`;

  test.each([
    replace(1),
    `removeShopPlaces(key: { id: 1 }, items: ${keys(1)})`,
    `updatePlace(key: { id: 1 }, data: { shop: null })`,
    `updatePlace(key: { id: 1 }, data: { shopId: null })`,
  ])("%s deletes the orphan and what it owns", async (field) => {
    await mutate(field);
    expect(await places()).toEqual(["2 2 b"]);
    expect(await shelves()).toEqual([]);
  });

  test.each([
    ["giver", [replace(1), replace(2, 2, 1)]],
    ["taker", [replace(2, 2, 1), replace(1)]],
  ])("an item moves whole when the %s comes first", async (_, fields) => {
    await mutate(...fields);
    expect(await places()).toEqual(["1 2 a", "2 2 b"]);
    expect(await shelves()).toEqual(["1 1"]);
  });

  test("a released item is out of its list but can be found, until the last field", async () => {
    expect(
      await mutate(
        `a: ${replace(1)} { shop { places { nodes { id } } } }`,
        `b: updatePlace(key: { name: "a" }, data: { name: "z" }) { place { name shelves { nodes { id } } } }`,
        `c: updatePlace(key: { name: "z" }, data: {}) { place { name } }`,
      ),
    ).toEqual({
      a: { shop: { places: nodes() } },
      b: { place: { name: "z", shelves: nodes(1) } },
      c: { place: null },
    });
    expect(await places()).toEqual(["2 2 b"]);
  });

  test("an item that needs a parent and is not owned must get another", async () => {
    const release = `replaceShopClerks(key: { id: 2 }, items: [])`;
    expect((await refuse("REQUIRED_RELATION", release)).message).toContain("Shop.clerks");
    await mutate(release, `updateClerk(key: { id: 1 }, data: { shopId: 3 })`);
    expect(await stored("SELECT * FROM clerk")).toEqual(["1 3 x"]);
    await mutate(`replaceShopClerks(key: { id: 3 }, items: [])`, `deleteClerk(key: { id: 1 })`);
    expect(await stored("SELECT * FROM clerk")).toEqual([]);
  });

  test("a claim on a unique value ends the wait", async () => {
    const claim = `createPlace(data: { name: "a", shopId: 3 })`;
    await refuse("NOT_FOUND", replace(1), claim, replace(2, 1));
    await refuse(
      "REQUIRED_RELATION",
      `replaceShopClerks(key: { id: 2 }, items: [])`,
      `createClerk(data: { name: "x", shopId: 1 })`,
      `deleteClerk(key: { id: 1 })`,
    );
    await mutate(replace(1), claim, `updateShop(key: { id: 1 }, data: {})`);
    expect(await stored("SELECT shop_id, name FROM place ORDER BY id")).toEqual(["2 b", "3 a"]);
  });

  test("a one-to-one's holder is deleted when its slot is taken", async () => {
    await mutate(`updateShop(key: { id: 1 }, data: { sign: { connect: { id: 2 } } })`);
    expect(await stored("SELECT * FROM sign")).toEqual(["2 1"]);
  });

  test("a released item's name is taken by a rename, and by a row made in the same input", async () => {
    await mutate(replace(1), `updatePlace(key: { id: 2 }, data: { name: "a" })`);
    await mutate(`replaceShopPlaces(key: { id: 2 }, items: [{ create: { name: "a" } }])`);
    expect(await places()).toEqual(["100 2 a"]);
  });

  test("a one-to-one's holder is kept by moving it out first", async () => {
    await mutate(
      `updateSign(key: { id: 1 }, data: { shopId: 3 })`,
      `updateSign(key: { id: 2 }, data: { shopId: 1 })`,
    );
    expect(await stored("SELECT * FROM sign ORDER BY id")).toEqual(["1 3", "2 1"]);
  });

  test("a released item goes with its former owner", async () => {
    await refuse("NOT_FOUND", replace(1), `deleteShop(key: { id: 1 })`, replace(3, 1));
    await mutate(replace(1), replace(3, 1), `deleteShop(key: { id: 1 })`);
    expect(await places()).toEqual(["1 3 a", "2 2 b"]);
  });

  test("a row that is made and orphaned leaves no row and no revision", async () => {
    const response = await app.send(`mutation {
      a: appendShopPlaces(key: { id: 3 }, items: [{ create: { shelves: [{ create: {} }] } }]) { shop { id } }
      b: ${replace(3)} { shop { id } } }`);
    expect(response).toEqual({ data: { a: { shop: { id: 3 } }, b: { shop: { id: 3 } } } });
    expect(await shelves()).toEqual(["1 1"]);
  });

  test("a row that never had an owner is no orphan", async () => {
    await mutate(`createPlace(data: { name: "c", shop: null })`);
    expect(await places()).toEqual(["1 1 a", "2 2 b", "100 - c"]);
  });
});

describe.each(["any", "all"])("a row with two owners and orphanWhen %s", (orphanWhen) => {
  const { mutate, stored } = useSeeded({
    tables: `CREATE TABLE box (${ID}); CREATE TABLE bag (${ID});
      CREATE TABLE note (${ID}, box_id int REFERENCES box, bag_id int REFERENCES bag);`,
    seed: `INSERT INTO box VALUES (1); INSERT INTO bag VALUES (1); INSERT INTO note VALUES (1, 1, 1);`,
    rules: { Box: { relations: { notes: owns } }, Bag: { relations: { notes: owns } }, Note: { orphanWhen } },
  });
  const notes = () => stored("SELECT * FROM note ORDER BY id");
  const create = `createNote(data: { boxId: 1, bagId: 1 })`;
  const leaveBox = [`replaceBoxNotes(key: { id: 1 }, items: [])`, `deleteBox(key: { id: 1 })`];
  const leaveBag = [`replaceBagNotes(key: { id: 1 }, items: [])`, `deleteBag(key: { id: 1 })`];

  test.each(leaveBox)(
    `${orphanWhen === "all" ? "outlasts" : "goes after"} %s, new or stored`,
    async (field) => {
      await mutate(create, field);
      expect(await notes()).toEqual(orphanWhen === "all" ? ["1 - 1", "100 - 1"] : []);
    },
  );

  test.each(leaveBox.flatMap((first) => leaveBag.map((second) => [first, second])))(
    "goes after %s and %s",
    async (first, second) => {
      await mutate(create, first, second);
      expect(await notes()).toEqual([]);
    },
  );
});

describe("shared orphans", () => {
  const { app, mutate, stored } = useSeeded({
    tables: `CREATE TABLE country (${ID});
      CREATE TABLE publisher (${ID}, country_id int REFERENCES country);
      CREATE TABLE book (${ID}, publisher_id int REFERENCES publisher ON DELETE CASCADE);
      CREATE TABLE tag (${ID});
      CREATE TABLE book_tag (book_id int REFERENCES book, tag_id int REFERENCES tag, PRIMARY KEY (book_id, tag_id));
      CREATE TABLE synonym (${ID}, tag_id int NOT NULL REFERENCES tag ON DELETE CASCADE);
      CREATE TABLE banner (${ID}, tag_id int REFERENCES tag ON DELETE SET NULL);`,
    seed: `INSERT INTO country VALUES (1), (2); INSERT INTO publisher VALUES (1, 1), (2, 2), (3, NULL);
      INSERT INTO book VALUES (1, 1), (2, 2), (3, 2); INSERT INTO tag VALUES (1), (2), (3);
      INSERT INTO book_tag VALUES (1, 1), (1, 2), (2, 2); INSERT INTO synonym VALUES (1, 1);`,
    rules: {
      Book: { relations: { tags: owns, publisher: owns } },
      Publisher: { relations: { country: owns } },
    },
  });
  const ids = async (table: string) => (await stored(`SELECT id FROM ${table} ORDER BY id`)).map(Number);
  const clear = `replaceBookTags(key: { id: 1 }, items: [])`;

  test.each([clear, `replaceTagBooks(key: { id: 1 }, items: [])`, `deleteBook(key: { id: 1 })`])(
    "%s deletes only the item that lost its last link, with its children",
    async (field) => {
      await mutate(field);
      expect([await ids("tag"), await ids("synonym")]).toEqual([[2, 3], []]);
    },
  );

  test("a later link keeps a candidate", async () => {
    await mutate(clear, `appendBookTags(key: { id: 3 }, items: ${connect(1)})`);
    expect(await ids("tag")).toEqual([1, 2, 3]);
  });

  test("any other row that points at a candidate keeps it", async () => {
    await app.run("INSERT INTO banner VALUES (1, 1)");
    await mutate(clear);
    expect(await ids("tag")).toEqual([1, 2, 3]);
  });

  test.each([
    `updateBook(key: { id: 1 }, data: { publisher: null })`,
    `updateBook(key: { id: 1 }, data: { publisherId: 2 })`,
    `appendPublisherBooks(key: { id: 2 }, items: ${connect(1)})`,
    `deleteBook(key: { id: 1 })`,
  ])("%s deletes a to-one's target, and then the target's own", async (field) => {
    await mutate(field);
    expect([await ids("publisher"), await ids("country")]).toEqual([[2, 3], [2]]);
  });

  test("a to-one's target is kept by its other children, though they would cascade", async () => {
    await mutate(`deleteBook(key: { id: 2 })`);
    expect([await ids("publisher"), await ids("book")]).toEqual([
      [1, 2, 3],
      [1, 3],
    ]);
  });
});

describe("a tree that owns its nodes", () => {
  const { mutate, refuse, stored } = useSeeded({
    tables: `CREATE TABLE folder (${ID}, parent_id int REFERENCES folder);`,
    seed: `INSERT INTO folder VALUES (1, NULL), (2, 1), (3, 2), (4, 3);`,
    rules: { Folder: { relations: { foldersByParent: { ...owns, name: "children" } } } },
  });
  const folders = () => stored("SELECT * FROM folder ORDER BY id");

  test("loses a whole branch", async () => {
    await mutate(`removeFolderChildren(key: { id: 1 }, items: ${keys(2)})`);
    expect(await folders()).toEqual(["1 -"]);
  });

  test("keeps a grandchild that replaces its parent", async () => {
    await mutate(`replaceFolderChildren(key: { id: 1 }, items: ${connect(3)})`);
    expect(await folders()).toEqual(["1 -", "3 1", "4 3"]);
  });

  test("lets a node and its child change places", async () => {
    await mutate(`updateFolder(key: { id: 3 }, data: { children: { append: ${connect(2)} }, parentId: 1 })`);
    expect(await folders()).toEqual(["1 -", "2 3", "3 1", "4 3"]);
  });

  test.each([
    `appendFolderChildren(key: { id: 4 }, items: ${connect(1)})`,
    `updateFolder(key: { id: 2 }, data: { parentId: 2 })`,
    `updateFolder(key: { id: 2 }, data: { parent: { create: { parentId: 4 } } })`,
    `createFolder(data: { parentId: 3, children: ${connect(2)} })`,
    `createFolder(data: { id: 9, parentId: 9 })`,
  ])("refuses %s, which makes a node its own ancestor", async (field) => {
    await refuse("BAD_USER_INPUT", field);
    expect(await folders()).toEqual(["1 -", "2 1", "3 2", "4 3"]);
  });
});
