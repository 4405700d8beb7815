import { ID, useSeeded } from "../seeded";

describe("a cycle of foreign keys", () => {
  const cycle = (column: string, constraint: string) =>
    useSeeded({
      tables: `CREATE TABLE store (${ID}, boss_id int ${column});
        CREATE TABLE clerk (${ID}, store_id int NOT NULL REFERENCES store);
        ALTER TABLE store ADD FOREIGN KEY (boss_id) REFERENCES clerk ${constraint};`,
      seed: "WITH s AS (INSERT INTO store VALUES (1, 1)) INSERT INTO clerk VALUES (1, 1);",
      rules: { Store: { relations: { clerks: { orphans: "delete" } } } },
    });
  const CREATE = `createStore(data: { id: 7, boss: { create: { storeId: 7 } } })`;
  const PAIRS = "SELECT * FROM store FULL JOIN clerk ON store_id = store.id ORDER BY 1";

  describe.each([
    ["with a nullable column", "", ""],
    ["with a deferrable constraint", "NOT NULL", "DEFERRABLE"],
    ["with a deferred constraint", "NOT NULL", "DEFERRABLE INITIALLY DEFERRED"],
  ])("%s", (_, column, constraint) => {
    const { mutate, stored } = cycle(column, constraint);

    test("is created in one field", async () => {
      await mutate(CREATE);
      expect(await stored(PAIRS)).toEqual(["1 1 1 1", "7 100 100 7"]);
    });

    test("is created with keys that the database draws", async () => {
      await mutate(`createClerk(data: { id: 7, store: { create: { bossId: 7 } } })`);
      expect(await stored(PAIRS)).toEqual(["1 1 1 1", "100 7 7 100"]);
    });

    test("is deleted in one field", async () => {
      await mutate("deleteStore(key: { id: 1 })");
      expect(await stored(PAIRS)).toEqual([]);
    });

    test("has one of its rows replaced", async () => {
      await mutate(
        `updateStore(key: { id: 1 }, data: { boss: { create: { storeId: 1 } }, clerks: { remove: [{ id: 1 }] } })`,
      );
      expect(await stored(PAIRS)).toEqual(["1 100 100 1"]);
    });
  });

  describe("that no order of writes satisfies", () => {
    const { refuse, stored } = cycle("NOT NULL", "");

    test("is refused with both foreign keys and the remedy", async () => {
      const { message } = await refuse("CONSTRAINT_VIOLATION", CREATE);
      for (const part of ["Store.bossId", "Clerk.storeId", "deferrable"]) expect(message).toContain(part);
      expect(await stored(PAIRS)).toEqual(["1 1 1 1"]);
    });
  });
});

describe.each([
  ["text", "text NOT NULL", ["a", "b", "c", "x"]],
  ["one character", "varchar(1) NOT NULL", ["a", "b", "c", "x"]],
  ["nullable text", "text", ["a", "b", "c", "x"]],
  ["integers", "int NOT NULL CHECK (code > 0)", [1, 2, 3, 4]],
  ["integers at the top of their range", "smallint NOT NULL CHECK (code > 0)", [1, 2, 32767, 32766]],
  ["decimals", "numeric(4, 1) NOT NULL", ["1.5", "2.5", "3.5", "4.5"]],
  ["floats", "float8 NOT NULL", [1.5, 2.5, 3.5, 4.5]],
  [
    "times",
    "timestamp NOT NULL",
    ["2020-01-01 10:00:00", "2020-01-01 11:00:00", "2020-01-01 12:00:00", "2020-01-01 13:00:00"],
  ],
  ["dates", "date NOT NULL", ["2020-01-01", "2020-01-02", "2020-01-03", "2020-01-04"]],
])("a unique column of %s", (_, type, [a, b, c, d]) => {
  const { app, mutate, refuse, stored } = useSeeded({
    tables: `CREATE TABLE hall (${ID}); CREATE TABLE seat (${ID}, hall_id int REFERENCES hall, code ${type} UNIQUE);`,
    seed: `INSERT INTO hall VALUES (1); INSERT INTO seat VALUES (1, 1, '${a}'), (2, 1, '${b}'), (3, 1, '${c}');`,
    rules: { Hall: { relations: { seats: { orphans: "delete" } } } },
  });
  const codes = () => stored("SELECT code FROM seat ORDER BY id");
  const recode = (...values: unknown[]) =>
    `appendHallSeats(key: { id: 1 }, items: [${values.map((code, n) => `{ connect: { id: ${n + 1} }, update: { code: ${JSON.stringify(code)} } }`).join()}])`;

  test("has its values swapped and rotated", async () => {
    await mutate(recode(b, a));
    expect(await codes()).toEqual([b, a, c].map(String));
    await mutate(recode(a, c, b));
    expect(await codes()).toEqual([a, c, b].map(String));
  });

  test("has several pairs swapped at once", async () => {
    await app.run("INSERT INTO seat VALUES (4, 1, $1)", [d]);
    await mutate(recode(b, a, d, c));
    expect(await codes()).toEqual([b, a, d, c].map(String));
  });

  test("passes a value from a deleted row to a new one, but is not shared", async () => {
    await refuse("UNIQUE_VIOLATION", recode(b));
    await mutate(`replaceHallSeats(key: { id: 1 }, items: [{ create: { code: ${JSON.stringify(a)} } }])`);
    expect(await stored("SELECT id, code FROM seat")).toEqual([`100 ${a}`]);
  });
});

