import type { IResolvers } from "mercurius";
import type { Album, Artist, Invoice, Line, Playlist, Store } from "./store";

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

interface Key {
  readonly id: number;
}

interface Edit<Item> {
  readonly key: Key;
  readonly items: readonly Item[];
}

export function resolversFor(store: Store): IResolvers {
  return {
    Query: {
      artists: async (_, { first }: { first: number }) => ({ nodes: await store.artists(first) }),
    },
    Mutation: {
      appendPlaylistTracks: async (_, { key, items }: Edit<{ connect: Key }>) => ({
        playlist: await store.appendTracks(key.id, connectedIds(items)),
      }),
      removePlaylistTracks: async (_, { key, items }: Edit<Key>) => ({
        playlist: await store.removeTracks(
          key.id,
          items.map(({ id }) => id),
        ),
      }),
      replacePlaylistTracks: async (_, { key, items }: Edit<{ connect: Key }>) => ({
        playlist: await store.replaceTracks(key.id, connectedIds(items)),
      }),
      replaceInvoiceInvoiceLines: async (_, { key, items }: Edit<{ create: Line }>) => ({
        invoice: await store.replaceLines(
          key.id,
          items.map(({ create }) => create),
        ),
      }),
    },
    Playlist: { tracks: async ({ id }: Playlist) => ({ totalCount: await store.trackCount(id) }) },
    Invoice: { invoiceLines: ({ lines }: Invoice) => ({ nodes: lines }) },
    Artist: { albums: ({ albums }: Artist) => ({ nodes: albums }) },
    Album: { tracks: ({ tracks }: Album) => ({ nodes: tracks }) },
  };
}

function connectedIds(items: readonly { connect: Key }[]): number[] {
  return [...new Set(items.map(({ connect }) => connect.id))];
}
