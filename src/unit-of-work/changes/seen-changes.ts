import type { Row } from "../../loading/row";
import { tokenOf } from "../../loading/map-key";
import type { Raw } from "../../model/column";
import { PairMap } from "../../model/maps";
import type { Entity } from "../../model/model";
import type { NetChange } from "./net-change";
import type { Work } from "../work";

/** The primary keys that the caller may read, among those that a flush concerns, on one side of it. */
type SeenKeys = (entity: Entity, key: readonly Raw[]) => boolean;

/**
 * Called before a flush, it notes which of the rows concerned the caller may read. What it gives is called
 * after the flush, and gives the test for the changes that the caller may be shown.
 */
export async function watchSeen(work: Work): Promise<() => Promise<(change: NetChange) => boolean>> {
  const { rows, links } = work.journal.between(work.journal.flushed);
  const ends = links.flatMap(({ link }) => [link.owner, link.item]);
  const concerned = [...new Set([...rows.map(({ row }) => row), ...ends])];
  const before = await seenKeys(work, concerned);
  return async () => {
    const after = await seenKeys(work, concerned);
    return (change) => isSeen(change, before, after);
  };
}

async function seenKeys(work: Work, rows: readonly Row[]): Promise<SeenKeys> {
  const seen = new PairMap<Entity, string, true>();
  for (const row of await work.permissions.filterReadable(rows.filter(({ stored }) => stored))) {
    const { primaryKey } = row.entity;
    seen.under(row.entity).set(tokenOf(primaryKey, row.storedValues(primaryKey)), true);
  }
  return (entity, key) => seen.at(entity, tokenOf(entity.primaryKey, key)) ?? false;
}

/** A change is shown if the caller could read every row in it, in each state whose values it gives. */
function isSeen({ kind, entity, key, link }: NetChange, before: SeenKeys, after: SeenKeys): boolean {
  const sides =
    kind === "UPDATE" ? [before, after] : [kind === "DELETE" || kind === "REMOVE" ? before : after];
  return sides.every(
    (seen) =>
      seen(entity, key) &&
      (!link || (seen(link.relation.owner, link.ownerKey) && seen(link.relation.target, link.itemKey))),
  );
}
