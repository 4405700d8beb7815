import type { Album, Artist, Invoice, Line, Playlist, Store, Track } from "./store";

/** The part of Relata's generated schema that the benchmark's documents use. */
export const typeDefs = /* GraphQL */ `
  scalar Decimal

  type Query {
    artists(first: Int = 100): ArtistConnection!
  }
  type Mutation {
    appendPlaylistTracks(key: PlaylistKey!, items: [PlaylistTracksItem!]!): PlaylistPayload!
    removePlaylistTracks(key: PlaylistKey!, items: [TrackKey!]!): PlaylistPayload!
    replacePlaylistTracks(key: PlaylistKey!, items: [PlaylistTracksItem!]!): PlaylistPayload!
    replaceInvoiceInvoiceLines(key: InvoiceKey!, items: [InvoiceInvoiceLinesItem!]!): InvoicePayload!
  }

  input PlaylistKey {
    id: Int!
  }
  input TrackKey {
    id: Int!
  }
  input InvoiceKey {
    id: Int!
  }
  input PlaylistTracksItem {
    connect: TrackKey!
  }
  input InvoiceInvoiceLinesItem {
    create: InvoiceLineCreate!
  }
  input InvoiceLineCreate {
    trackId: Int!
    unitPrice: Decimal!
    quantity: Int!
  }

  type PlaylistPayload {
    playlist: Playlist
  }
  type Playlist {
    id: Int!
    name: String!
    tracks: PlaylistTracksConnection!
  }
  type PlaylistTracksConnection {
    totalCount: Int!
  }

  type InvoicePayload {
    invoice: Invoice
  }
  type Invoice {
    id: Int!
    invoiceLines: InvoiceInvoiceLinesConnection!
  }
  type InvoiceInvoiceLinesConnection {
    nodes: [InvoiceLine!]!
  }
  type InvoiceLine {
    trackId: Int!
    unitPrice: Decimal!
    quantity: Int!
  }

  type ArtistConnection {
    nodes: [Artist!]!
  }
  type Artist {
    id: Int!
    name: String!
    albums: ArtistAlbumsConnection!
  }
  type ArtistAlbumsConnection {
    nodes: [Album!]!
  }
  type Album {
    id: Int!
    title: String!
    tracks: AlbumTracksConnection!
  }
  type AlbumTracksConnection {
    nodes: [Track!]!
  }
  type Track {
    id: Int!
    name: String!
    milliseconds: Int!
    unitPrice: Decimal!
    genre: Genre
  }
  type Genre {
    id: Int!
    name: String!
  }
`;

export interface Context {
  readonly store: Store;
}

interface Key {
  readonly id: number;
}

interface Edit<Item> {
  readonly key: Key;
  readonly items: readonly Item[];
}

type Resolver<Source, Args = unknown> = (source: Source, args: Args, context: Context) => unknown;

const artists: Resolver<unknown, { first: number }> = async (_, { first }, { store }) => ({
  nodes: await store.artists(first),
});

const appendPlaylistTracks: Resolver<unknown, Edit<{ connect: Key }>> = async (
  _,
  { key, items },
  { store },
) => ({
  playlist: await store.appendTracks(key.id, connectedIds(items)),
});

const removePlaylistTracks: Resolver<unknown, Edit<Key>> = async (_, { key, items }, { store }) => ({
  playlist: await store.removeTracks(
    key.id,
    items.map(({ id }) => id),
  ),
});

const replacePlaylistTracks: Resolver<unknown, Edit<{ connect: Key }>> = async (
  _,
  { key, items },
  { store },
) => ({
  playlist: await store.replaceTracks(key.id, connectedIds(items)),
});

const replaceInvoiceInvoiceLines: Resolver<unknown, Edit<{ create: Line }>> = async (
  _,
  { key, items },
  { store },
) => ({
  invoice: await store.replaceLines(
    key.id,
    items.map(({ create }) => create),
  ),
});

function connectedIds(items: readonly { connect: Key }[]): number[] {
  return [...new Set(items.map(({ connect }) => connect.id))];
}

/** A connection's source is its owner, so nothing is loaded until one of its fields asks. */
const connection: Resolver<unknown> = (owner) => owner;
const totalCount: Resolver<Playlist> = (playlist, _, { store }) => store.trackCount(playlist);
const lines: Resolver<Invoice> = (invoice, _, { store }) => store.linesOf(invoice);
const albums: Resolver<Artist> = (artist, _, { store }) => store.albumsOf(artist);
const tracks: Resolver<Album> = (album, _, { store }) => store.tracksOf(album);
const genre: Resolver<Track> = (track, _, { store }) => store.genreOf(track);

export const resolvers = {
  Query: { artists },
  Mutation: { appendPlaylistTracks, removePlaylistTracks, replacePlaylistTracks, replaceInvoiceInvoiceLines },
  Playlist: { tracks: connection },
  PlaylistTracksConnection: { totalCount },
  Invoice: { invoiceLines: connection },
  InvoiceInvoiceLinesConnection: { nodes: lines },
  Artist: { albums: connection },
  ArtistAlbumsConnection: { nodes: albums },
  Album: { tracks: connection },
  AlbumTracksConnection: { nodes: tracks },
  Track: { genre },
};
