// Drizzle with prepared statements throughout, and one relational query for the read.
import { and, count, eq, relations, sql, type SQL } from "drizzle-orm";
import { drizzle } from "drizzle-orm/node-postgres";
import { integer, numeric, pgTable, serial, text } from "drizzle-orm/pg-core";
import { Pool } from "pg";
import { theOnly, type Connect } from "./store";

const artists = pgTable("artist", { id: serial(), name: text().notNull() });
const albums = pgTable("album", { id: serial(), title: text().notNull(), artistId: integer() });
const genres = pgTable("genre", { id: serial(), name: text().notNull() });
const tracks = pgTable("track", {
  id: serial(),
  name: text().notNull(),
  milliseconds: integer().notNull(),
  unitPrice: numeric().notNull(),
  albumId: integer(),
  genreId: integer(),
});
const playlists = pgTable("playlist", { id: serial(), name: text().notNull() });
const links = pgTable("playlist_track", { playlistId: integer(), trackId: integer() });
const invoices = pgTable("invoice", { id: serial() });
const lines = pgTable("invoice_line", {
  id: serial(),
  invoiceId: integer(),
  trackId: integer().notNull(),
  unitPrice: numeric().notNull(),
  quantity: integer().notNull(),
});

const schema = {
  artists,
  albums,
  genres,
  tracks,
  ofArtists: relations(artists, (to) => ({ albums: to.many(albums) })),
  ofAlbums: relations(albums, (to) => ({
    artist: to.one(artists, { fields: [albums.artistId], references: [artists.id] }),
    tracks: to.many(tracks),
  })),
  ofTracks: relations(tracks, (to) => ({
    album: to.one(albums, { fields: [tracks.albumId], references: [albums.id] }),
    genre: to.one(genres, { fields: [tracks.genreId], references: [genres.id] }),
  })),
};

const ownerId = sql.placeholder("ownerId");
const listed = sql`SELECT unnest(${sql.placeholder("trackIds")}::int[])`;
const ofPlaylist = eq(links.playlistId, ownerId);
const newLinks = (trackIds: SQL): SQL => sql`SELECT ${ownerId}::int, * FROM (${trackIds}) track`;

export const connect: Connect = (pool) => {
  const db = drizzle(new Pool(pool), { schema, casing: "snake_case" });
  const playlist = db.select().from(playlists).where(eq(playlists.id, ownerId)).prepare("playlist");
  const append = db.insert(links).select(newLinks(listed)).onConflictDoNothing().prepare("append");
  const remove = db
    .delete(links)
    .where(and(ofPlaylist, sql`${links.trackId} = ANY (${sql.placeholder("trackIds")}::int[])`))
    .prepare("remove");
  const linkCount = db.select({ total: count() }).from(links).where(ofPlaylist).prepare("count");
  const nestedArtists = db.query.artists
    .findMany({
      orderBy: artists.id,
      limit: sql.placeholder("first"),
      with: {
        albums: {
          columns: { artistId: false },
          orderBy: albums.id,
          with: {
            tracks: {
              columns: { albumId: false, genreId: false },
              orderBy: tracks.id,
              with: { genre: true },
            },
          },
        },
      },
    })
    .prepare("artists");

  return {
    async appendTracks(ownerId, trackIds) {
      const owner = theOnly(await playlist.execute({ ownerId }));
      await append.execute({ ownerId, trackIds });
      return owner;
    },
    async removeTracks(ownerId, trackIds) {
      const owner = theOnly(await playlist.execute({ ownerId }));
      await remove.execute({ ownerId, trackIds });
      return owner;
    },
    // A statement belongs to the transaction that built it. Its name lets PostgreSQL keep the plan all the same.
    replaceTracks: (id, trackIds) =>
      db.transaction(async (tx) => {
        const values = { ownerId: id, trackIds };
        const owner = theOnly(
          await tx.select().from(playlists).where(eq(playlists.id, id)).prepare("owner").execute(),
        );
        const unlisted = and(ofPlaylist, sql`${links.trackId} NOT IN (${listed})`);
        const missing = sql`${listed} EXCEPT SELECT ${links.trackId} FROM ${links} WHERE ${ofPlaylist}`;
        await tx.delete(links).where(unlisted).prepare("remove unlisted").execute(values);
        await tx.insert(links).select(newLinks(missing)).prepare("add missing").execute(values);
        return owner;
      }),
    replaceLines: (id, given) =>
      db.transaction(async (tx) => {
        theOnly(await tx.select().from(invoices).where(eq(invoices.id, id)).prepare("invoice").execute());
        await tx.delete(lines).where(eq(lines.invoiceId, id)).prepare("delete lines").execute();
        if (given.length === 0) return { id, lines: [] };
        const insert = tx
          .insert(lines)
          .values(given.map((line) => ({ ...line, invoiceId: id })))
          .returning({ trackId: lines.trackId, unitPrice: lines.unitPrice, quantity: lines.quantity });
        return { id, lines: await insert.prepare(`insert ${given.length} lines`).execute() };
      }),
    trackCount: async (ownerId) => theOnly(await linkCount.execute({ ownerId })).total,
    artists: (first) => nestedArtists.execute({ first }),
  };
};
