import { ID, useSeeded } from "../seeded";

const { app, mutate, refuse, stored } = useSeeded({
  tables: `CREATE TABLE shop (${ID});
    CREATE TABLE item (${ID}, shop_id int REFERENCES shop, sku text, name text UNIQUE, stock smallint, sold bigint,
      price numeric(6, 2), exact numeric, weight float8, deleted_at timestamptz, UNIQUE (shop_id, sku));
    CREATE TABLE part (${ID}, item_id int REFERENCES item);
    CREATE TABLE event (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, name text);
    ALTER TABLE shop ADD stock int NOT NULL DEFAULT 0;`,
  seed: `INSERT INTO shop VALUES (1, 5);
    INSERT INTO item VALUES (1, 1, 'a', 'Axe', 5, 9007199254740993, 9.99, 0.1, 0.5, NULL);
    INSERT INTO item (id, name, deleted_at) VALUES (2, 'Bow', NULL), (3, 'Gone', now());`,
  rules: { Shop: { totals: { stock: { sum: "items", field: "stock" } } }, Item: { softDelete: "deletedAt" } },
});

const fieldsOf = async (type: string) => {
  const { __type } = await app.ok(`{ __type(name: "${type}") { fields { name } inputFields { name } } }`);
  return (__type.fields ?? __type.inputFields).map(({ name }: any) => name);
};

describe("upsert", () => {
  const upsert = (create: string) =>
    `a: upsertItem(create: ${create}, update: { stock: 2, parts: { append: [{ create: {} }] } }) {
      item { id sku stock parts { totalCount } } }`;

  test("creates from `create` alone, and then applies `update` alone", async () => {
    expect((await mutate(upsert(`{ name: "Cap", sku: "c", stock: 1 }`))).a.item).toEqual({
      id: 100,
      sku: "c",
      stock: 1,
      parts: { totalCount: 0 },
    });
    expect((await mutate(upsert(`{ name: "Cap", sku: "other", parts: [{ create: {} }] }`))).a.item).toEqual({
      id: 100,
      sku: "c",
      stock: 2,
      parts: { totalCount: 1 },
    });
  });

  test.each([
    `{ id: 1 }`,
    `{ name: "Axe" }`,
    `{ shopId: 1, sku: "a" }`,
    `{ shop: { connect: { id: 1 } }, sku: "a" }`,
  ])("%s finds the row", async (create) => {
    expect((await mutate(upsert(create))).a.item).toMatchObject({ id: 1, stock: 2 });
    expect(await stored("SELECT stock FROM shop")).toEqual(["2"]);
  });

  test("finds the row of an earlier field", async () => {
    const { a } = await mutate(`upsertItem(create: { name: "Cap" })`, upsert(`{ name: "Cap" }`));
    expect(a.item).toMatchObject({ id: 100, stock: 2 });
  });

  test("with no update, a found row is left as it is", async () => {
    const response = await app.send(
      `mutation { upsertItem(create: { name: "Axe", stock: 0 }) { item { stock } } }`,
    );
    expect(response).toEqual({ data: { upsertItem: { item: { stock: 5 } } } });
  });

  test.each([
    ["CONFLICT", `{ id: 1, name: "Bow" }`],
    ["UNIQUE_VIOLATION", `{ name: "Gone" }`],
  ])("%s is the answer to %s", (code, create) => refuse(code, upsert(create)));

  test("is left out where no input could name a row", async () => {
    expect(await fieldsOf("Mutation")).toEqual(expect.arrayContaining(["upsertItem", "createEvent"]));
    expect(await fieldsOf("Mutation")).not.toContain("upsertEvent");
  });
});

describe("increment", () => {
  const add = (amounts: string, id = 1) => `updateItem(key: { id: ${id} }, increment: { ${amounts} })`;

  test("adds exactly, once for each field, and totals follow", async () => {
    const field = add(`stock: -2, sold: "1", price: "0.005", exact: "-0.30000000000000000001", weight: 0.25`);
    await mutate(field, field);
    expect(await stored("SELECT stock, sold, price, exact, weight FROM item WHERE id = 1")).toEqual([
      "1 9007199254740995 10.01 -0.50000000000000000002 1",
    ]);
    expect(await stored("SELECT stock FROM shop")).toEqual(["1"]);
  });

  test("goes with data, and shows as an update", async () => {
    const { a } =
      await mutate(`a: updateItem(key: { id: 1 }, data: { sku: "b" }, increment: { price: 1, sold: null }) {
      changes { before after } }`);
    expect(a.changes).toEqual([{ before: { sku: "a", price: "9.99" }, after: { sku: "b", price: "10.99" } }]);
  });

  test("leaves a null as SQL does", async () => {
    await mutate(add("stock: 1", 2));
    expect(await stored("SELECT stock FROM item WHERE id = 2")).toEqual(["-"]);
  });

  test.each([
    [add("stock: 32767"), "Item.stock must be a whole number"],
    [add("price: 9999"), "Item.price is out of range"],
    [add(`exact: "1e999999999"`), "too many digits"],
    ["updateItem(key: { id: 1 }, data: { stock: 1 }, increment: { stock: 1 })", "both data and increment"],
    ["updateItem(key: { id: 1 })", "needs data or increment"],
  ])("%s is refused", async (field, reason) => {
    expect((await refuse("BAD_USER_INPUT", field)).message).toContain(reason);
  });

  test("takes no key, and nothing that the server keeps", async () => {
    expect(await fieldsOf("ItemIncrement")).toEqual(["stock", "sold", "price", "exact", "weight"]);
    expect(await app.ok(`{ __type(name: "ShopIncrement") { name } }`)).toEqual({ __type: null });
  });
});