describe("the number of statements", () => {
  const { app, reset } = useSeeded({
    tables: `CREATE TABLE board (${ID});
      CREATE TABLE person (${ID}, name text UNIQUE);
      CREATE TABLE card (${ID}, board_id int REFERENCES board, position int, name text UNIQUE,
        person_id int REFERENCES person, UNIQUE (board_id, position));
      CREATE TABLE cover (${ID}, card_id int NOT NULL UNIQUE REFERENCES card ON DELETE CASCADE);
      CREATE TABLE step (${ID}, card_id int NOT NULL REFERENCES card, key text, value text, UNIQUE (card_id, key));
      CREATE TABLE tag (${ID}, name text UNIQUE);
      CREATE TABLE card_tag (card_id int REFERENCES card, tag_id int REFERENCES tag, PRIMARY KEY (card_id, tag_id));`,
    seed: `INSERT INTO board VALUES (1), (2);
      INSERT INTO person SELECT n, 'p' || n FROM generate_series(1, 40) n;
      INSERT INTO card SELECT n, 1, n - 1, 'c' || n, n FROM generate_series(1, 40) n;
      INSERT INTO cover SELECT id, id FROM card; INSERT INTO step SELECT id, id, 'k' FROM card;
      INSERT INTO tag SELECT id, 't' || id FROM card; INSERT INTO card_tag SELECT id, id FROM card;`,
    rules: {
      Board: { relations: { cards: { orphans: "delete", position: "position" } } },
      Card: {
        relations: {
          steps: { orphans: "delete", keyBy: "key" },
          cover: { orphans: "delete" },
          tags: { orphans: "delete" },
        },
      },
    },
  });
  const create = (data: object) => ({ create: data });
  const update = (id: number, data: object) => ({ connect: { id }, update: data });
  const upsert = (key: string) => ({ connectOrCreate: { key }, update: { value: "v" } });

  test.each<[string, (n: number) => object]>([
    ["moved items", (n) => ({ connect: { name: `c${n}` } })],
    ["found and new items", (n) => ({ connectOrCreate: { name: `${n % 2 ? "c" : "new"}${n}` } })],
    ["new items with a foreign key", (n) => create({ personId: n })],
    ["new items with a to-one", (n) => create({ person: { connect: { name: `p${n}` } } })],
    [
      "new items with new parents and children",
      () => create({ person: create({}), cover: create({}), steps: [create({ key: "k" })] }),
    ],
    [
      "new items with found and new tags",
      (n) =>
        create({ tags: [{ connectOrCreate: { name: `t${n}` } }, { connectOrCreate: { name: `u${n}` } }] }),
    ],
    ["new items that take stored children", (n) => create({ steps: [{ connect: { id: n } }] })],
    ["updated items", (n) => update(n, { name: `x${n}`, personId: n + 1 })],
    ["items that swap names", (n) => update(n, { name: `c${n % 2 ? n + 1 : n - 1}` })],
    ["items with another to-one", (n) => update(n, { person: { connect: { name: `p${n + 1}` } } })],
    ["items with a new one-to-one", (n) => update(n, { cover: create({}) })],
    ["items with replaced tags", (n) => update(n, { tags: { replace: [{ connect: { id: 40 } }] } })],
    [
      "items with edited tags",
      (n) => update(n, { tags: { remove: [{ name: `t${n}` }], append: [{ connect: { id: 40 } }] } }),
    ],
    ["items with upserted children", (n) => update(n, { steps: { append: [upsert("k"), upsert("l")] } })],
    [
      "items with children that displace others",
      (n) => update(n, { steps: { append: [create({ key: "k" })] } }),
    ],
    ["items with removed children", (n) => update(n, { steps: { remove: [{ key: "k" }] } })],
    [
      "upserted items with children",
      (n) => ({ connectOrCreate: { name: `c${n}` }, update: { steps: { replace: [upsert("l")] } } }),
    ],
  ])("does not grow with %s", async (_, item) => {
    const cost = async (count: number) => {
      await reset();
      const items = Array.from({ length: count }, (_, n) => item(n + 1));
      return app.statementsOf(() =>
        app.ok(
          `mutation ($items: [BoardCardsItem!]!) { appendBoardCards(key: { id: 2 }, items: $items) { board { id } } }`,
          { items },
        ),
      );
    };
    const few = await cost(4);
    expect(await cost(30)).toBeLessThanOrEqual(few);
  });

  test.each(["deleteBoard(key: { id: 1 })", "replaceBoardCards(key: { id: 1 }, items: [])"])(
    "does not grow with the rows that %s deletes",
    async (field) => {
      const cost = () => app.statementsOf(() => app.ok(`mutation { ${field} { board { id } } }`));
      const many = await cost();
      await reset();
      await app.run("UPDATE card SET board_id = 2 WHERE id > 3");
      expect(many).toBeLessThanOrEqual(await cost());
    },
  );
});
