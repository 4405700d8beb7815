import { mapKeyOf } from "../../loading/map-key";
import type { Row } from "../../loading/row";
import { PairMap } from "../../model/maps";
import type { Column, Entity } from "../../model/model";
import type { Entries, Mark } from "../state/journal";
import type { Work } from "../work";
import type { NetChange } from "./net-change";
import { netChanges } from "./net-changes";
import { type Concealed, seenPart } from "./seen-part";

/** The rows that the caller may read on one side of a field, by primary key, each with the columns that they may not. */
type SeenKeys = PairMap<Entity, string, readonly Column[]>;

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
    // The database may have brought in rows that no edit named.
    if (permissions.restricted) {
      await addSeenKeys(after, this.work, rowsIn(state.journal.between(this.start)));
    }
    const end = state.journal.flushed;
    return () => {
      const changes = netChanges(state.journal.between(this.start, end));
      return permissions.restricted
        ? changes.flatMap((change) => seenPart(change, concealedIn(this.before), concealedIn(after)) ?? [])
        : changes;
    };
  }
}

function rowsIn({ rows, links }: Entries): Row[] {
  const ends = links.flatMap(({ link }) => [link.owner, link.item]);
  return [...new Set([...rows.map(({ row }) => row), ...ends])];
}

async function addSeenKeys(seen: SeenKeys, { permissions }: Work, rows: readonly Row[]): Promise<void> {
  const readable = await permissions.filterReadable(rows.filter(({ stored }) => stored));
  const unreadable = await permissions.unreadableColumns(readable);
  for (const row of readable) {
    const { primaryKey } = row.entity;
    seen.under(row.entity).set(mapKeyOf(primaryKey, row.storedValues(primaryKey)), unreadable.get(row) ?? []);
  }
}

function concealedIn(seen: SeenKeys): Concealed {
  return (entity, key) => seen.at(entity, mapKeyOf(entity.primaryKey, key));
}
