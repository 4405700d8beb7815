export interface Playlist {
  id: number;
  name: string;
}

export interface Invoice {
  id: number;
}

export interface Line {
  trackId: number;
  unitPrice: string;
  quantity: number;
}

export interface Artist {
  id: number;
  name: string;
}

export interface Album {
  id: number;
  title: string;
}

export interface Track {
  id: number;
  name: string;
  milliseconds: number;
  unitPrice: string;
}

export interface Genre {
  id: number;
  name: string;
}

type Loaded<T> = T | Promise<T>;

/**
 * What a peer implements, for one request. Each write is one transaction, and throws if the owner or a
 * linked track does not exist. A row's relations are asked of the store that gave the row, so a store
 * may narrow the parameters to its own row types.
 */
export interface Store {
  /** Members stay as they are. */
  appendTracks(playlistId: number, trackIds: number[]): Promise<Playlist>;
  /** Non-members are ignored. */
  removeTracks(playlistId: number, trackIds: number[]): Promise<Playlist>;
  replaceTracks(playlistId: number, trackIds: number[]): Promise<Playlist>;
  /** Deletes the present lines. */
  replaceLines(invoiceId: number, lines: Line[]): Promise<Invoice>;

  trackCount(playlist: Playlist): Loaded<number>;
  /** This and the other lists are in id order. */
  linesOf(invoice: Invoice): Loaded<Line[]>;
  artists(first: number): Promise<Artist[]>;
  albumsOf(artist: Artist): Loaded<Album[]>;
  tracksOf(album: Album): Loaded<Track[]>;
  genreOf(track: Track): Loaded<Genre | null>;
}

/** Connects, and gives the function that makes each request's store. */
export type Connect = (url: string, poolSize: number) => Promise<() => Store>;
