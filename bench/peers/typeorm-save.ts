// TypeORM as its guide teaches relations: assign the array and `save()`; read with `relations`.
import type { EntityManager } from "typeorm";
import type { Connect, Playlist, Store } from "./store";
import {
  artists,
  countTracks,
  invoices,
  openDataSource,
  playlists,
  type AlbumRow,
  type ArtistRow,
  type InvoiceRow,
  type TrackRow,
} from "./typeorm-entities";

export const connect: Connect = async (url, poolSize) => {
  const source = await openDataSource(url, poolSize);

  /** `save()` takes the whole array, so an edit has to load it: the ids, at least. */
  function editTracks(id: number, edit: (trackIds: number[]) => number[]): Promise<Playlist> {
    return source.transaction(async (manager) => {
      const playlist = await manager
        .createQueryBuilder(playlists, "playlist")
        .leftJoin("playlist.tracks", "track")
        .addSelect("track.id")
        .where({ id })
        .getOneOrFail();
      return saveTracks(manager, playlist, edit(playlist.tracks.map((track) => track.id)));
    });
  }

  const store: Store = {
    appendTracks: (id, trackIds) => editTracks(id, (stored) => [...new Set([...stored, ...trackIds])]),
    removeTracks: (id, trackIds) => editTracks(id, (stored) => stored.filter((it) => !trackIds.includes(it))),
    replaceTracks: (id, trackIds) =>
      source.transaction(async (manager) =>
        saveTracks(manager, await manager.findOneByOrFail(playlists, { id }), trackIds),
      ),
    replaceLines: (id, lines) =>
      source.transaction(async (manager) => {
        await manager.findOneByOrFail(invoices, { id });
        return manager.save(invoices, { id, lines: lines.map((line) => ({ ...line })) });
      }),
    trackCount: ({ id }) => countTracks(source, id),
    linesOf: (invoice: InvoiceRow) => invoice.lines,
    artists: (first) =>
      source.manager.find(artists, {
        relations: { albums: { tracks: { genre: true } } },
        order: { id: "ASC" },
        take: first,
      }),
    // Ordering the joined rows in SQL would make `take` count them instead of the artists.
    albumsOf: (artist: ArtistRow) => artist.albums.sort((a, b) => a.id - b.id),
    tracksOf: (album: AlbumRow) => album.tracks.sort((a, b) => a.id - b.id),
    genreOf: (track: TrackRow) => track.genre,
  };
  return () => store;
};

async function saveTracks(manager: EntityManager, playlist: Playlist, trackIds: number[]): Promise<Playlist> {
  await manager.save(
    playlists,
    { id: playlist.id, tracks: trackIds.map((id) => ({ id })) },
    { reload: false },
  );
  return playlist;
}
