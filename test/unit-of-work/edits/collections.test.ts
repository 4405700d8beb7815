import { connect, ID, keys, nodes, useSeeded } from "../seeded";

const { app, mutate, refuse, stored } = useSeeded({
  tables: `
    CREATE TABLE team (${ID}, name text NOT NULL UNIQUE CHECK (name <> ''));
    CREATE TABLE player (${ID}, name text NOT NULL UNIQUE, email text UNIQUE, score int NOT NULL DEFAULT 0,
      team_id int REFERENCES team);
    CREATE TABLE medal (${ID}, player_id int NOT NULL REFERENCES player);
    CREATE TABLE locker (${ID}, player_id int UNIQUE REFERENCES player);
    CREATE TABLE sponsor (${ID}, code text, team_id int REFERENCES team DEFERRABLE INITIALLY DEFERRED,
      UNIQUE (code) DEFERRABLE INITIALLY DEFERRED);`,
  seed: `
    INSERT INTO team VALUES (1, 'red'), (2, 'blue');
    INSERT INTO player VALUES (1, 'a', 'a@x', 5, 1), (2, 'b', 'b@x', 0, 1), (3, 'c', NULL, 7, 2), (4, 'd', NULL, 0, NULL);
    INSERT INTO medal VALUES (1, 3);
    INSERT INTO locker VALUES (1, 1), (2, 2), (3, NULL);
    INSERT INTO sponsor VALUES (1, 's', 1);`,
});

const PLAYERS = "{ team { players { nodes { id } } } }";
const SEEDED = ["1 1", "2 1", "3 2", "4 -"];
const players = () => stored("SELECT id, team_id FROM player ORDER BY id");
const lockers = () => stored("SELECT id, player_id FROM locker ORDER BY id");

describe("an operation", () => {
  test("shows in each payload the state after that field", async () => {
    expect(
      await mutate(
        `a: appendTeamPlayers(key: { id: 1 }, items: ${connect(4)}) ${PLAYERS}`,
        `b: removeTeamPlayers(key: { id: 1 }, items: ${keys(1)}) ${PLAYERS}`,
      ),
    ).toEqual({ a: { team: { players: nodes(1, 2, 4) } }, b: { team: { players: nodes(2, 4) } } });
    expect(await players()).toEqual(["1 -", "2 1", "3 2", "4 1"]);
  });

  test("finds a row by the keys that an earlier field gave it, and no longer by the old ones", async () => {
    const rename = `updatePlayer(key: { id: 4 }, data: { name: "z" })`;
    await refuse("NOT_FOUND", rename, `deletePlayer(key: { name: "d" })`);
    await mutate(
      `createTeam(data: { name: "green" })`,
      rename,
      `appendTeamPlayers(key: { name: "green" }, items: [{ connect: { name: "z" } }])`,
    );
    expect(await players()).toEqual(["1 1", "2 1", "3 2", "4 100"]);
  });

  test("reports no success and stores nothing when its second field fails", async () => {
    await refuse(
      "UNIQUE_VIOLATION",
      `createTeam(data: { name: "green" })`,
      `createTeam(data: { name: "red" })`,
      `createTeam(data: { name: "white" })`,
    );
    expect(await stored("SELECT name FROM team ORDER BY id")).toEqual(["red", "blue"]);
  });

  test("stores no children of an invalid parent, and no parent of an invalid child", async () => {
    await refuse(
      "CONSTRAINT_VIOLATION",
      `createTeam(data: { name: "", players: [{ create: { name: "e" } }] })`,
    );
    await refuse(
      "NOT_FOUND",
      `createTeam(data: { name: "x", players: [{ create: { name: "e" } }, { connect: { id: 9 } }] })`,
    );
    expect(await players()).toEqual(SEEDED);
    expect(await stored("SELECT count(*) FROM team")).toEqual(["2"]);
  });

  test("rolls back when a deferred constraint fails at the commit", async () => {
    await refuse(
      "UNIQUE_VIOLATION",
      `replaceTeamPlayers(key: { id: 1 }, items: [])`,
      `createSponsor(data: { code: "s" })`,
    );
    expect(await players()).toEqual(SEEDED);
  });
});

