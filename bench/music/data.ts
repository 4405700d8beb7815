/** The size of a small music store. */
export const STORE_TRACKS = 3503;

const ARTISTS = 275;
const ALBUMS = 347;
const GENRES = 25;

/** Tables that no workload writes to once it has made its own playlist or invoice. */
export const CATALOGUE_TABLES = ["artist", "album", "genre", "track"];

/** The schema and its rows, the same on every run. Every foreign key has an index. */
export function musicStore(tracks: number): string {
  return `
    CREATE TABLE artist (id serial PRIMARY KEY, name text NOT NULL);
    CREATE TABLE genre (id serial PRIMARY KEY, name text NOT NULL);
    CREATE TABLE album (id serial PRIMARY KEY, title text NOT NULL, artist_id int NOT NULL REFERENCES artist);
    CREATE TABLE track (
      id serial PRIMARY KEY,
      name text NOT NULL,
      album_id int REFERENCES album,
      genre_id int REFERENCES genre,
      composer text,
      milliseconds int NOT NULL,
      bytes int,
      unit_price numeric(10, 2) NOT NULL
    );
    CREATE TABLE playlist (id serial PRIMARY KEY, name text NOT NULL);
    CREATE TABLE playlist_track (
      playlist_id int REFERENCES playlist,
      track_id int REFERENCES track,
      PRIMARY KEY (playlist_id, track_id)
    );
    CREATE TABLE invoice (id serial PRIMARY KEY, customer text NOT NULL, issued_on date NOT NULL);
    CREATE TABLE invoice_line (
      id serial PRIMARY KEY,
      invoice_id int NOT NULL REFERENCES invoice,
      track_id int NOT NULL REFERENCES track,
      unit_price numeric(10, 2) NOT NULL,
      quantity int NOT NULL
    );

    INSERT INTO artist (name) SELECT 'Artist ' || left(md5(n::text), 12) FROM generate_series(1, ${ARTISTS}) n;
    INSERT INTO genre (name) SELECT 'Genre ' || n FROM generate_series(1, ${GENRES}) n;
    INSERT INTO album (title, artist_id)
      SELECT 'Album ' || left(md5(n::text), 16), 1 + (n - 1) % ${ARTISTS} FROM generate_series(1, ${ALBUMS}) n;
    INSERT INTO track (name, album_id, genre_id, composer, milliseconds, bytes, unit_price)
      SELECT 'Track ' || left(md5(n::text), 12), 1 + (n - 1) / 10 % ${ALBUMS},
             CASE WHEN n % 50 > 0 THEN 1 + n * 7 % ${GENRES} END, 'Composer ' || left(md5(n::text), 20),
             120000 + n * 7919 % 240000, 4000000 + n * 4099 % 6000000, 0.99 + n % 2
      FROM generate_series(1, ${tracks}) n;
    INSERT INTO playlist (name) SELECT 'Playlist ' || n FROM generate_series(1, 18) n;
    INSERT INTO playlist_track SELECT 1 + n % 18, 1 + n % ${STORE_TRACKS} FROM generate_series(1, 5400) n;
    INSERT INTO invoice (customer, issued_on)
      SELECT 'Customer ' || n % 59, date '2020-01-01' + n FROM generate_series(1, 412) n;
    INSERT INTO invoice_line (invoice_id, track_id, unit_price, quantity)
      SELECT 1 + n % 412, 1 + n * 13 % ${STORE_TRACKS}, 0.99, 1 FROM generate_series(1, 2240) n;

    CREATE INDEX ON album (artist_id);
    CREATE INDEX ON track (album_id);
    CREATE INDEX ON track (genre_id);
    CREATE INDEX ON playlist_track (track_id);
    CREATE INDEX ON invoice_line (invoice_id);
    CREATE INDEX ON invoice_line (track_id);`;
}

/** All that Relata is told about the store; it reflects the rest. */
export const MUSIC_RULES = { Invoice: { relations: { invoiceLines: { orphans: "delete" } } } };
