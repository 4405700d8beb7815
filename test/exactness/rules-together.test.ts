import { ChildEntity, Column, Entity, ManyToOne, PrimaryColumn, TableInheritance } from "typeorm";
import { useApp } from "../support/app";
import { changesOf, commit, mutation, revert } from "./support";

describe("totals", () => {
  const app = useApp({
    each: true,
    sql: `CREATE TABLE basket (id int PRIMARY KEY, cost int NOT NULL DEFAULT 0, gone timestamptz); INSERT INTO basket VALUES (1, 6), (2, 0);
      CREATE TABLE seller (id int PRIMARY KEY); INSERT INTO seller VALUES (1);
      CREATE TABLE item (id int PRIMARY KEY, basket_id int REFERENCES basket, seller_id int REFERENCES seller ON DELETE CASCADE,
        qty int, cost int GENERATED ALWAYS AS (qty * 3) STORED); INSERT INTO item VALUES (1, 1, 1, 2);`,
    config: {
      rules: {
        Basket: { softDelete: "gone", totals: { cost: { sum: "items", field: "cost" } } },
        Seller: { relations: { items: { onDelete: "database" } } },
      },
    },
  });
  const costs = () => app.column("SELECT cost FROM basket ORDER BY id");

  test("follow a computed column", async () => {
    await commit(app, "updateItem(key: {id: 1}, data: {qty: 4})");
    expect(await costs()).toEqual(["12", "0"]);
  });

  test("lose what a cascade that is left to the database deletes", async () => {
    expect(await changesOf(app, "deleteSeller(key: {id: 1})")).toEqual([
      "UPDATE Basket 1 cost=0",
      "DELETE Seller 1",
    ]);
  });

  test("are worked out anew for an owner that is restored", async () => {
    await commit(app, "deleteBasket(key: {id: 1})");
    await commit(app, "updateItem(key: {id: 1}, data: {basketId: 2})");
    await commit(app, "restoreBasket(key: {id: 1})");
    expect(await costs()).toEqual(["0", "6"]);
  });
});

describe("soft delete", () => {
  const app = useApp({
    each: true,
    sql: `CREATE TABLE band (id int PRIMARY KEY); INSERT INTO band VALUES (1), (2);
      CREATE TABLE player (id int PRIMARY KEY, gone timestamptz, reason text); INSERT INTO player VALUES (1);
      CREATE TABLE band_player (band_id int REFERENCES band, player_id int REFERENCES player, role text DEFAULT 'guest', gone timestamptz,
        PRIMARY KEY (band_id, player_id)); INSERT INTO band_player VALUES (1, 1, 'lead', now());
      CREATE TABLE genre (id serial PRIMARY KEY, name text NOT NULL UNIQUE, gone timestamptz);
      CREATE TABLE band_genre (band_id int REFERENCES band, genre_id int REFERENCES genre, PRIMARY KEY (band_id, genre_id));
      CREATE TABLE logo (id int PRIMARY KEY, band_id int UNIQUE REFERENCES band, gone timestamptz); INSERT INTO logo VALUES (1, 1);
      CREATE TABLE deal (id int PRIMARY KEY, band_id int NOT NULL UNIQUE REFERENCES band, gone timestamptz); INSERT INTO deal VALUES (1, 1);
      CREATE TABLE line (id serial PRIMARY KEY, band_id int NOT NULL REFERENCES band, kind text NOT NULL, number text NOT NULL UNIQUE,
        gone timestamptz, UNIQUE (band_id, kind)); INSERT INTO line (band_id, kind, number) VALUES (1, 'home', '1'), (1, 'fax', '2');`,
    config: {
      rules: {
        ...Object.fromEntries(
          ["BandPlayer", "Genre", "Logo", "Deal", "Line"].map((name) => [name, { softDelete: "gone" }]),
        ),
        Player: { softDelete: "gone", beforeDelete: ({ row }: any) => void (row.reason = "left") },
        Band: {
          relations: {
            genres: { orphans: "delete" },
            logo: { orphans: "delete" },
            deal: { orphans: "delete" },
            lines: { orphans: "delete", keyBy: "kind" },
          },
          proxies: {
            genreNames: { relation: "genres", field: "name" },
            numbers: { relation: "lines", field: "number" },
          },
        },
      },
    },
  });

  test.each([
    "appendBandPlayers(key: {id: 1}, items: [{connect: {id: 1}}])",
    "replaceBandPlayers(key: {id: 1}, items: [{connect: {id: 1}}])",
    "createBandPlayer(data: {bandId: 1, playerId: 1})",
  ])("%s makes a new link, with default values, where one was deleted", async (field) => {
    const links = () => app.rows("SELECT role, gone IS NULL FROM band_player");
    const revision = await commit(app, field);
    expect(await links()).toEqual([["guest", "t"]]);
    await app.ok(revert(revision));
    expect(await links()).toEqual([["lead", "f"]]);
  });

  test("what beforeDelete assigns is saved", async () => {
    await commit(app, "deletePlayer(key: {id: 1})");
    expect(await app.column("SELECT reason FROM player")).toEqual(["left"]);
  });

  test("a shared orphan is restored when its name is used again", async () => {
    for (const [id, names] of [
      [1, '"jazz"'],
      [1, ""],
      [2, '"jazz"'],
    ]) {
      await commit(app, `updateBand(key: {id: ${id}}, data: {genreNames: [${names}]})`);
    }
    expect(await app.rows("SELECT id, gone, band_id FROM genre JOIN band_genre ON genre_id = id")).toEqual([
      ["1", null, "2"],
    ]);
  });

  test("a row that was deleted with its links is not, since they would come back too", async () => {
    await commit(app, `updateBand(key: {id: 1}, data: {genreNames: ["jazz"]})`);
    await commit(app, "deleteGenre(key: {id: 1})");
    await app.fails("UNIQUE_VIOLATION", mutation(`updateBand(key: {id: 2}, data: {genreNames: ["jazz"]})`));
  });

  test("an owned one-to-one is replaced where its key can be cleared, and else the error names the remedy", async () => {
    await commit(app, "updateBand(key: {id: 1}, data: {logo: {create: {id: 2}}})");
    expect(await app.rows("SELECT band_id, gone IS NULL FROM logo ORDER BY id")).toEqual([
      [null, "f"],
      ["1", "t"],
    ]);
    const { message } = await app.fails(
      "UNIQUE_VIOLATION",
      mutation("updateBand(key: {id: 1}, data: {deal: {create: {id: 2}}})"),
    );
    expect(message).toContain("an index over live rows only");
  });

  test("a map finds an entry by its key alone", async () => {
    const set = (id: number, entries: string) =>
      `updateBand(key: {id: ${id}}, data: {numbers: [${entries}]})`;
    await commit(app, set(1, `{key: "home", value: "2"}, {key: "fax", value: "1"}`));
    await app.fails("UNIQUE_VIOLATION", mutation(set(2, `{key: "home", value: "1"}`)));
    await commit(app, set(1, ""));
    await commit(app, set(1, `{key: "fax", value: "3"}`));
    expect(await app.rows("SELECT id, kind, number FROM line WHERE gone IS NULL")).toEqual([
      ["2", "fax", "3"],
    ]);
  });
});

