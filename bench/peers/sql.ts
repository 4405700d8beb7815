// The floor. Each write is a single prepared statement, which is a transaction by itself.
import { Pool } from "pg";
import { theOnly, type Artist, type Connect, type Invoice, type Playlist, type Track } from "./store";

const STATEMENTS = {
  appendTracks: `
    WITH owner AS (SELECT id, name FROM playlist WHERE id = $1),
    added AS (
      INSERT INTO playlist_track SELECT id, unnest($2::int[]) FROM owner ON CONFLICT DO NOTHING
    )
    SELECT * FROM owner`,
  removeTracks: `
    WITH removed AS (DELETE FROM playlist_track WHERE playlist_id = $1 AND track_id = ANY($2::int[]))
    SELECT id, name FROM playlist WHERE id = $1`,
  replaceTracks: `
    WITH owner AS (SELECT id, name FROM playlist WHERE id = $1),
    stored AS (SELECT track_id FROM playlist_track WHERE playlist_id = $1),
    removed AS (
      DELETE FROM playlist_track
      WHERE playlist_id = $1 AND track_id = ANY(ARRAY(TABLE stored EXCEPT SELECT unnest($2::int[])))
    ),
    added AS (
      INSERT INTO playlist_track
      SELECT id, track_id FROM owner, (SELECT unnest($2::int[]) AS track_id EXCEPT TABLE stored) AS missing
    )
    SELECT * FROM owner`,
  replaceLines: `
    WITH owner AS (SELECT id FROM invoice WHERE id = $1),
    removed AS (DELETE FROM invoice_line WHERE invoice_id = $1),
    added AS (
      INSERT INTO invoice_line (invoice_id, track_id, unit_price, quantity)
      SELECT id, line.* FROM owner, unnest($2::int[], $3::numeric[], $4::int[]) AS line
      RETURNING track_id AS "trackId", unit_price::text AS "unitPrice", quantity
    )
    SELECT id, (SELECT coalesce(json_agg(added), '[]') FROM added) AS lines FROM owner`,
  trackCount: `SELECT count(*)::int FROM playlist_track WHERE playlist_id = $1`,
  artists: `
    SELECT artist.id AS "artistId", artist.name AS artist, album.id AS "albumId", title, track.id, track.name,
           milliseconds, unit_price AS "unitPrice", genre_id AS "genreId", genre.name AS "genreName"
    FROM (SELECT * FROM artist ORDER BY id LIMIT $1) AS artist
    LEFT JOIN album ON artist_id = artist.id
    LEFT JOIN track ON album_id = album.id
    LEFT JOIN genre ON genre.id = genre_id
    ORDER BY artist.id, album.id, track.id`,
};

/** A track, with its artist, album and genre. An id is null where the outer join found nothing. */
interface Joined extends Track {
  artistId: number;
  artist: string;
  albumId: number | null;
  title: string;
  genreId: number | null;
  genreName: string;
}

export const connect: Connect = (settings) => {
  const pool = new Pool(settings);

  async function all<Row>(name: keyof typeof STATEMENTS, ...values: unknown[]): Promise<Row[]> {
    return (await pool.query({ name, text: STATEMENTS[name], values })).rows as Row[];
  }

  async function one<Row>(name: keyof typeof STATEMENTS, ...values: unknown[]): Promise<Row> {
    return theOnly(await all<Row>(name, ...values));
  }

  return {
    appendTracks: (id, trackIds) => one<Playlist>("appendTracks", id, trackIds),
    removeTracks: (id, trackIds) => one<Playlist>("removeTracks", id, trackIds),
    replaceTracks: (id, trackIds) => one<Playlist>("replaceTracks", id, trackIds),
    replaceLines: (id, lines) =>
      one<Invoice>(
        "replaceLines",
        id,
        lines.map((line) => line.trackId),
        lines.map((line) => line.unitPrice),
        lines.map((line) => line.quantity),
      ),
    trackCount: async (id) => (await one<{ count: number }>("trackCount", id)).count,
    artists: async (first) => nest(await all<Joined>("artists", first)),
  };
};

function nest(rows: readonly Joined[]): Artist[] {
  const artists: Artist[] = [];
  for (const row of rows) {
    if (artists.at(-1)?.id !== row.artistId) artists.push({ id: row.artistId, name: row.artist, albums: [] });
    if (row.albumId === null) continue;
    const { albums } = artists[artists.length - 1];
    if (albums.at(-1)?.id !== row.albumId) albums.push({ id: row.albumId, title: row.title, tracks: [] });
    row.genre = row.genreId === null ? null : { id: row.genreId, name: row.genreName };
    if (row.id !== null) albums[albums.length - 1].tracks.push(row);
  }
  return artists;
}
