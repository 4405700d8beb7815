import { connect, ID, keys, nodes, useSeeded } from "../seeded";

const { app, mutate, refuse, stored } = useSeeded({
  tables: `
    CREATE TABLE album (${ID});
    CREATE TABLE artist (${ID}, name text UNIQUE);
    CREATE TABLE credit (album_id int REFERENCES album, artist_id int REFERENCES artist,
      role text NOT NULL DEFAULT 'guest', PRIMARY KEY (album_id, artist_id));
    CREATE TABLE genre (${ID}, name text NOT NULL UNIQUE);
    CREATE TABLE album_genre (album_id int REFERENCES album, genre_id int REFERENCES genre, PRIMARY KEY (album_id, genre_id));
    CREATE TABLE shop (${ID});
    CREATE TABLE offer (${ID}, album_id int NOT NULL REFERENCES album, shop_id int NOT NULL REFERENCES shop, price int, UNIQUE (album_id, shop_id));
    CREATE TABLE sale (${ID}, offer_id int NOT NULL REFERENCES offer);
    CREATE TABLE follow (follower_id int REFERENCES artist, idol_id int REFERENCES artist, PRIMARY KEY (follower_id, idol_id));
    CREATE TABLE shop_genre (shop_id int REFERENCES shop, genre_id int REFERENCES genre);`,
  seed: `
    INSERT INTO album VALUES (1), (2); INSERT INTO artist VALUES (1, 'a'), (2, 'b'), (3, 'c');
    INSERT INTO credit VALUES (1, 1, 'lead'), (1, 2, 'bass');
    INSERT INTO genre VALUES (1, 'jazz'), (2, 'folk'); INSERT INTO album_genre VALUES (1, 1), (2, 1);
    INSERT INTO shop VALUES (1), (2); INSERT INTO offer VALUES (1, 1, 1, 10), (2, 1, 2, 20); INSERT INTO sale VALUES (1, 2);
    INSERT INTO shop_genre VALUES (1, 1), (1, 1);`,
});

const credits = () => stored("SELECT * FROM credit ORDER BY 1, 2");
const genres = () => stored("SELECT * FROM album_genre ORDER BY 1, 2");
const offers = () => stored("SELECT * FROM offer ORDER BY id");

describe("a plain junction", () => {
  test("takes one link from both ends, once", async () => {
    await mutate(
      `appendAlbumGenres(key: { id: 1 }, items: ${connect(2, 1)})`,
      `appendGenreAlbums(key: { id: 2 }, items: ${connect(1, 2)})`,
    );
    expect(await genres()).toEqual(["1 1", "1 2", "2 1", "2 2"]);
  });

  test("loses only the links that are named, and no item", async () => {
    await mutate(
      `updateAlbum(key: { id: 1 }, data: { genres: { replace: [] } })`,
      `updateAlbum(key: { id: 2 }, data: {})`,
    );
    expect(await genres()).toEqual(["2 1"]);
    expect(await stored("SELECT id FROM genre ORDER BY id")).toEqual(["1", "2"]);
  });

  test("keeps a link that one input removes and finds again, whatever the order of its keys", async () => {
    await mutate(`updateAlbum(key: { id: 1 }, data: { genres: {
      append: [{ connectOrCreate: { name: "jazz" } }, { connectOrCreate: { name: "soul" } }], remove: [{ name: "jazz" }] } })`);
    expect(await genres()).toEqual(["1 1", "1 100", "2 1"]);
  });

  test("makes no revision when a later field puts a link back", async () => {
    const response = await app.send(`mutation {
      a: removeAlbumGenres(key: { id: 1 }, items: ${keys(1)}) { album { genres { nodes { id } } } }
      b: appendGenreAlbums(key: { id: 1 }, items: ${connect(1)}) { genre { albums { nodes { id } } } } }`);
    expect(response).toEqual({
      data: { a: { album: { genres: nodes() } }, b: { genre: { albums: nodes(1, 2) } } },
    });
  });

  test("refuses an item that does not exist", async () => {
    await refuse("NOT_FOUND", `appendAlbumGenres(key: { id: 1 }, items: ${connect(2, 9)})`);
    await refuse(
      "NOT_FOUND",
      `appendAlbumGenres(key: { id: 1 }, items: ${connect(9)})`,
      `removeAlbumGenres(key: { id: 1 }, items: ${keys(9)})`,
    );
    expect(await genres()).toEqual(["1 1", "2 1"]);
  });

  test("keeps the direction of a link from a table to itself", async () => {
    const both = "{ artist { idols { nodes { id } } followers { nodes { id } } } }";
    expect(
      await mutate(
        `a: appendArtistIdols(key: { id: 1 }, items: ${connect(2)}) ${both}`,
        `b: removeArtistIdols(key: { id: 2 }, items: ${keys(1)}) ${both}`,
      ),
    ).toEqual({
      a: { artist: { idols: nodes(2), followers: nodes() } },
      b: { artist: { idols: nodes(), followers: nodes(1) } },
    });
    await mutate(`removeArtistFollowers(key: { id: 2 }, items: ${keys(1)})`);
    expect(await stored("SELECT * FROM follow")).toEqual([]);
  });

  test("with no key treats duplicate rows as one link", async () => {
    await mutate(
      `replaceShopGenres(key: { id: 1 }, items: ${connect(2)})`,
      `appendShopGenres(key: { id: 1 }, items: ${connect(2)})`,
    );
    expect(await stored("SELECT * FROM shop_genre")).toEqual(["1 2"]);
  });
});

