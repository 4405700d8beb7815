import fc from "fast-check";
import { useApp } from "../support/app";
import { useCapturedApp } from "./capture/support";
import { revise } from "./helpers";

const schema = (rows: number, indexes: string) => `
  CREATE TABLE box (id int PRIMARY KEY, deleted_at timestamptz);
  CREATE TABLE card (id int PRIMARY KEY, box_id int REFERENCES box, position int, deleted_at timestamptz);
  CREATE TABLE note (id text PRIMARY KEY, box_id int REFERENCES box, deleted_at timestamptz);
  CREATE TABLE tag (id int PRIMARY KEY, deleted_at timestamptz);
  CREATE TABLE box_tag (box_id int REFERENCES box, tag_id int REFERENCES tag, PRIMARY KEY (box_id, tag_id));
  CREATE TABLE pin (id int PRIMARY KEY, deleted_at timestamptz);
  CREATE TABLE box_pin (box_id int REFERENCES box, pin_id int REFERENCES pin, rank int, weight int, PRIMARY KEY (box_id, pin_id));
  INSERT INTO box VALUES (1), (2);
  INSERT INTO card SELECT n, 1 + n % 2, (n - 1) / 2 FROM generate_series(1, ${rows}) n;
  INSERT INTO note SELECT id, box_id FROM card;
  INSERT INTO tag SELECT id FROM card;
  INSERT INTO pin SELECT id FROM card;
  INSERT INTO box_tag SELECT box_id, id FROM card;
  INSERT INTO box_pin SELECT box_id, id, position FROM card;
  ${indexes}`;
const INDEXES = "CREATE INDEX ON card (box_id, position); CREATE INDEX ON note (box_id);";

const softly = { softDelete: "deletedAt" };
const rules = {
  Box: {
    ...softly,
    relations: { cards: { position: "position" }, pins: { position: "rank" } },
    views: { lateCards: { relation: "cards", where: { id: { gt: 9 } } } },
  },
  Card: softly,
  Note: softly,
  Tag: softly,
  Pin: softly,
};
const FIELDS = { cards: "id position", notes: "id", tags: "id", pins: "id", lateCards: "id" };

const pages = (args: string) =>
  Object.entries(FIELDS)
    .map(
      ([name, fields]) =>
        `${name}(${args}) { totalCount nodes { ${fields} } pageInfo { hasNextPage hasPreviousPage } }`,
    )
    .join(" ");
const cursorAt = (index: number) => JSON.stringify(Buffer.from(`p:${index}`).toString("base64url"));

const edit = fc
  .tuple(
    fc.constantFrom("Card", "Note", "Tag", "Pin"),
    fc.integer({ min: 1, max: 2 }),
    fc.integer({ min: 1, max: 16 }),
    fc.nat(9),
    fc.nat(7),
  )
  .map(([type, box, n, index, kind]) => {
    const key = type === "Note" ? `{id: "${n}"}` : `{id: ${n}}`;
    const owner = `Box${type}s(key: {id: ${box}}`;
    const isOrdered = type === "Card" || type === "Pin";
    return [
      `append${owner}, items: [{connect: ${key}}])`,
      `append${owner}, items: [{connect: ${key}}] ${isOrdered ? `at: ${index}` : ""})`,
      `remove${owner}, items: [${key}])`,
      `moveBox${isOrdered ? type : "Card"}s(key: {id: ${box}}, item: {id: ${n}}, to: ${index})`,
      `delete${type}(key: ${key})`,
      `restore${type}(key: ${key})`,
      `append${owner}, items: [{create: ${key.replace(/\d+/, String(20 + n))}}])`,
      `append${owner}, items: [{connect: {id: ${n}}, link: {weight: ${index}}}])`,
    ][kind];
  });