describe("append", () => {
  test("draws ids in item order, whichever columns the items give", async () => {
    await mutate(`appendTeamPlayers(key: { id: 2 }, items: [
      { create: { name: "z" } }, { create: { name: "y", score: 1 } }, { connectOrCreate: { name: "x" } },
      { create: { name: "w", score: 2, medals: [{ create: {} }] } }])`);
    expect(await stored("SELECT id, name FROM player WHERE id >= 100 ORDER BY id")).toEqual([
      "100 z",
      "101 y",
      "102 x",
      "103 w",
    ]);
  });

  test("updates a member, and counts an item named twice at its first mention", async () => {
    await mutate(`appendTeamPlayers(key: { id: 1 }, items: [
      { connect: { id: 1 }, update: { score: 8 } }, { connect: { name: "a" }, update: { score: 9 } }])`);
    expect(await stored("SELECT team_id, score FROM player WHERE id = 1")).toEqual(["1 8"]);
  });

  test("runs an update after linking", async () => {
    await mutate(`appendTeamPlayers(key: { id: 1 }, items: [{ connect: { id: 4 }, update: { teamId: 2 } }])`);
    expect(await players()).toEqual(["1 1", "2 1", "3 2", "4 2"]);
  });

  test("moves another owner's item with its columns and children", async () => {
    await mutate(`appendTeamPlayers(key: { id: 1 }, items: ${connect(3)})`);
    expect(await stored("SELECT p.id, score, team_id FROM player p JOIN medal ON player_id = p.id")).toEqual([
      "3 7 1",
    ]);
  });

  test.each([
    ["NOT_FOUND", `{ connect: { id: 9 } }`],
    ["NOT_FOUND", `{ connect: { id: 4, name: "a" } }`],
    ["BAD_USER_INPUT", `{ connect: {} }`],
    ["BAD_USER_INPUT", `{ connect: { id: 4 }, create: { name: "e" } }`],
    ["BAD_USER_INPUT", `{ create: { name: "e", teamId: 2 } }`],
  ])("gives %s for %s", async (code, item) => {
    await refuse(code, `appendTeamPlayers(key: { id: 1 }, items: [${item}])`);
    expect(await players()).toEqual(SEEDED);
  });
});

describe("remove and replace", () => {
  test("remove ignores a non-member and a key that matches no row", async () => {
    await mutate(`removeTeamPlayers(key: { id: 1 }, items: ${keys(3, 9, 2, 2)})`);
    expect(await players()).toEqual(["1 1", "2 -", "3 2", "4 -"]);
  });

  test("replace does not write the members that stay", async () => {
    const version = () => stored("SELECT ctid FROM player WHERE id = 2");
    const before = await version();
    await mutate(`replaceTeamPlayers(key: { id: 1 }, items: ${connect(4, 2)})`);
    expect(await players()).toEqual(["1 -", "2 1", "3 2", "4 1"]);
    expect(await version()).toEqual(before);
  });

  test("a list with no position comes back in key order", async () => {
    expect(
      await mutate(`a: replaceTeamPlayers(key: { id: 1 }, items: ${connect(4, 1, 3)}) ${PLAYERS}`),
    ).toEqual({
      a: { team: { players: nodes(1, 3, 4) } },
    });
  });

  test("an empty list clears, and an omitted one changes nothing", async () => {
    await mutate(
      `updateTeam(key: { id: 1 }, data: { name: "pink", players: {} })`,
      `updateTeam(key: { id: 2 }, data: { players: { replace: [] } })`,
    );
    expect(await players()).toEqual(["1 1", "2 1", "3 -", "4 -"]);
  });

  test("replace stands alone in an edit", async () => {
    await refuse(
      "BAD_USER_INPUT",
      `updateTeam(key: { id: 1 }, data: { players: { replace: [], append: ${connect(4)} } })`,
    );
  });

  test("remove comes before append, whatever the order of the keys", async () => {
    await mutate(
      `updateTeam(key: { id: 1 }, data: { players: { append: ${connect(1)}, remove: ${keys(1, 2)} } })`,
    );
    expect(await players()).toEqual(["1 1", "2 -", "3 2", "4 -"]);
  });

  test("columns come before collections, whatever the order of the keys", async () => {
    await mutate(`updateTeam(key: { id: 1 }, data: {
      players: { append: [{ connect: { id: 4 }, update: { team: { connect: { name: "pink" } } } }] }, name: "pink" })`);
    expect(await players()).toEqual(["1 1", "2 1", "3 2", "4 1"]);
  });
});

