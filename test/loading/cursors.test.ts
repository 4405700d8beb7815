import fc from "fast-check";
import { decodeCursor, encodeCursor } from "../../src/sql/reads/cursors";
import { useApp } from "../support/app";
import { library, nodes } from "./library";

const app = useApp({
  sql: `CREATE TABLE event (id uuid PRIMARY KEY, at timestamptz, words tsvector);
    INSERT INTO event VALUES (gen_random_uuid(), now(), 'a b');`,
});

const QUERY = `query($after: String) {
  events(after: $after, orderBy: [{at: DESC}, {words: ASC}]) { edges { cursor } }
}`;
const raws = fc.array(fc.option(fc.string({ unit: "binary" })), { maxLength: 4 });

test("any values come back from their cursor, and only under its order", () => {
  const property = fc.property(raws, (values) => {
    const cursor = encodeCursor("one", values);
    expect(decodeCursor("one", values.length, cursor)).toEqual(values);
    expect(decodeCursor("two", values.length, cursor)).toBeUndefined();
    expect(decodeCursor("one", values.length + 1, cursor)).toBeUndefined();
  });
  fc.assert(property, { seed: 11, numRuns: 500 });
});

test("a damaged or invented cursor is the client's error", async () => {
  const [{ cursor }] = (await app.ok(QUERY)).events.edges;
  const damaged = fc
    .tuple(fc.nat(cursor.length), fc.nat(4), fc.string({ unit: "binary", maxLength: 3 }))
    .map(([at, cut, added]) => cursor.slice(0, at) + added + cursor.slice(at + cut));
  const property = fc.asyncProperty(fc.oneof(damaged, fc.string(), fc.base64String()), async (after) => {
    fc.pre(after !== cursor);
    expect((await app.fails("BAD_USER_INPUT", QUERY, { after })).message).toMatch(
      /"after" is not a cursor of events/,
    );
  });
  await fc.assert(property, { seed: 12, numRuns: 150 });
});

test("a well-formed cursor with values of the wrong types is the client's error", async () => {
  const order = "Event,at,true,Event,words,false,Event,id,false";
  const good = ["2020-01-01 00:00:00+00", "a", "00000000-0000-0000-0000-000000000000"];
  expect(await app.ok(QUERY, { after: encodeCursor(order, good) })).toEqual({ events: { edges: [] } });

  const property = fc.asyncProperty(fc.nat(2), fc.string({ unit: "binary-ascii" }), async (at, junk) => {
    const values = good.map((value, n) => (n === at ? `'${junk.replaceAll("'", "")}x` : value));
    const error = await app.fails("BAD_USER_INPUT", QUERY, { after: encodeCursor(order, values) });
    expect(error.message).toMatch(/Event\./);
  });
  await fc.assert(property, { seed: 13, numRuns: 60 });
});

describe("cursors that version 0.1.0 gave", () => {
  const books = useApp({ sql: library });

  test("still lead to the rows after them", async () => {
    expect(
      await books.ok(`{
        books(orderBy: [{price: DESC}, {title: ASC}], after: "Id-y4_70WyIxMC4wMCIsIkZqb3JkcyIsIjEiXQ") { nodes { id } }
        book(key: {id: 1}) { tags(after: "R7qPyDW5WyIxIl0") { nodes { id } } }
      }`),
    ).toEqual({ books: nodes(4, 5), book: { tags: nodes(2) } });
  });
});
