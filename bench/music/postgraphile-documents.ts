// PostGraphile names things its own way, and takes bare ids and values. Aliases make its answers equal the others'.
import type { GraphQLRequest } from "../harness/graphql-client";
import { APPEND_TRACKS, READ_ARTISTS, REMOVE_TRACKS, REPLACE_LINES, REPLACE_TRACKS } from "./documents";

const editTracks = (field: string, selected = ""): string => `
  mutation ($id: Int!, $items: [Int]!) {
    edit: ${field}(input: { ownerId: $id, items: $items }) { playlist: result { id: rowId name ${selected} } }
  }`;

const DOCUMENTS: Record<string, string> = {
  [APPEND_TRACKS]: editTracks("appendTracks"),
  [REMOVE_TRACKS]: editTracks("removeTracks"),
  [REPLACE_TRACKS]: editTracks("replaceTracks", "tracks: playlistTracksByPlaylistId { totalCount }"),
  [REPLACE_LINES]: `
    mutation ($id: Int!, $items: [NewLineInput]!) {
      edit: replaceLines(input: { ownerId: $id, items: $items }) {
        invoice: result {
          id: rowId
          invoiceLines: invoiceLinesByInvoiceId { nodes { trackId unitPrice quantity } }
        }
      }
    }`,
  [READ_ARTISTS]: `
    query ($first: Int!) {
      artists: allArtists(first: $first) {
        nodes {
          id: rowId
          name
          albums: albumsByArtistId {
            nodes {
              id: rowId
              title
              tracks: tracksByAlbumId {
                nodes { id: rowId name milliseconds unitPrice genre: genreByGenreId { id: rowId name } }
              }
            }
          }
        }
      }
    }`,
};

interface Item {
  readonly id?: number;
  readonly connect?: { readonly id: number };
  readonly create?: object;
}

export function forPostGraphile({ query, variables }: GraphQLRequest): GraphQLRequest {
  const { items } = variables as { items?: readonly Item[] };
  return {
    query: DOCUMENTS[query],
    variables: { ...variables, items: items?.map(({ id, connect, create }) => id ?? connect?.id ?? create) },
  };
}
