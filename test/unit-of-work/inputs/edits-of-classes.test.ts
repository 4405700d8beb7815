import { ChildEntity, Column, Entity, PrimaryColumn, TableInheritance, VersionColumn } from "typeorm";
import { useApp } from "../../support/app";

const cents = { from: (stored: number) => stored / 100, to: (amount: number) => Math.round(amount * 100) };
const asNumber = { from: (stored: string) => Number(stored), to: (amount: number) => amount };

@Entity("product")
@TableInheritance({ column: { type: "text", name: "kind" } })
abstract class Product {
  @PrimaryColumn("int") id!: number;
  @Column("int", { transformer: cents }) price!: number;
  @Column("numeric", { transformer: asNumber }) weight!: number;
  @VersionColumn() version!: number;
}

@ChildEntity("book")
class Book extends Product {
  @Column("int", { nullable: true }) pages!: number;
}

@ChildEntity("toy")
class Toy extends Product {}

@ChildEntity("puzzle")
class Puzzle extends Toy {}

const app = useApp({
  each: true,
  sql: `CREATE TABLE product (id int PRIMARY KEY, price int NOT NULL, weight numeric NOT NULL, version int NOT NULL,
      pages int, kind text NOT NULL);
    INSERT INTO product VALUES (1, 110, 0.1, 1, 10, 'book'), (2, 200, 1, 1, NULL, 'toy');`,
  config: { entities: [Product, Book, Toy, Puzzle] },
});

test("an increment is in the unit that clients see, and exact", async () => {
  await app.ok(
    "mutation { updateProduct(key: { id: 1 }, increment: { price: 1, weight: 0.2, pages: 1 }) { __typename } }",
  );
  expect(await app.rows("SELECT price, weight, pages, version FROM product WHERE id = 1")).toEqual([
    ["210", "0.3", "11", "2"],
  ]);
});

test("a subtype's field is for its rows only", async () => {
  const update = (where: string) =>
    `mutation { updateManyProducts(where: ${where}, data: { pages: 5 }, atMost: 2) { count } }`;
  await app.fails("BAD_USER_INPUT", update("{}"));
  await app.fails(
    "BAD_USER_INPUT",
    "mutation { updateProduct(key: { id: 2 }, increment: { pages: 1 }) { __typename } }",
  );
  expect(await app.ok(update("{ kind: { eq: Book } }"))).toEqual({ updateManyProducts: { count: 1 } });
});

test("an upsert does not take a row of another subtype for its own", async () => {
  const create = "{ id: 2, kind: Book, price: 1, weight: 1 }";
  await app.fails(
    "CONFLICT",
    `mutation { upsertProduct(create: ${create}, update: { price: 9 }) { __typename } }`,
  );
});

test("a find-or-create takes a row of a subtype's own subtype, and no other", async () => {
  await app.run("INSERT INTO product VALUES (3, 1, 1, 1, NULL, 'puzzle')");
  expect(await app.server.transaction((uow) => uow.findOrCreate(Toy, { id: 3 }))).toBeInstanceOf(Puzzle);
  await expect(app.server.transaction((uow) => uow.findOrCreate(Puzzle, { id: 2 }))).rejects.toThrow(
    "That key belongs to a Toy, which is no Puzzle.",
  );
});

test("find gives the instances of a subtype", async () => {
  const toys = await app.server.transaction((uow) => uow.find(Toy, { where: { price: { gte: 1.1 } } }));
  expect(toys).toEqual([expect.any(Toy)]);
});
