import type { Database } from "../harness/postgres";
import { READ_ARTISTS } from "./documents";
import { Invoice } from "./invoice";
import { Playlist } from "./playlist";
import type { Workload } from "./workload";

/** Appends one track and removes another, by turns. */
export async function editOneTrack(database: Database, size: number): Promise<Workload> {
  const playlist = await Playlist.create(database, size);
  return {
    next: () => (playlist.size === size ? playlist.append(1) : playlist.remove(1)),
    checkState: () => playlist.checkState(),
  };
}

export async function replaceTracks(database: Database, size: number): Promise<Workload> {
  const playlist = await Playlist.create(database, size);
  return { next: () => playlist.replaceHalf(), checkState: () => playlist.checkState() };
}

export async function replaceLines(database: Database, size: number): Promise<Workload> {
  const invoice = await Invoice.create(database);
  return { next: () => invoice.replaceLines(size), checkState: () => invoice.checkState() };
}

/** The answer is worked out here, in SQL that no contender uses. */
export async function readArtists(database: Database, first: number): Promise<Workload> {
  const nodes = await database.rows(
    `SELECT id, name, (
       SELECT json_build_object('nodes', coalesce(json_agg(albums ORDER BY id), '[]')) FROM (
         SELECT id, title, (
           SELECT json_build_object('nodes', coalesce(json_agg(tracks ORDER BY id), '[]')) FROM (
             SELECT track.id, track.name, milliseconds, unit_price::text AS "unitPrice", genre
             FROM track LEFT JOIN genre ON genre.id = genre_id WHERE album_id = album.id
           ) AS tracks
         ) AS tracks FROM album WHERE artist_id = artist.id
       ) AS albums
     ) AS albums FROM artist ORDER BY id LIMIT $1`,
    [first],
  );
  const request = { query: READ_ARTISTS, variables: { first } };
  return {
    next: () => ({ request, data: { artists: { nodes } }, writes: false }),
    checkState: () => Promise.resolve(),
  };
}
