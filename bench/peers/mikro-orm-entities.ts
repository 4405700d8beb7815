import { EntitySchema, type Collection, type Opt } from "@mikro-orm/postgresql";
import type { Album, Artist, Genre, Invoice, Line, Playlist, Track } from "./store";

export interface ArtistRow extends Artist {
  albums: Collection<AlbumRow>;
}

export interface AlbumRow extends Album {
  artist: ArtistRow;
  tracks: Collection<TrackRow>;
}

export interface TrackRow extends Track {
  album: AlbumRow | null;
  genre: Genre | null;
}

export interface PlaylistRow extends Playlist {
  tracks: Collection<TrackRow>;
}

export interface InvoiceRow extends Invoice {
  lines: Collection<LineRow>;
}

export interface LineRow extends Line {
  id: number & Opt;
  invoice: InvoiceRow;
}

const id = { type: "integer", primary: true } as const;
const text = { type: "text" } as const;
const integer = { type: "integer" } as const;
const unitPrice = { type: "decimal", precision: 10, scale: 2 } as const;

export const artists = new EntitySchema<ArtistRow>({
  name: "Artist",
  properties: {
    id,
    name: text,
    albums: { kind: "1:m", entity: "Album", mappedBy: "artist", orderBy: { id: "asc" } },
  },
});

const albums = new EntitySchema<AlbumRow>({
  name: "Album",
  properties: {
    id,
    title: text,
    artist: { kind: "m:1", entity: "Artist" },
    tracks: { kind: "1:m", entity: "Track", mappedBy: "album", orderBy: { id: "asc" } },
  },
});

const genres = new EntitySchema<Genre>({ name: "Genre", properties: { id, name: text } });

export const tracks = new EntitySchema<TrackRow>({
  name: "Track",
  properties: {
    id,
    name: text,
    milliseconds: integer,
    unitPrice,
    album: { kind: "m:1", entity: "Album", nullable: true },
    genre: { kind: "m:1", entity: "Genre", nullable: true },
  },
});

export const playlists = new EntitySchema<PlaylistRow>({
  name: "Playlist",
  properties: {
    id,
    name: text,
    tracks: { kind: "m:n", entity: "Track", owner: true, pivotTable: "playlist_track" },
  },
});

export const invoices = new EntitySchema<InvoiceRow>({
  name: "Invoice",
  properties: {
    id,
    lines: { kind: "1:m", entity: "InvoiceLine", mappedBy: "invoice", orphanRemoval: true },
  },
});

export const lines = new EntitySchema<LineRow>({
  name: "InvoiceLine",
  properties: {
    id,
    invoice: { kind: "m:1", entity: "Invoice" },
    trackId: integer,
    unitPrice,
    quantity: integer,
  },
});

export const entities = [artists, albums, genres, tracks, playlists, invoices, lines];
