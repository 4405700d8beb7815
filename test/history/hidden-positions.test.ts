import { useApp } from "../support/app";
import { changesOf, contents, revert, revise } from "./helpers";

describe("the position of a link that a soft deletion hides", () => {
  const app = useApp({
    each: true,
    sql: `
      CREATE TABLE shelf (id int PRIMARY KEY, deleted_at timestamptz);
      CREATE TABLE book (id int PRIMARY KEY, shelf_id int REFERENCES shelf, position int, deleted_at timestamptz,
        UNIQUE (shelf_id, position));
      INSERT INTO shelf VALUES (1), (2);
      INSERT INTO book VALUES (1, 1, 0), (2, 1, 1), (3, 1, 2), (4, 2, 0), (5, NULL, NULL);`,
    config: {
      rules: {
        Shelf: { softDelete: "deletedAt", relations: { books: { position: "position" } } },
        Book: { softDelete: "deletedAt" },
      },
    },
  });
  const shelve = (book: number, shelf: number) =>
    `appendShelfBooks(key: {id: ${shelf}}, items: [{connect: {id: ${book}}}], at: 0)`;
  const deleteShelf = "deleteShelf(key: {id: 1})";
  const restoreShelf = "restoreShelf(key: {id: 1})";
  const deleteBook = (id: number) => `deleteBook(key: {id: ${id}})`;

  test("a row appended and soft-deleted in one operation had no position before it", async () => {
    const id = await revise(app, shelve(5, 1), deleteBook(5));
    expect(await changesOf(app, id)).toMatchObject([
      { kind: "UPDATE", before: { shelfId: null, position: null }, after: { shelfId: 1, position: 3 } },
    ]);
    expect(await app.ok("{ book(key: {id: 5}, asOf: {revision: 0}) { shelfId position } }")).toEqual({
      book: { shelfId: null, position: null },
    });
  });

  test.each([
    ["a row that is appended and soft-deleted at once", [[shelve(5, 1), deleteBook(5)]]],
    ["a row that changes lists and is soft-deleted at once", [[shelve(2, 2), deleteBook(2)]]],
    ["rows taken from a soft-deleted owner", [[deleteShelf], [shelve(2, 2)], [shelve(3, 2)]]],
    [
      "a row taken from a soft-deleted owner and soft-deleted",
      [[deleteShelf], [shelve(2, 2), deleteBook(2)]],
    ],
    ["a row taken from an owner that is restored for it", [[deleteShelf], [restoreShelf, shelve(2, 2)]]],
    [
      "a row that is restored and moved at once",
      [[deleteBook(2)], ["restoreBook(key: {id: 2})", shelve(2, 2)]],
    ],
  ])("reverting, and reverting that, is exact for %s", async (_, operations) => {
    const trail: { id: string; before: unknown; after: unknown }[] = [];
    for (const fields of operations) {
      const before = await contents(app);
      trail.unshift({ before, id: await revise(app, ...fields), after: await contents(app) });
    }
    for (const { id, before, after } of trail) {
      const undo = await revert(app, id);
      expect(await contents(app)).toEqual(before);
      const redo = await revert(app, undo);
      expect(await contents(app)).toEqual(after);
      await revert(app, redo);
    }
  });

  test("a row whose position has been taken since goes last", async () => {
    await revise(app, deleteShelf);
    const id = await revise(app, shelve(2, 2));
    await app.run("UPDATE book SET position = 1 WHERE id = 3");
    await revert(app, id);
    expect(await app.column("SELECT id || '@' || position FROM book WHERE shelf_id = 1 ORDER BY id")).toEqual(
      ["1@0", "2@2", "3@1"],
    );
  });
});
