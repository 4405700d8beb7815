import type { PoolConfig } from "pg";

/** PostgreSQL's text for a number, or Prisma's object, which JSON writes as that text. */
type Decimal = string | { toJSON(): string };

export interface Playlist {
  id: number;
  name: string;
}

export interface Invoice {
  id: number;
  lines: Line<Decimal>[];
}

export interface Line<Price = string> {
  trackId: number;
  unitPrice: Price;
  quantity: number;
}

export interface Artist {
  id: number;
  name: string;
  albums: Album[];
}

export interface Album {
  id: number;
  title: string;
  tracks: Track[];
}

export interface Track {
  id: number;
  name: string;
  milliseconds: number;
  unitPrice: Decimal;
  genre: Genre | null;
}

export interface Genre {
  id: number;
  name: string;
}

/** What a peer implements. Each write is atomic, and throws if the owner or a linked track does not exist. */
export interface Store {
  /** Members stay as they are. */
  appendTracks(playlistId: number, trackIds: number[]): Promise<Playlist>;
  /** Non-members are ignored. */
  removeTracks(playlistId: number, trackIds: number[]): Promise<Playlist>;
  replaceTracks(playlistId: number, trackIds: number[]): Promise<Playlist>;
  /** Deletes the present lines. */
  replaceLines(invoiceId: number, lines: Line[]): Promise<Invoice>;

  trackCount(playlistId: number): Promise<number>;
  /** With their albums and tracks, all in id order. */
  artists(first: number): Promise<Artist[]>;
}

export type Connect = (pool: PoolConfig) => Store | Promise<Store>;

export function theOnly<Row>([row]: readonly Row[]): Row {
  if (!row) throw new Error("No row has this key.");
  return row;
}

/** What turns the stored ids into the wanted ones. */
export function difference(stored: number[], wanted: number[]): { added: number[]; removed: number[] } {
  const [before, after] = [new Set(stored), new Set(wanted)];
  return { added: wanted.filter((id) => !before.has(id)), removed: stored.filter((id) => !after.has(id)) };
}
