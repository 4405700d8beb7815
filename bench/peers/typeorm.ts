// TypeORM through its query builders, which load no collection. The read takes one statement for each level.
import { Any, DataSource, EntitySchema, type EntityManager, type SelectQueryBuilder } from "typeorm";
import {
  difference,
  theOnly,
  type Album,
  type Artist,
  type Connect,
  type Genre,
  type Line,
  type Playlist,
  type Track,
} from "./store";

const id = { type: "int", primary: true, generated: true } as const;
const text = { type: "text" } as const;
const unitPrice = { type: "numeric", name: "unit_price" } as const;
const reference = (name: string) => ({ type: "int", name }) as const;

const artists = new EntitySchema<Artist>({ name: "artist", columns: { id, name: text } });
const genres = new EntitySchema<Genre>({ name: "genre", columns: { id, name: text } });
const albums = new EntitySchema<Album & { artistId: number }>({
  name: "album",
  columns: { id, title: text, artistId: reference("artist_id") },
});
const tracks = new EntitySchema<Track & { albumId: number; genreId: number }>({
  name: "track",
  columns: {
    id,
    name: text,
    milliseconds: { type: "int" },
    unitPrice,
    albumId: reference("album_id"),
    genreId: reference("genre_id"),
  },
});
const playlists = new EntitySchema<Playlist>({ name: "playlist", columns: { id, name: text } });
const links = new EntitySchema<{ playlistId: number; trackId: number }>({
  name: "playlist_track",
  columns: {
    playlistId: { ...reference("playlist_id"), primary: true },
    trackId: { ...reference("track_id"), primary: true },
  },
});
const invoices = new EntitySchema<{ id: number }>({ name: "invoice", columns: { id } });
const lines = new EntitySchema<Line & { id: number; invoiceId: number }>({
  name: "invoice_line",
  columns: {
    id,
    invoiceId: reference("invoice_id"),
    trackId: reference("track_id"),
    unitPrice,
    quantity: { type: "int" },
  },
});

export const connect: Connect = async (pool) => {
  const entities = [artists, albums, genres, tracks, playlists, links, invoices, lines];
  const source = new DataSource({ type: "postgres", url: pool.connectionString, extra: pool, entities });
  const { manager } = await source.initialize();

  return {
    async appendTracks(id, trackIds) {
      const owner = await manager.findOneByOrFail(playlists, { id });
      await link(manager, id, trackIds);
      return owner;
    },
    async removeTracks(id, trackIds) {
      const owner = await manager.findOneByOrFail(playlists, { id });
      await manager.delete(links, { playlistId: id, trackId: Any(trackIds) });
      return owner;
    },
    replaceTracks: (id, trackIds) =>
      source.transaction(async (manager) => {
        const owner = await manager.findOneByOrFail(playlists, { id });
        const stored = await linksOf(manager, id).select("link.trackId", "id").getRawMany<{ id: number }>();
        const storedIds = stored.map((row) => row.id);
        const { added, removed } = difference(storedIds, trackIds);
        await manager.delete(links, { playlistId: id, trackId: Any(removed) });
        await link(manager, id, added);
        return owner;
      }),
    replaceLines: (id, given) =>
      source.transaction(async (manager) => {
        await manager.findOneByOrFail(invoices, { id });
        await manager.delete(lines, { invoiceId: id });
        const inserted = await manager
          .createQueryBuilder()
          .insert()
          .into(lines)
          .values(given.map((line) => ({ ...line, invoiceId: id })))
          .updateEntity(false)
          .returning(`track_id AS "trackId", unit_price AS "unitPrice", quantity`)
          .execute();
        return { id, lines: (inserted.raw ?? []) as Line[] };
      }),
    trackCount: async (id) =>
      theOnly(await linksOf(manager, id).select("count(*)::int", "total").getRawMany<{ total: number }>())
        .total,
    artists: (first) => readArtists(manager, first),
  };
};

function linksOf(manager: EntityManager, playlistId: number): SelectQueryBuilder<object> {
  return manager.createQueryBuilder(links, "link").where({ playlistId });
}

function link(manager: EntityManager, playlistId: number, trackIds: number[]): Promise<unknown> {
  const values = trackIds.map((trackId) => ({ playlistId, trackId }));
  return manager
    .createQueryBuilder()
    .insert()
    .into(links)
    .values(values)
    .orIgnore()
    .updateEntity(false)
    .execute();
}

async function readArtists(manager: EntityManager, first: number): Promise<Artist[]> {
  const order = { id: "ASC" } as const;
  const someArtists = await manager.find(artists, { order, take: first });
  const artistsById = byId(someArtists);
  const theirAlbums = await manager.find(albums, {
    order,
    where: { artistId: Any([...artistsById.keys()]) },
  });
  const albumsById = byId(theirAlbums);
  const theirTracks = await manager.find(tracks, { order, where: { albumId: Any([...albumsById.keys()]) } });
  const genreIds = new Set(theirTracks.map(({ genreId }) => genreId));
  const genresById = byId(await manager.findBy(genres, { id: Any([...genreIds]) }));

  for (const artist of someArtists) artist.albums = [];
  for (const album of theirAlbums) {
    album.tracks = [];
    artistsById.get(album.artistId)?.albums.push(album);
  }
  for (const track of theirTracks) {
    track.genre = genresById.get(track.genreId) ?? null;
    albumsById.get(track.albumId)?.tracks.push(track);
  }
  return someArtists;
}

function byId<Row extends { id: number }>(rows: Row[]): Map<number, Row> {
  return new Map(rows.map((row) => [row.id, row]));
}
