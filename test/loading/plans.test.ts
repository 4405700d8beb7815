import { useApp } from "../support/app";
import { rowsScanned } from "../support/costs";

// Three albums hold nearly all tracks, and the first playlist holds only late ones: both mislead the planner.
const app = useApp({
  sql: `
    CREATE TABLE album (id int PRIMARY KEY);
    CREATE TABLE track (id int PRIMARY KEY, album_id int, single_id int);
    CREATE TABLE playlist (id int PRIMARY KEY);
    CREATE TABLE playlist_track (playlist_id int, track_id int, PRIMARY KEY (playlist_id, track_id));
    INSERT INTO album SELECT generate_series(1, 50);
    INSERT INTO track SELECT n, CASE WHEN n < 29990 THEN 48 + n % 3 ELSE 1 END, 1 + n % 50 FROM generate_series(1, 30000) n;
    INSERT INTO playlist VALUES (1), (2);
    INSERT INTO playlist_track SELECT 1, generate_series(10000, 30000);
    ALTER TABLE track ADD FOREIGN KEY (album_id) REFERENCES album, ADD FOREIGN KEY (single_id) REFERENCES album;
    ALTER TABLE playlist_track ADD FOREIGN KEY (playlist_id) REFERENCES playlist, ADD FOREIGN KEY (track_id) REFERENCES track;
    CREATE INDEX ON track (album_id);
    ANALYZE;`,
  config: {
    rules: {
      Album: {
        views: {
          lastTrack: { relation: "tracks", single: true, orderBy: [{ id: "DESC" }] },
          lastSingle: { relation: "tracksBySingle", single: true, orderBy: [{ id: "DESC" }] },
        },
      },
    },
  },
});

const rowsScannedBy = (query: string) => rowsScanned(app, query);

test("pages of small collections do not read the large ones in the same table", async () => {
  expect(
    await rowsScannedBy("{ albums(first: 40) { nodes { tracks(first: 5) { nodes { id } } } } }"),
  ).toBeLessThan(200);
});

test("a foreign key with no index is scanned once, not once for each parent", async () => {
  const page = "tracksBySingle(first: 5) { nodes { id } totalCount }";
  expect(await rowsScannedBy(`{ albums { nodes { ${page} } } }`)).toBeLessThan(61_000);
});

test.each(["playlist(key: {id: 1}) { PAGE }", "playlists { nodes { PAGE } }"])(
  "a page of a large many-to-many costs its size, wherever it starts: %s",
  async (outer) => {
    const { playlist } = await app.ok(
      "{ playlist(key: {id: 1}) { tracks(last: 50) { pageInfo { startCursor } } } }",
    );
    for (const after of [null, playlist.tracks.pageInfo.startCursor]) {
      const page = `tracks(first: 10, after: ${JSON.stringify(after)}) { nodes { id } }`;
      expect(await rowsScannedBy(`{ ${outer.replace("PAGE", page)} }`)).toBeLessThan(100);
    }
  },
);

test.each([
  "nodes { tracks { aggregate { max { albumId } } } }",
  "nodes { tracks { groups(by: {field: singleId}) { count } } }",
  "nodes { tracks { aggregate { count sum { singleId } } } }",
  "nodes { lastTrack { id } }",
])("%s reads only the collections that are asked about", async (selection) => {
  expect(await rowsScannedBy(`{ albums(first: 40) { ${selection} } }`)).toBeLessThan(200);
});

test.each([
  "where: {id: {lte: 40}, lastTrack: {}}",
  "where: {id: {lte: 40}}, orderBy: {tracks: {count: ASC}}",
  "where: {id: {lte: 40}}, orderBy: {lastTrack: {id: ASC}}",
])("so does %s", async (args) => {
  expect(await rowsScannedBy(`{ albums(${args}) { nodes { id } } }`)).toBeLessThan(200);
});

test.each([
  "albums { nodes { tracksBySingle { aggregate { count } } } }",
  "albums { nodes { tracksBySingle { groups(by: {field: albumId}) { count } } } }",
  "albums(orderBy: {tracksBySingle: {count: ASC}}) { nodes { id } }",
  "albums(orderBy: {lastSingle: {id: ASC}}) { nodes { id } }",
  "albums(where: {lastSingle: {id: {gt: 5}}}) { nodes { id } }",
  "albums(where: {not: {lastSingle: {id: {gt: 5}}}}) { nodes { id } }",
  "albums(where: {or: [{id: {eq: 1}}, {lastSingle: {id: {gt: 5}}}]}) { nodes { id } }",
])("with no index, %s scans the items once", async (query) => {
  expect(await rowsScannedBy(`{ ${query} }`)).toBeLessThan(31_000);
});
