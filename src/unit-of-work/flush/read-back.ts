import type { Row } from "../../loading/row";
import { markAllStale, refresh } from "../store/stale-rows";
import type { Work } from "../work";
import type { Lookout } from "./side-effects/lookout";

/** Reads again the rows in use that are out of date. Gives true if nothing but the server can have changed a row. */
export async function readBack({ model, state, store, userCode }: Work, lookout: Lookout): Promise<boolean> {
  const written = state.journal.rows.slice(state.journal.flushed.rows).map(({ row }) => row);
  // Users' own SQL, and a write through a view or to an inherited table, can change any row without a word.
  const isUnwatched = ({ entity }: Row): boolean =>
    entity.storage !== "table" || (entity.hasTriggers && !lookout.sawSideEffects);
  const unseen = userCode.sentStatements || written.some(isUnwatched);
  userCode.sentStatements = false;
  if (unseen) markAllStale(model, store);
  await refresh(store, written.concat([...userCode.handedOut.keys()], state.rootRow ?? []));
  return !unseen && !lookout.sawSideEffects;
}