describe("a junction with its own columns", () => {
  test("replace drops, adds, and keeps the link values of the rest", async () => {
    await mutate(`replaceAlbumArtists(key: { id: 1 }, items: ${connect(3, 1)})`);
    expect(await credits()).toEqual(["1 1 lead", "1 3 guest"]);
  });

  test("append applies link values to a member, from either end", async () => {
    await mutate(
      `appendArtistAlbums(key: { id: 2 }, items: [{ connect: { id: 1 }, link: { role: "drums" } }])`,
    );
    expect(await credits()).toEqual(["1 1 lead", "1 2 drums"]);
  });

  test("a link that is removed and appended again has default values", async () => {
    await mutate(
      `updateAlbum(key: { id: 1 }, data: { artists: { remove: ${keys(1)}, append: ${connect(1)} } })`,
    );
    expect(await credits()).toEqual(["1 1 guest", "1 2 bass"]);
  });

  test.each([
    `createCredit(data: { albumId: 2, artistId: 3, role: "x" })`,
    `createCredit(data: { album: { connect: { id: 2 } }, artist: { connect: { name: "c" } }, role: "x" })`,
    `appendAlbumCredits(key: { id: 2 }, items: [{ create: { artistId: 3, role: "x" } }])`,
    `appendArtistAlbums(key: { id: 3 }, items: [{ connect: { id: 2 }, link: { role: "x" } }])`,
  ])("%s makes the link, and no other change", async (field) => {
    expect(await mutate(`a: ${field} { changes { kind entity key relation item after } }`)).toEqual({
      a: {
        changes: [
          {
            kind: "APPEND",
            entity: "Album",
            key: { id: 2 },
            relation: "artists",
            item: { id: 3 },
            after: { role: "x" },
          },
        ],
      },
    });
    expect(await credits()).toEqual(["1 1 lead", "1 2 bass", "2 3 x"]);
  });

  test("one input that names a link through both views writes one row", async () => {
    await mutate(
      `createAlbum(data: { artists: ${connect(3)}, credits: [{ connectOrCreate: { artistId: 3 }, update: { role: "x" } }] })`,
    );
    expect(await credits()).toEqual(["1 1 lead", "1 2 bass", "100 3 x"]);
  });

  test("its entity is deleted when it leaves either parent's collection", async () => {
    await mutate(
      `removeAlbumCredits(key: { id: 1 }, items: [{ artistId: 1 }])`,
      `replaceArtistCredits(key: { id: 2 }, items: [])`,
    );
    expect(await credits()).toEqual([]);
  });

  test("its entity moves to another parent with its values", async () => {
    await mutate(`appendAlbumCredits(key: { id: 2 }, items: [{ connect: { albumId: 1, artistId: 2 } }])`);
    expect(await credits()).toEqual(["1 1 lead", "2 2 bass"]);
  });

  test("a row is replaced by a new one that holds the same pair", async () => {
    await mutate(
      `replaceAlbumOffers(key: { id: 1 }, items: [{ create: { shopId: 1, price: 11 } }, { connect: { id: 2 } }])`,
    );
    expect(await offers()).toEqual(["2 1 2 20", "100 1 1 11"]);
  });

  test("a replace with new rows for the same primary keys stores the new values", async () => {
    await mutate(
      `replaceAlbumCredits(key: { id: 1 }, items: [{ create: { artistId: 1 } }, { create: { artist: { connect: { id: 2 } }, role: "x" } }])`,
    );
    expect(await credits()).toEqual(["1 1 guest", "1 2 x"]);
  });

  test("a second row for a pair is refused", async () => {
    await refuse("UNIQUE_VIOLATION", `createOffer(data: { albumId: 1, shopId: 1 })`);
  });

  test("a link stays while a row refers to it", async () => {
    await refuse("STILL_REFERENCED", `removeAlbumShops(key: { id: 1 }, items: ${keys(1, 2)})`);
    expect(await offers()).toEqual(["1 1 1 10", "2 1 2 20"]);
  });
});
