import { mapKeyOf } from "../../loading/map-key";
import type { Row } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import { PairMap } from "../../model/maps";
import type { Entity } from "../../model/model";
import type { Entries, Mark } from "../state/journal";
import type { Work } from "../work";
import type { NetChange } from "./net-change";
import { netChanges } from "./net-changes";

/** The primary keys that the caller may read, among those that a field concerns, on one side of it. */
type SeenKeys = PairMap<Entity, string, true>;

/** Follows the flushes of one field, to give those of its changes that the caller may be shown. */
export class SeenChanges {
  private readonly start: Mark;
  private readonly watched = new Set<Row>();
  private readonly before: SeenKeys = new PairMap();

  constructor(private readonly work: Work) {
    this.start = work.state.journal.flushed;
  }

  /** Judges the rows that the field is about to write for the first time. */
  async beforeFlush(): Promise<void> {
    const { permissions, state } = this.work;
    if (!permissions.restricted) return;
    const rows = rowsIn(state.journal.between(state.journal.flushed)).filter((row) => !this.watched.has(row));
    for (const row of rows) this.watched.add(row);
    await addSeenKeys(this.before, this.work, rows);
  }

  /** After its last flush. The changes are worked out only if they are asked for. */
  async end(): Promise<() => NetChange[]> {
    const { permissions, state } = this.work;
    const after: SeenKeys = new PairMap();
    if (permissions.restricted) await addSeenKeys(after, this.work, [...this.watched]);
    const end = state.journal.flushed;
    return () => {
      const changes = netChanges(state.journal.between(this.start, end));
      return permissions.restricted
        ? changes.filter((change) => isSeen(change, this.before, after))
        : changes;
    };
  }
}

function rowsIn({ rows, links }: Entries): Row[] {
  const ends = links.flatMap(({ link }) => [link.owner, link.item]);
  return [...new Set([...rows.map(({ row }) => row), ...ends])];
}

async function addSeenKeys(seen: SeenKeys, work: Work, rows: readonly Row[]): Promise<void> {
  for (const row of await work.permissions.filterReadable(rows.filter(({ stored }) => stored))) {
    const { primaryKey } = row.entity;
    seen.under(row.entity).set(mapKeyOf(primaryKey, row.storedValues(primaryKey)), true);
  }
}

/** A change is shown if the caller could read every row in it, in each state whose values it gives. */
function isSeen({ kind, entity, key, link }: NetChange, before: SeenKeys, after: SeenKeys): boolean {
  const sides =
    kind === "UPDATE" ? [before, after] : [kind === "DELETE" || kind === "REMOVE" ? before : after];
  return sides.every(
    (seen) =>
      has(seen, entity, key) &&
      (!link ||
        (has(seen, link.relation.owner, link.ownerKey) && has(seen, link.relation.target, link.itemKey))),
  );
}

function has(seen: SeenKeys, entity: Entity, key: readonly Raw[]): boolean {
  return seen.at(entity, mapKeyOf(entity.primaryKey, key)) ?? false;
}
