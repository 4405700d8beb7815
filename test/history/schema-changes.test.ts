import { type App, startApp } from "../support/app";
import { changesOf, linkChange, refusedRevert, revert, revise, rowChange } from "./helpers";

let first: App;
let app: App;

beforeEach(async () => {
  first = await startApp({
    sql: `CREATE TABLE shelf (id int PRIMARY KEY);
      CREATE TABLE book (id int PRIMARY KEY, title text, pages text, shelf_id int REFERENCES shelf);
      INSERT INTO shelf VALUES (1); INSERT INTO book VALUES (1, 'a', 'many', NULL), (2, 'gone', 'few', NULL);`,
  });
  await revise(first, 'updateBook(key: {id: 1}, data: {title: "b", pages: "12"})');
  await revise(first, "deleteBook(key: {id: 2})");
  await revise(first, "appendShelfBooks(key: {id: 1}, items: [{connect: {id: 1}}])");
});

afterEach(async () => {
  await app?.close();
  await first.close();
});

async function restartAfter(sql: string, config?: object) {
  await app?.close();
  await first.run(sql);
  app = await startApp({ database: first.database, config });
}

test("history follows a renamed table, column and foreign key", async () => {
  await restartAfter(`ALTER TABLE book RENAME title TO heading; ALTER TABLE book RENAME shelf_id TO home_id;
    ALTER TABLE book RENAME id TO number; ALTER TABLE book RENAME TO volume`);
  expect(await changesOf(app, "1")).toEqual([
    rowChange(
      "UPDATE",
      "Volume",
      { number: 1 },
      { heading: "a", pages: "many" },
      { heading: "b", pages: "12" },
    ),
  ]);
  expect(await changesOf(app, "3")).toEqual([
    linkChange("APPEND", "Shelf.volumesByHome", { id: 1 }, { number: 1 }),
  ]);
  for (const id of ["3", "2", "1"]) await revert(app, id);
  expect(await app.rows("SELECT heading, home_id FROM volume ORDER BY number")).toEqual([
    ["a", null],
    ["gone", null],
  ]);
});

test("history follows a name given by a rule", async () => {
  await restartAfter("", {
    rules: { Book: { name: "Tome", fields: { title: { name: "heading" }, pages: { hidden: true } } } },
  });
  expect(await changesOf(app, "1")).toEqual([
    rowChange("UPDATE", "Tome", { id: 1 }, { heading: "a" }, { heading: "b" }),
  ]);
});

test("a row deleted before a column was added reads and returns with that column's default", async () => {
  await restartAfter("ALTER TABLE book ADD note text, ADD copies int NOT NULL DEFAULT 1");
  expect(await app.ok("{ book(key: {id: 2}, asOf: {revision: 1}) { title note copies } }")).toEqual({
    book: { title: "gone", note: null, copies: 1 },
  });
  await revert(app, "2");
  expect(await app.rows("SELECT title, note, copies FROM book WHERE id = 2")).toEqual([["gone", null, "1"]]);
});

test("a required column that a deleted row never had is an error of that field alone", async () => {
  await restartAfter(
    "ALTER TABLE book ADD isbn text NOT NULL DEFAULT 'x', ADD kg real NOT NULL DEFAULT 1; ALTER TABLE book ALTER isbn DROP DEFAULT, ALTER kg DROP DEFAULT",
  );
  const book = "book(key: {id: 2}, asOf: {revision: 1})";
  // Often enough for the operation to be compiled.
  for (let run = 0; run < 30; run++) {
    expect(await app.send(`{ a: ${book} { title } b: ${book} { isbn } }`)).toMatchObject({
      data: { a: { title: "gone" }, b: null },
      errors: [{ extensions: { code: "BAD_USER_INPUT" }, message: expect.stringContaining("Book.isbn") }],
    });
  }
  expect((await app.send(`{ ${book} { kg } }`)).errors[0].message).toContain("Book.kg was added");
  const { errors } = await app.send("mutation { revertRevision(id: 2) { __typename } }");
  expect(errors[0].message).toContain("isbn");
});

test("a dropped column is left out, and a revert that would need it is refused", async () => {
  await restartAfter("ALTER TABLE book DROP pages");
  expect(await changesOf(app, "1")).toEqual([
    rowChange("UPDATE", "Book", { id: 1 }, { title: "a" }, { title: "b" }),
  ]);
  expect(await app.ok("{ book(key: {id: 2}, asOf: {revision: 0}) { title } }")).toEqual({
    book: { title: "gone" },
  });
  expect(await refusedRevert(app, "CONFLICT", "1")).toContain("no longer served");
  await revert(app, "3");
});

test("a new column does not inherit the history of a dropped one of its name", async () => {
  await restartAfter("ALTER TABLE book DROP pages");
  await restartAfter("ALTER TABLE book ADD pages date");
  expect(await app.ok("{ book(key: {id: 1}, asOf: {revision: 0}) { pages } }")).toEqual({
    book: { pages: null },
  });
});

test("a value that the column's new type cannot hold shows as its text", async () => {
  await restartAfter("ALTER TABLE book ALTER pages TYPE int USING pages::int");
  expect(await changesOf(app, "1")).toEqual([
    rowChange("UPDATE", "Book", { id: 1 }, { title: "a", pages: "many" }, { title: "b", pages: 12 }),
  ]);
});

test("a link whose relation is gone shows as a change of its column", async () => {
  await restartAfter("DROP TABLE shelf CASCADE");
  expect(await changesOf(app, "3")).toEqual([
    rowChange("UPDATE", "Book", { id: 1 }, { shelfId: null }, { shelfId: 1 }),
  ]);
});

test("a table that was rebuilt with its columns in another order keeps its history", async () => {
  await restartAfter(`CREATE TABLE fresh AS SELECT pages, shelf_id, title, id FROM book; DROP TABLE book;
    ALTER TABLE fresh RENAME TO book; ALTER TABLE book ADD PRIMARY KEY (id), ADD FOREIGN KEY (shelf_id) REFERENCES shelf`);
  expect(await app.ok("{ book(key: {id: 1}, asOf: {revision: 0}) { title pages shelfId } }")).toEqual({
    book: { title: "a", pages: "many", shelfId: null },
  });
});
