import { connect, ID, useSeeded } from "../seeded";

describe.each([
  ["with a unique constraint", ", UNIQUE (project_id, key)"],
  ["with no constraint", ""],
])("an owned keyed collection %s", (_, constraint) => {
  const { mutate, refuse, stored } = useSeeded({
    tables: `CREATE TABLE project (${ID});
      CREATE TABLE setting (${ID}, project_id int NOT NULL REFERENCES project, key text NOT NULL, value text ${constraint});`,
    seed: `INSERT INTO project VALUES (1), (2), (3);
      INSERT INTO setting VALUES (1, 1, 'theme', 'dark'), (2, 1, 'lang', 'en'), (3, 2, 'theme', 'light');`,
    rules: { Project: { relations: { settings: { keyBy: "key", orphans: "delete" } } } },
  });
  const settings = () => stored("SELECT * FROM setting ORDER BY id");
  const append = (id: number, items: string) => `appendProjectSettings(key: { id: ${id} }, items: ${items})`;

  test.each([
    append(1, `[{ create: { key: "theme", value: "blue" } }]`),
    `createSetting(data: { projectId: 1, key: "theme", value: "blue" })`,
    `createSetting(data: { project: { connect: { id: 1 } }, key: "theme", value: "blue" })`,
  ])("%s removes the holder of the key", async (field) => {
    await mutate(field);
    expect(await settings()).toEqual(["2 1 lang en", "3 2 theme light", "100 1 theme blue"]);
  });

  test("an item that moves in removes the holder within that field", async () => {
    await refuse("NOT_FOUND", append(1, connect(3)), append(3, connect(1)));
    await mutate(append(1, connect(3)));
    expect(await settings()).toEqual(["2 1 lang en", "3 1 theme light"]);
  });

  test("a holder that is moved out first is kept", async () => {
    await mutate(append(3, connect(1)), append(1, connect(3)));
    expect(await settings()).toEqual(["1 3 theme dark", "2 1 lang en", "3 1 theme light"]);
  });

  test("two different items with one key in one list are refused", async () => {
    await refuse("BAD_USER_INPUT", append(3, `[{ create: { key: "a" } }, { create: { key: "a" } }]`));
    await refuse("BAD_USER_INPUT", append(3, connect(1, 3)));
    await refuse("BAD_USER_INPUT", `replaceProjectSettings(key: { id: 1 }, items: ${connect(1, 3)})`);
  });

  test("connectOrCreate with update upserts by the key alone", async () => {
    await mutate(
      append(
        1,
        `[{ connectOrCreate: { key: "theme" }, update: { value: "x" } }, { connectOrCreate: { key: "zone" }, update: { value: "y" } }]`,
      ),
    );
    expect(await settings()).toEqual(["1 1 theme x", "2 1 lang en", "3 2 theme light", "100 1 zone y"]);
  });

  test("replace frees a key for a new row", async () => {
    await mutate(`replaceProjectSettings(key: { id: 1 }, items: [{ create: { key: "lang", value: "fr" } }])`);
    expect(await settings()).toEqual(["3 2 theme light", "100 1 lang fr"]);
  });

  test("an update cannot give a member the key of another, but two can swap keys", async () => {
    await refuse("UNIQUE_VIOLATION", `updateSetting(key: { id: 2 }, data: { key: "theme" })`);
    await mutate(
      append(
        1,
        `[{ connect: { id: 1 }, update: { key: "lang" } }, { connect: { id: 2 }, update: { key: "theme" } }]`,
      ),
    );
    expect(await settings()).toEqual(["1 1 lang dark", "2 1 theme en", "3 2 theme light"]);
  });
});

describe("a keyed collection that does not own its items", () => {
  const { mutate, stored } = useSeeded({
    tables: `CREATE TABLE desk (${ID});
      CREATE TABLE tool (${ID}, desk_id int REFERENCES desk, slot text NOT NULL, UNIQUE (desk_id, slot));
      CREATE TABLE clerk (${ID});
      CREATE TABLE duty (desk_id int REFERENCES desk, clerk_id int REFERENCES clerk, day text NOT NULL,
        PRIMARY KEY (desk_id, clerk_id), UNIQUE (desk_id, day));`,
    seed: `INSERT INTO desk VALUES (1), (2); INSERT INTO tool VALUES (1, 1, 'left'), (2, 2, 'left');
      INSERT INTO clerk VALUES (1), (2); INSERT INTO duty VALUES (1, 1, 'mon');`,
    rules: { Desk: { relations: { tools: { keyBy: "slot" }, clerks: { keyBy: "day" } } } },
  });
  const tools = () => stored("SELECT id, desk_id FROM tool ORDER BY id");

  test("detaches the holder", async () => {
    await mutate(`appendDeskTools(key: { id: 1 }, items: ${connect(2)})`);
    expect(await tools()).toEqual(["1 -", "2 1"]);
  });

  test("lets the owner complete a key in connect and remove", async () => {
    await mutate(
      `appendDeskTools(key: { id: 1 }, items: [{ connect: { slot: "left" } }])`,
      `removeDeskTools(key: { id: 2 }, items: [{ slot: "left" }])`,
    );
    expect(await tools()).toEqual(["1 1", "2 -"]);
  });

  test("can be keyed by a column of the junction", async () => {
    await mutate(`appendDeskClerks(key: { id: 1 }, items: [{ connect: { id: 2 }, link: { day: "mon" } }])`);
    expect(await stored("SELECT * FROM duty")).toEqual(["1 2 mon"]);
  });
});
