import { type App, startApp } from "../support/app";
import type { ScratchDatabase } from "../support/scratch-database";
import { shop, synchronized } from "./shop";
import { readEverything } from "./support";

let database: ScratchDatabase;
let app: App;

beforeAll(async () => {
  database = await synchronized(shop);
  app = await startApp({ database, config: { entities: shop } });
});
afterAll(async () => {
  await app.close();
  await database.drop();
});

test("values go through transformers and TypeORM's packed types, in both directions", async () => {
  expect(
    await app.ok(`mutation { createProduct(data: { sku: "a", price: 12.5, colours: ["red", "blue"], extras: { a: [1] }, sizes: [Large], level: High,
      tags: [{ create: { code: "new" } }] }) { product { price colours extras sizes level tags { nodes { code } } } } }`),
  ).toEqual({
    createProduct: {
      product: {
        price: 12.5,
        colours: ["red", "blue"],
        extras: { a: [1] },
        sizes: ["Large"],
        level: "High",
        tags: { nodes: [{ code: "new" }] },
      },
    },
  });
  expect(await app.rows("SELECT price, colours, extras, sizes, level FROM product WHERE sku = 'a'")).toEqual([
    ["1250", "red,blue", '{"a":[1]}', "{l}", "1"],
  ]);
  expect(
    await app.ok(
      "{ products(where: { price: { gt: 12.49 } }) { totalCount } stocks { nodes { sku total } } }",
    ),
  ).toEqual({
    products: { totalCount: 1 },
    stocks: { nodes: [{ sku: "a", total: 1 }] },
  });
});

test.each([
  "{ product(key: { id: 1 }) { margin } }",
  "{ buyer(key: { id: 1 }) { passwordHash } }",
  'mutation { createProduct(data: { sku: "b", checked: true }) { __typename } }',
  'mutation { updateProduct(key: { id: 1 }, data: { sku: "b" }) { __typename } }',
  "mutation { createOrder(data: { version: 7 }) { __typename } }",
  'mutation { createOrder(data: { source: "shop" }) { __typename } }',
])("what a class closes is not in the schema: %s", async (operation) => {
  await app.fails("GRAPHQL_VALIDATION_FAILED", operation);
});

test("embedded, version and date columns are written, and hooks get instances of the classes", async () => {
  const { createOrder } = await app.ok(
    `mutation { createOrder(data: { addressCity: "Oslo", postcode: "0150" }) { order { id version updatedAt } } }`,
  );
  const key = `key: { id: ${createOrder.order.id} }`;
  const { updateOrder } = await app.ok(
    `mutation { updateOrder(${key}, data: { postcode: "0151" }) { order { version updatedAt } } }`,
  );
  expect([createOrder.order.version, updateOrder.order.version]).toEqual([1, 2]);
  expect(updateOrder.order.updatedAt).not.toBe(createOrder.order.updatedAt);
  expect(
    await app.rows(`SELECT "addressCity", "addressZip", version FROM orders WHERE id = $1`, [
      createOrder.order.id,
    ]),
  ).toEqual([["Oslo", "0151", "2"]]);

  const error = await app.fails(
    "VETOED",
    `mutation { appendOrderLines(${key}, items: [{ create: { text: "Oslo" } }]) { __typename } }`,
  );
  expect(error.message).toContain("Line of Order refused.");
});

test("a removed item goes as its orphanedRowAction says", async () => {
  const { createOrder } = await app.ok(`mutation { createOrder(data: { lines: [{ create: { text: "gone" } }],
    payments: [{ create: { kind: Cash, currency: "NOK" } }] }) { order { id lineCount payments { nodes { ... on Cash { currency } } } } } }`);
  expect(createOrder.order).toEqual({
    id: expect.any(Number),
    lineCount: 1,
    payments: { nodes: [{ currency: "NOK" }] },
  });
  await app.ok(
    `mutation { updateOrder(key: { id: ${createOrder.order.id} }, data: { lines: { replace: [] }, payments: { replace: [] } }) { __typename } }`,
  );
  expect(
    await app.rows(
      `SELECT "deletedAt" IS NOT NULL, (SELECT count(*) FROM payment) FROM line WHERE text = 'gone'`,
    ),
  ).toEqual([["t", "0"]]);
});

test("a @JoinTable over an entity's table is one row, seen both ways", async () => {
  expect(
    await app.ok(`mutation { createOrder(data: { presents: [{ create: { sku: "p" }, link: { message: "Enjoy" } }] }) {
      order { gifts { nodes { message product { sku } } } presents { edges { link { message } } } } } }`),
  ).toEqual({
    createOrder: {
      order: {
        gifts: { nodes: [{ message: "Enjoy", product: { sku: "p" } }] },
        presents: { edges: [{ link: { message: "Enjoy" } }] },
      },
    },
  });
  expect(await app.column("SELECT message FROM gift")).toEqual(["Enjoy"]);
});

test("deleting a row handles a relation that is declared on the other side only", async () => {
  await app.ok(
    `mutation { createOrder(data: { addressCity: "Rome", customer: { create: { login: "ada", card: { create: {} } } } }) { __typename } }`,
  );
  expect(await readEverything(app)).toMatchObject({ Buyer: 1, Card: 1 });
  const { deleteBuyer } = await app.ok(
    `mutation { deleteBuyer(key: { login: "ada" }) { changes { kind entity } } }`,
  );
  expect(deleteBuyer.changes).toContainEqual({ kind: "DELETE", entity: "Card" });
  expect(
    await app.rows(
      `SELECT "customerId", (SELECT count(*) FROM card) FROM orders WHERE "addressCity" = 'Rome'`,
    ),
  ).toEqual([[null, "0"]]);
});
