// Every contender gets these same documents, except PostGraphile.

export const APPEND_TRACKS = `
  mutation AppendTracks($id: Int!, $items: [PlaylistTracksItem!]!) {
    edit: appendPlaylistTracks(key: { id: $id }, items: $items) { playlist { id name } }
  }`;

export const REMOVE_TRACKS = `
  mutation RemoveTracks($id: Int!, $items: [TrackKey!]!) {
    edit: removePlaylistTracks(key: { id: $id }, items: $items) { playlist { id name } }
  }`;

export const REPLACE_TRACKS = `
  mutation ReplaceTracks($id: Int!, $items: [PlaylistTracksItem!]!) {
    edit: replacePlaylistTracks(key: { id: $id }, items: $items) { playlist { id name tracks { totalCount } } }
  }`;

export const REPLACE_LINES = `
  mutation ReplaceLines($id: Int!, $items: [InvoiceInvoiceLinesItem!]!) {
    edit: replaceInvoiceInvoiceLines(key: { id: $id }, items: $items) {
      invoice { id invoiceLines { nodes { trackId unitPrice quantity } } }
    }
  }`;

export const READ_ARTISTS = `
  query ReadArtists($first: Int!) {
    artists(first: $first) {
      nodes {
        id
        name
        albums {
          nodes { id title tracks { nodes { id name milliseconds unitPrice genre { id name } } } }
        }
      }
    }
  }`;
