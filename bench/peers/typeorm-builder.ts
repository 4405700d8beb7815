// TypeORM at its fastest: query builders for the writes, which load no collection, and DataLoader for the reads.
import DataLoader from "dataloader";
import { Any, type DataSource, type EntityManager, type RelationQueryBuilder } from "typeorm";
import type { Connect, Genre, Playlist, Store } from "./store";
import {
  albums,
  artists,
  countTracks,
  genres,
  invoices,
  lines,
  openDataSource,
  playlists,
  tracks,
  type PlaylistRow,
  type TrackRow,
} from "./typeorm-entities";

type Writes = Pick<Store, "appendTracks" | "removeTracks" | "replaceTracks" | "replaceLines">;

export const connect: Connect = async (url, poolSize) => {
  const source = await openDataSource(url, poolSize);
  const writes = writesTo(source);
  return () => ({ ...writes, ...readsFrom(source) });
};

function writesTo(source: DataSource): Writes {
  function editPlaylist(id: number, edit: (manager: EntityManager) => Promise<unknown>): Promise<Playlist> {
    return source.transaction(async (manager) => {
      const playlist = await manager.findOneByOrFail(playlists, { id });
      await edit(manager);
      return playlist;
    });
  }

  return {
    // The relation builder's `add` sends this same INSERT, but has no `orIgnore` and so fails on a member.
    appendTracks: (id, trackIds) =>
      editPlaylist(id, (manager) =>
        manager
          .createQueryBuilder()
          .insert()
          .into("playlist_track")
          .values(trackIds.map((trackId) => ({ playlist_id: id, track_id: trackId })))
          .orIgnore()
          .updateEntity(false)
          .execute(),
      ),
    removeTracks: (id, trackIds) => editPlaylist(id, (manager) => tracksOf(manager, id).remove(trackIds)),
    replaceTracks: (id, trackIds) =>
      editPlaylist(id, async (manager) => {
        const [stored, wanted] = [await storedTrackIds(manager, id), new Set(trackIds)];
        const added = trackIds.filter((trackId) => !stored.has(trackId));
        const removed = [...stored].filter((trackId) => !wanted.has(trackId));
        await tracksOf(manager, id).addAndRemove(added, removed);
      }),
    replaceLines: (invoiceId, values) =>
      source.transaction(async (manager) => {
        const invoice = await manager.findOneByOrFail(invoices, { id: invoiceId });
        await manager.delete(lines, { invoiceId });
        await manager
          .createQueryBuilder()
          .insert()
          .into(lines)
          .values(values.map((line) => ({ ...line, invoiceId })))
          .updateEntity(false)
          .execute();
        return invoice;
      }),
  };
}

function tracksOf(manager: EntityManager, playlistId: number): RelationQueryBuilder<PlaylistRow> {
  return manager.createQueryBuilder().relation(playlists, "tracks").of(playlistId);
}

/** From the junction alone: `loadMany` would join and build every track. */
async function storedTrackIds(manager: EntityManager, playlistId: number): Promise<Set<number>> {
  const links = await manager
    .createQueryBuilder()
    .select("link.track_id", "id")
    .from("playlist_track", "link")
    .where("link.playlist_id = :playlistId", { playlistId })
    .getRawMany<{ id: number }>();
  return new Set(links.map((link) => link.id));
}

function readsFrom(source: DataSource): Omit<Store, keyof Writes> {
  const { manager } = source;
  const order = { id: "ASC" } as const;
  const linesByInvoice = listLoader("invoiceId", (ids) =>
    manager.find(lines, { where: { invoiceId: Any(ids) }, order }),
  );
  const albumsByArtist = listLoader("artistId", (ids) =>
    manager.find(albums, { where: { artistId: Any(ids) }, order }),
  );
  const tracksByAlbum = listLoader("albumId", (ids) =>
    manager.find(tracks, { where: { albumId: Any(ids) }, order }),
  );
  const genreById = new DataLoader<number, Genre | null>(async (ids) => {
    const found = new Map((await manager.findBy(genres, { id: Any(ids) })).map((genre) => [genre.id, genre]));
    return ids.map((id) => found.get(id) ?? null);
  });
  return {
    trackCount: ({ id }) => countTracks(source, id),
    linesOf: ({ id }) => linesByInvoice.load(id),
    artists: (first) => manager.find(artists, { order, take: first }),
    albumsOf: ({ id }) => albumsByArtist.load(id),
    tracksOf: ({ id }) => tracksByAlbum.load(id),
    genreOf: ({ genreId }: TrackRow) => (genreId === null ? null : genreById.load(genreId)),
  };
}

function listLoader<Row>(
  foreignKey: keyof Row,
  find: (ownerIds: readonly number[]) => Promise<Row[]>,
): DataLoader<number, Row[]> {
  return new DataLoader(async (ownerIds) => {
    const lists = new Map<unknown, Row[]>(ownerIds.map((id) => [id, []]));
    for (const row of await find(ownerIds)) lists.get(row[foreignKey])?.push(row);
    return [...lists.values()];
  });
}
