import assert from "node:assert/strict";
import type { Answer, GraphQLRequest } from "../harness/graphql-client";
import type { Database } from "../harness/postgres";
import { APPEND_TRACKS, REMOVE_TRACKS, REPLACE_LINES, REPLACE_TRACKS } from "./documents";
import { Invoice } from "./invoice";
import { Playlist } from "./playlist";

const MISSING = -1;

/**
 * Makes sure that no contender is fast by doing less than the documents mean: each must accept an
 * edit that changes nothing, refuse a row that does not exist, and roll a refused edit back whole.
 */
export async function checkEqualTerms(
  send: (request: GraphQLRequest) => Promise<Answer>,
  database: Database,
): Promise<void> {
  const playlist = await Playlist.create(database, 2);
  const invoice = await Invoice.create(database);
  const connect = (...ids: number[]): object[] => ids.map((id) => ({ connect: { id } }));
  const lineOfMissingTrack = { create: { trackId: MISSING, unitPrice: "0.99", quantity: 1 } };

  const accepted = [
    invoice.replaceLines(2).request,
    { query: APPEND_TRACKS, variables: { id: playlist.id, items: connect(1) } },
    { query: REMOVE_TRACKS, variables: { id: playlist.id, items: [{ id: 3 }] } },
  ];
  for (const request of accepted) assert.equal((await send(request)).response.errors, undefined);
  const refused: [query: string, id: number, items: object[]][] = [
    [APPEND_TRACKS, MISSING, connect(1)],
    [REMOVE_TRACKS, MISSING, [{ id: 1 }]],
    [REPLACE_TRACKS, MISSING, []],
    [REPLACE_LINES, MISSING, []],
    [APPEND_TRACKS, playlist.id, connect(3, MISSING)],
    [REPLACE_TRACKS, playlist.id, connect(3, MISSING)],
    [REPLACE_LINES, invoice.id, [lineOfMissingTrack]],
  ];
  for (const [query, id, items] of refused) {
    const { response } = await send({ query, variables: { id, items } });
    // An error without a path is about the document, so the edit was never tried.
    assert.ok(response.errors?.[0].path, `An edit that names a missing row was accepted:${query}`);
  }
  await playlist.checkState();
  await invoice.checkState();
}
