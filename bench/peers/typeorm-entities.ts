import { DataSource, EntitySchema } from "typeorm";
import type { Album, Artist, Genre, Invoice, Line, Playlist, Track } from "./store";

export interface ArtistRow extends Artist {
  albums: AlbumRow[];
}

export interface AlbumRow extends Album {
  artistId: number;
  artist: ArtistRow;
  tracks: TrackRow[];
}

export interface TrackRow extends Track {
  albumId: number | null;
  genreId: number | null;
  album: AlbumRow | null;
  genre: Genre | null;
}

export interface PlaylistRow extends Playlist {
  tracks: TrackRow[];
}

export interface InvoiceRow extends Invoice {
  lines: LineRow[];
}

export interface LineRow extends Line {
  id: number;
  invoiceId: number;
  invoice: InvoiceRow;
}

const id = { type: "int", primary: true, generated: true } as const;
const text = { type: "text" } as const;
const unitPrice = { type: "numeric", name: "unit_price" } as const;

export const artists = new EntitySchema<ArtistRow>({
  name: "artist",
  columns: { id, name: text },
  relations: { albums: { type: "one-to-many", target: "album", inverseSide: "artist" } },
});

export const albums = new EntitySchema<AlbumRow>({
  name: "album",
  columns: { id, title: text, artistId: { type: "int", name: "artist_id" } },
  relations: {
    artist: { type: "many-to-one", target: "artist", joinColumn: { name: "artist_id" } },
    tracks: { type: "one-to-many", target: "track", inverseSide: "album" },
  },
});

export const genres = new EntitySchema<Genre>({ name: "genre", columns: { id, name: text } });

export const tracks = new EntitySchema<TrackRow>({
  name: "track",
  columns: {
    id,
    name: text,
    milliseconds: { type: "int" },
    unitPrice,
    albumId: { type: "int", name: "album_id", nullable: true },
    genreId: { type: "int", name: "genre_id", nullable: true },
  },
  relations: {
    album: { type: "many-to-one", target: "album", joinColumn: { name: "album_id" } },
    genre: { type: "many-to-one", target: "genre", joinColumn: { name: "genre_id" } },
  },
});

export const playlists = new EntitySchema<PlaylistRow>({
  name: "playlist",
  columns: { id, name: text },
  relations: {
    tracks: {
      type: "many-to-many",
      target: "track",
      joinTable: {
        name: "playlist_track",
        joinColumn: { name: "playlist_id" },
        inverseJoinColumn: { name: "track_id" },
      },
    },
  },
});

export const invoices = new EntitySchema<InvoiceRow>({
  name: "invoice",
  columns: { id },
  relations: {
    lines: { type: "one-to-many", target: "invoice_line", inverseSide: "invoice", cascade: ["insert"] },
  },
});

export const lines = new EntitySchema<LineRow>({
  name: "invoice_line",
  columns: {
    id,
    invoiceId: { type: "int", name: "invoice_id" },
    trackId: { type: "int", name: "track_id" },
    unitPrice,
    quantity: { type: "int" },
  },
  relations: {
    invoice: {
      type: "many-to-one",
      target: "invoice",
      inverseSide: "lines",
      joinColumn: { name: "invoice_id" },
      orphanedRowAction: "delete",
    },
  },
});

export function openDataSource(url: string, poolSize: number): Promise<DataSource> {
  return new DataSource({
    type: "postgres",
    url,
    poolSize,
    extra: { idleTimeoutMillis: 0 },
    entities: [artists, albums, genres, tracks, playlists, invoices, lines],
  }).initialize();
}

/** Counts in the junction, with no join. */
export async function countTracks(source: DataSource, playlistId: number): Promise<number> {
  const row = await source
    .createQueryBuilder()
    .select("count(*)::int", "count")
    .from("playlist_track", "link")
    .where("link.playlist_id = :playlistId", { playlistId })
    .getRawOne<{ count: number }>();
  return row?.count ?? 0;
}
