import { gzipSync } from "node:zlib";
import { range } from "../harness/numbers";

export const LARGE_SCHEMA = `
  CREATE TABLE file (id int PRIMARY KEY, body text, data int[]);
  INSERT INTO file (id, body) SELECT n, repeat('x', 10000000) FROM generate_series(1, 60) n;
  INSERT INTO file (id, body) SELECT n, repeat('x', 9999990) || chr(128512) FROM generate_series(101, 110) n;
  INSERT INTO file (id, body) SELECT n, repeat(chr(1), 10000000) FROM generate_series(201, 209) n;
  INSERT INTO file (id, body) VALUES (300, repeat('x', 300000000) || chr(128512));
  INSERT INTO file (id, data) SELECT 400, array_fill(1, '{500000}');
  CREATE TABLE album (id serial PRIMARY KEY);
  CREATE TABLE track (id serial PRIMARY KEY, album_id int NOT NULL REFERENCES album ON DELETE CASCADE, name text);
  CREATE INDEX ON track (album_id);
  INSERT INTO album SELECT FROM generate_series(1, 242);
  INSERT INTO track (album_id, name) SELECT a, 'Track ' || n FROM generate_series(1, 240) a, generate_series(1, 1000) n;
  INSERT INTO track (album_id, name) SELECT 241, 'Track ' || n FROM generate_series(1, 99000) n;
  ANALYZE`;

/** Within the limits on what may be sent. One that `fits` must be answered when it is alone. */
export interface LargeRequest {
  readonly name: string;
  readonly fits: boolean;
  readonly body: Buffer;
  readonly headers?: Readonly<Record<string, string>>;
}

const json = (query: string, variables?: object): Buffer => Buffer.from(JSON.stringify({ query, variables }));
const files = (from: number, first: number): Buffer =>
  json(`{ files(where: {id: {gte: ${from}}}, first: ${first}) { nodes { body } } }`);
const dryRun = (field: string, definitions = ""): string =>
  `mutation ${definitions} @dryRun { ${field} { __typename } }`;

export function largeRequests(): LargeRequest[] {
  const items = range(99_000).map((n) => ({ create: { name: `Track ${n}` } }));
  const inline = items.map(({ create }) => `{create: {name: "${create.name}"}}`).join();
  const append = "appendAlbumTracks(key: {id: 242}, items: $items)";
  const update = "mutation ($data: FileUpdate!) { updateFile(key: {id: 60}, data: $data) { __typename } }";
  const text = json(update, { data: { body: "y".repeat(16_000_000) } });
  const aliases = range(300).map((n) => `a${n}: data`);
  return [
    { name: "A response of 80 MB", fits: true, body: files(1, 8) },
    { name: "A response of 40 MB, with emoji", fits: true, body: files(101, 4) },
    {
      name: "A response of 240,000 objects",
      fits: true,
      body: json("{ albums(first: 240) { nodes { tracks(first: 1000) { nodes { id name } } } } }"),
    },
    {
      name: "A response of 50,000 values that wait",
      fits: true,
      body: json("{ albums(first: 50) { nodes { tracks(first: 1000) { nodes { _revision } } } } }"),
    },
    {
      name: "99,000 new rows",
      fits: true,
      body: json(dryRun(append, "($items: [AlbumTracksItem!]!)"), { items }),
    },
    {
      name: "99,000 new rows, inline",
      fits: true,
      body: json(dryRun(append.replace("$items", `[${inline}]`))),
    },
    { name: "A deletion of 99,000 rows", fits: true, body: json(dryRun("deleteAlbum(key: {id: 241})")) },
    { name: "A value of 16 MB", fits: true, body: text },
    {
      name: "The same, compressed",
      fits: true,
      body: gzipSync(text),
      headers: { "content-encoding": "gzip" },
    },
    { name: "A page of 600 MB", fits: false, body: files(1, 60) },
    { name: "One row of 300 MB", fits: false, body: files(300, 1) },
    { name: "90 MB that JSON must escape", fits: false, body: files(201, 9) },
    {
      name: "An array under 300 aliases",
      fits: false,
      body: json(`{ file(key: {id: 400}) { ${aliases.join()} } }`),
    },
  ];
}