describe("the two ends", () => {
  test.each([
    `appendTeamPlayers(key: { id: 1 }, items: ${connect(4)})`,
    `updateTeam(key: { id: 1 }, data: { players: { append: ${connect(4)} } })`,
    `updatePlayer(key: { id: 4 }, data: { team: { connect: { name: "red" } } })`,
    `updatePlayer(key: { id: 4 }, data: { teamId: 1 })`,
  ])("%s makes the same link", async (field) => {
    expect(await mutate(`a: ${field} { changes { kind entity key relation item } }`)).toEqual({
      a: {
        changes: [{ kind: "APPEND", entity: "Team", key: { id: 1 }, relation: "players", item: { id: 4 } }],
      },
    });
    expect(await players()).toEqual(["1 1", "2 1", "3 2", "4 1"]);
  });

  test("a to-one is given as an item or as a column that matches a row, not both", async () => {
    await refuse(
      "BAD_USER_INPUT",
      `updatePlayer(key: { id: 4 }, data: { teamId: 1, team: { connect: { id: 1 } } })`,
    );
    await refuse("NOT_FOUND", `updatePlayer(key: { id: 4 }, data: { teamId: 9 })`);
    await refuse("NOT_FOUND", `createSponsor(data: { teamId: 9 })`);
    await refuse("REQUIRED_RELATION", `createMedal(data: {})`);
  });
});

describe("connectOrCreate", () => {
  const append = (items: string) => `appendTeamPlayers(key: { id: 2 }, items: [${items}])`;

  test("links the row that any key finds, and ignores the other values", async () => {
    await mutate(append(`{ connectOrCreate: { name: "new", email: "a@x", score: 1 } }`));
    expect(await stored("SELECT name, score FROM player WHERE team_id = 2 ORDER BY id")).toEqual([
      "a 5",
      "c 7",
    ]);
  });

  test("gives CONFLICT when two keys find different rows", async () => {
    await refuse("CONFLICT", append(`{ connectOrCreate: { name: "b", email: "a@x" } }`));
  });

  test("makes one row for a key that is named twice, and upserts with update", async () => {
    await mutate(
      append(`{ connectOrCreate: { name: "e" }, update: { score: 1 } }, { connectOrCreate: { name: "e" } },
        { connectOrCreate: { name: "c" }, update: { score: 2 } }`),
    );
    expect(await stored("SELECT id, name, score FROM player WHERE team_id = 2 ORDER BY id")).toEqual([
      "3 c 2",
      "100 e 1",
    ]);
  });
});

test("a nested input finds a row that an earlier item made", async () => {
  await mutate(`appendTeamPlayers(key: { id: 2 }, items: [
    { create: { name: "e" } }, { connect: { name: "e" }, update: { score: 1 } },
    { connect: { id: 1 }, update: { team: { create: { name: "green" } } } },
    { connect: { id: 2 }, update: { team: { connect: { name: "green" } } } }])`);
  expect(await players()).toEqual(["1 100", "2 100", "3 2", "4 -", "100 2"]);
});

describe("one-to-one", () => {
  test.each([
    `updatePlayer(key: { id: 1 }, data: { locker: { connect: { id: 2 } } })`,
    `updateLocker(key: { id: 2 }, data: { player: { connect: { id: 1 } } })`,
    `updateLocker(key: { id: 2 }, data: { playerId: 1 })`,
  ])("%s moves the item and detaches the holder", async (field) => {
    await mutate(field);
    expect(await lockers()).toEqual(["1 -", "2 1", "3 -"]);
  });

  test("a new item takes the slot, and null empties it", async () => {
    await mutate(
      `updatePlayer(key: { id: 1 }, data: { locker: { create: {} } })`,
      `updatePlayer(key: { id: 2 }, data: { locker: null })`,
    );
    expect(await lockers()).toEqual(["1 -", "2 -", "3 -", "100 1"]);
  });

  test("two owners swap their items in one field", async () => {
    await mutate(`appendTeamPlayers(key: { id: 1 }, items: [
      { connect: { id: 1 }, update: { locker: { connect: { id: 2 } } } },
      { connect: { id: 2 }, update: { locker: { connect: { id: 1 } } } }])`);
    expect(await lockers()).toEqual(["1 2", "2 1", "3 -"]);
  });
});

test("replace leaves the rows that nothing else mentions to their own owners", async () => {
  await app.run("INSERT INTO player (name, team_id) SELECT 'p' || n, 2 FROM generate_series(1, 150) n");
  await mutate(`replaceTeamPlayers(key: { id: 1 }, items: ${connect(100)})`);
  expect(await stored("SELECT team_id, count(*) FROM player GROUP BY 1 ORDER BY 1")).toEqual([
    "1 1",
    "2 150",
    "- 3",
  ]);
});
