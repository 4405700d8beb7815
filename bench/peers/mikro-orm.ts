// MikroORM's collections and unit of work, loading as little as each edit allows. A flush is a transaction.
import { MikroORM, type EntityManager } from "@mikro-orm/postgresql";
import {
  artists,
  entities,
  invoices,
  lines,
  playlists,
  tracks,
  type AlbumRow,
  type ArtistRow,
  type InvoiceRow,
  type PlaylistRow,
  type TrackRow,
} from "./mikro-orm-entities";
import type { Connect, Store } from "./store";

export const connect: Connect = async (url, poolSize) => {
  const orm = await MikroORM.init({
    entities,
    dbName: new URL(url).pathname.slice(1),
    // Handed to pg, which unlike `clientUrl` understands a URL that names a socket.
    driverOptions: { connection: { connectionString: url } },
    pool: { min: poolSize, max: poolSize },
  });
  return () => storeOf(orm.em.fork());
};

function storeOf(em: EntityManager): Store {
  const references = (ids: number[]): TrackRow[] => ids.map((id) => em.getReference(tracks, id));

  /** Loads only the members that the edit names, not the collection. */
  async function playlistWith(id: number, trackIds: number[]): Promise<PlaylistRow> {
    const playlist = await em.findOneOrFail(playlists, id);
    await playlist.tracks.init({ where: { id: trackIds } });
    return playlist;
  }

  async function flushed<Row>(row: Row): Promise<Row> {
    await em.flush();
    return row;
  }

  return {
    async appendTracks(id, trackIds) {
      const playlist = await playlistWith(id, trackIds);
      playlist.tracks.add(references(trackIds));
      return flushed(playlist);
    },
    async removeTracks(id, trackIds) {
      const playlist = await playlistWith(id, trackIds);
      playlist.tracks.remove(references(trackIds));
      return flushed(playlist);
    },
    async replaceTracks(id, trackIds) {
      const playlist = await em.findOneOrFail(playlists, id, { populate: ["tracks:ref"] });
      playlist.tracks.set(references(trackIds));
      return flushed(playlist);
    },
    async replaceLines(id, values) {
      const invoice = await em.findOneOrFail(invoices, id, { populate: ["lines:ref"] });
      invoice.lines.removeAll();
      for (const line of values) em.create(lines, { ...line, invoice });
      return flushed(invoice);
    },
    // Only after a replace is the whole collection in memory, and only that document asks for the count.
    trackCount: (playlist: PlaylistRow) => playlist.tracks.count(),
    linesOf: (invoice: InvoiceRow) => invoice.lines.getItems(),
    artists: (first) =>
      em.findAll(artists, {
        populate: ["albums.tracks.genre"],
        strategy: "select-in",
        orderBy: { id: "asc" },
        limit: first,
      }),
    albumsOf: (artist: ArtistRow) => artist.albums.getItems(),
    tracksOf: (album: AlbumRow) => album.tracks.getItems(),
    genreOf: (track: TrackRow) => track.genre,
  };
}
