import { mapKeyOf } from "../../loading/map-key";
import type { Row } from "../../loading/row";
import type { Raw } from "../../model/column";
import { PairMap } from "../../model/maps";
import type { Entity } from "../../model/model";
import type { Entries } from "../state/journal";
import type { Work } from "../work";
import type { NetChange } from "./net-change";
import { netChanges } from "./net-changes";

/** The primary keys that the caller may read, among those that a flush concerns, on one side of it. */
type SeenKeys = (entity: Entity, key: readonly Raw[]) => boolean;

/** Runs a flush, and gives a way to get those of its changes that the caller may be shown. */
export async function changesSeenDuring(work: Work, flush: () => Promise<void>): Promise<() => NetChange[]> {
  const { journal } = work.state;
  const start = journal.flushed;
  const watched = work.permissions.restricted ? rowsIn(journal.between(start)) : undefined;
  const before = watched && (await seenKeys(work, watched));
  await flush();
  const after = watched && (await seenKeys(work, watched));
  const end = journal.flushed;
  return () => {
    const changes = netChanges(journal.between(start, end));
    return before && after ? changes.filter((change) => isSeen(change, before, after)) : changes;
  };
}

function rowsIn({ rows, links }: Entries): Row[] {
  const ends = links.flatMap(({ link }) => [link.owner, link.item]);
  return [...new Set([...rows.map(({ row }) => row), ...ends])];
}

async function seenKeys(work: Work, rows: readonly Row[]): Promise<SeenKeys> {
  const seen = new PairMap<Entity, string, true>();
  for (const row of await work.permissions.filterReadable(rows.filter(({ stored }) => stored))) {
    const { primaryKey } = row.entity;
    seen.under(row.entity).set(mapKeyOf(primaryKey, row.storedValues(primaryKey)), true);
  }
  return (entity, key) => seen.at(entity, mapKeyOf(entity.primaryKey, key)) ?? false;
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