describe.each([
  ["with", INDEXES],
  ["without", ""],
])("%s indexes", (_, indexes) => {
  const app = useApp({ sql: schema(16, indexes), config: { rules } });

  test("any page of the past is the slice of what was there", async () => {
    const snapshot = async () => (await app.ok(`{ boxes { nodes { ${pages("first: 99")} } } }`)).boxes.nodes;
    const moments: [string, any[]][] = [["0", await snapshot()]];
    const verbs = new Set<string>();
    for (const field of fc.sample(edit, { seed: indexes.length, numRuns: 70 })) {
      // Many of them are refused, or change nothing.
      const revision = (await app.send(`mutation { ${field} { __typename } }`)).extensions?.revision;
      if (!revision) continue;
      moments.push([revision, await snapshot()]);
      verbs.add(/^[a-z]+/.exec(field)![0]);
    }
    expect([...verbs]).toEqual(expect.arrayContaining(["append", "remove", "move", "delete"]));
    expect(moments.length).toBeGreaterThan(25);

    for (const [n, [revision, boxes]] of moments.entries()) {
      const [box, start, size] = [n % 2, (n * 3) % 8, 1 + (n % 4)];
      const at = `key: {id: ${box + 1}}, asOf: {revision: "${revision}"}`;
      const card = boxes[box].cards.nodes.at(n % 3);
      const { forward, backward, single } = await app.ok(`{
        forward: box(${at}) { ${pages(`first: ${size} ${start ? `after: ${cursorAt(start - 1)}` : ""}`)} }
        backward: box(${at}) { ${pages(`last: ${size}`)} }
        single: card(key: {id: ${card?.id ?? 0}}, asOf: {revision: "${revision}"}) { id position }
      }`);
      expect(single).toEqual(card ?? null);
      for (const name of Object.keys(FIELDS)) {
        const { nodes, totalCount } = boxes[box][name];
        const slice = (from: number) => ({
          totalCount,
          nodes: nodes.slice(from, from + size),
          pageInfo: { hasNextPage: from + size < totalCount, hasPreviousPage: from > 0 && totalCount > 0 },
        });
        expect([revision, name, forward[name], backward[name]]).toEqual([
          revision,
          name,
          slice(start),
          slice(Math.max(0, totalCount - size)),
        ]);
      }
    }
  });
});

describe("in collections too large to hold", () => {
  const app = useApp({
    sql: `${schema(2_000, INDEXES)} ALTER TABLE card ADD UNIQUE (box_id, position);`,
    config: { rules, limits: { responseObjects: 900 } },
  });
  const AT_FIRST = 'asOf: {revision: "0"}';
  beforeAll(() =>
    revise(
      app,
      "moveBoxCards(key: {id: 1}, item: {id: 1000}, to: 0)",
      "deleteCard(key: {id: 4})",
      'deleteNote(key: {id: "10"})',
      "deleteTag(key: {id: 4})",
      "appendBoxTags(key: {id: 1}, items: [{connect: {id: 1}}])",
      "appendBoxPins(key: {id: 1}, items: [{connect: {id: 1}}], at: 1)",
    ),
  );

  test("pages and counts are read", async () => {
    const page = (ids: unknown[]) => ({ totalCount: 1_000, nodes: ids.map((id) => ({ id })) });
    const fields = (args: string, names: string[]) =>
      names.map((name) => `${name}(${args}) { totalCount nodes { id } }`);
    const { first, last } = await app.ok(`{
      first: box(key: {id: 1}, ${AT_FIRST}) { ${fields("first: 2", ["cards", "notes", "tags", "pins"])} lateCards(first: 1) { nodes { id } } }
      last: box(key: {id: 1}, ${AT_FIRST}) { ${fields("last: 2", ["cards", "tags"])} }
    }`);
    expect(first).toEqual({
      cards: page([2, 4]),
      notes: page(["10", "100"]),
      tags: page([2, 4]),
      pins: page([2, 4]),
      lateCards: { nodes: [{ id: 10 }] },
    });
    expect(last).toEqual({ cards: page([1_998, 2_000]), tags: page([1_998, 2_000]) });
  });

  test("one row is read with its position, and is found by it", async () => {
    const card = { id: 500, position: 249 };
    expect(
      await app.ok(`{
        byId: card(key: {id: 500}, ${AT_FIRST}) { id position }
        byPlace: card(key: {boxId: 1, position: 249}, ${AT_FIRST}) { id position }
      }`),
    ).toEqual({ byId: card, byPlace: card });
  });
});

describe("a past many-to-many has an item that has since been soft-deleted", () => {
  const app = useCapturedApp({
    sql: `${schema(8, "")}
      ALTER TABLE pin ADD name text;
      CREATE FUNCTION hide() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.deleted_at = now(); RETURN NEW; END $$;
      CREATE TRIGGER hide BEFORE UPDATE ON pin FOR EACH ROW EXECUTE FUNCTION hide();`,
    config: { rules },
  });

  test("by another program, or by a trigger", async () => {
    await app.run("UPDATE tag SET deleted_at = now() WHERE id = 4");
    await revise(app, 'updatePin(key: {id: 4}, data: {name: "x"})');
    const page = "(first: 2) { totalCount nodes { id } }";
    const { box } = await app.ok(`{ box(key: {id: 1}, asOf: {revision: "0"}) { tags${page} pins${page} } }`);
    const expected = { totalCount: 4, nodes: [{ id: 2 }, { id: 4 }] };
    expect(box).toEqual({ tags: expected, pins: expected });
  });
});