describe("hooks", () => {
  const causes: string[] = [];
  const note = ({ cause }: any) => void causes.push(cause.operation);
  const app = useApp({
    sql: `CREATE TABLE album (id int PRIMARY KEY, name text); INSERT INTO album VALUES (1, 'a');
      CREATE TABLE song (id int PRIMARY KEY, album_id int REFERENCES album, place int, number int GENERATED ALWAYS AS (place + 1) STORED);
      INSERT INTO song VALUES (1, 1, 0), (2, 1, 1); CREATE TABLE memo (id int PRIMARY KEY, text text);`,
    config: {
      rules: {
        Memo: { beforeCreate: note, beforeUpdate: note, beforeDelete: note },
        Album: { relations: { songs: { position: "place" } } },
      },
    },
  });

  test("row hooks are told of a revert, and do not switch its check off", async () => {
    const revisions = [await commit(app, "createMemo(data: {id: 1})")];
    for (const field of [`updateMemo(key: {id: 1}, data: {text: "a"})`, "deleteMemo(key: {id: 1})"]) {
      revisions.unshift(await commit(app, field));
    }
    await app.ok(revert(revisions[0]));
    await app.run("UPDATE memo SET text = 'theirs'");
    await app.fails("CONFLICT", revert(revisions[1]));
    await app.run("UPDATE memo SET text = 'a'");
    for (const revision of revisions.slice(1)) await app.ok(revert(revision));
    expect(causes).toEqual(["create", "update", "delete", "revert", "revert", "revert"]);
  });

  test("a move leaves the old position to inspect, and what is computed from it to asOf", async () => {
    const seen = await app.server.transaction(async (uow: any) => {
      const song = await uow.get("Song", { id: 2 });
      await uow.collection(await uow.get("Album", { id: 1 }), "songs").move(song, 0);
      await uow.flush();
      return [uow.inspect(song).fields.place, song.number];
    });
    expect(seen).toEqual([{ old: 1, new: 0, changed: true }, 1]);
    const { album } = await app.ok(
      `{ album(key: {id: 1}, asOf: {revision: "0"}) { songs { nodes { id number } } } }`,
    );
    expect(album.songs.nodes).toEqual([
      { id: 1, number: 1 },
      { id: 2, number: 2 },
    ]);
  });
});

describe("subtypes", () => {
  @Entity("staff")
  @TableInheritance({ column: { name: "type", type: "text" } })
  class Staff {
    @PrimaryColumn("int") id!: number;
  }
  @ChildEntity("manager")
  class Manager extends Staff {}
  @ChildEntity("director")
  class Director extends Manager {}
  @ChildEntity("engineer")
  class Engineer extends Staff {
    @Column("int", { default: 3 }) screens!: number;
  }
  @Entity("office")
  class Office {
    @PrimaryColumn("int") id!: number;
    @ManyToOne(() => Manager) head!: Manager;
  }
  const app = useApp({
    sql: `CREATE TABLE staff (id int PRIMARY KEY, type text NOT NULL, screens int DEFAULT 3);
      INSERT INTO staff VALUES (1, 'manager'), (2, 'director'), (3, 'engineer');
      CREATE TABLE office (id int PRIMARY KEY, "headId" int REFERENCES staff); INSERT INTO office VALUES (1);`,
    config: { entities: [Staff, Manager, Director, Engineer, Office] },
  });

  test("a subtype's own subtypes count as it, and others do not", async () => {
    expect(await app.server.transaction((uow) => uow.get(Manager, { id: 2 }))).toBeInstanceOf(Director);
    await commit(app, "updateOffice(key: {id: 1}, data: {head: {connect: {id: 2}}})");
    await app.fails(
      "BAD_USER_INPUT",
      mutation("updateOffice(key: {id: 1}, data: {head: {connect: {id: 3}}})"),
    );
    await expect(app.server.transaction((uow) => uow.findOrCreate(Manager, { id: 3 }))).rejects.toMatchObject(
      { code: "CONFLICT" },
    );
  });

  test("a copy leaves out what a default gave another subtype's column", async () => {
    const copy = await app.server.transaction(async (uow) =>
      uow.copy((await uow.get(Manager, { id: 1 }))!, { id: 9 }),
    );
    expect(copy).toBeInstanceOf(Manager);
  });
});
