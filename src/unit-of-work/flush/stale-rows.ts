import type { Row } from "../../loading/row";
import type { Column } from "../../model/column";
import { groupBy } from "../../model/maps";
import type { Entity } from "../../model/model";
import { byPrimaryKey } from "../state/indexes";
import type { Work } from "../work";
import { affects, type Write } from "./write";

/** Triggers, and cascades that are left to the database, can change any row without a word. */
export function hasUnseenEffects(writes: readonly Write[], alsoWritten: readonly Entity[]): boolean {
  return (
    alsoWritten.some(({ hasTriggers }) => hasTriggers) ||
    writes.some(
      ({ kind, row: { entity } }) =>
        entity.hasTriggers ||
        (kind === "delete" && entity.referencedBy.some(({ onDelete }) => onDelete === "database")),
    )
  );
}

/** Whether a foreign key's own action could reach rows that the server cannot see or write, and go on from there. */
export function mayCascade(write: Write): boolean {
  const { referencedBy } = write.row.entity;
  if (write.kind === "insert" || referencedBy.length === 0) return false;
  if (write.kind === "delete") return referencedBy.some(({ child }) => child.rowSecurity);
  return referencedBy.some(({ referenced }) => affects(write, referenced) || referenced.some(isComputed));
}

function isComputed({ generated }: Column): boolean {
  return generated === "computed";
}

export function markAllStale(work: Work): void {
  for (const entity of work.model.entities) for (const row of work.rows.storedRows(entity)) row.stale = true;
}

/** Reads the stale ones among these rows again now. Any other is read when it is next used. */
export async function refresh(work: Work, rows: readonly Row[]): Promise<void> {
  const stale = rows.filter((row) => row.stale && row.stored);
  if (stale.length === 0) return;
  await Promise.all(
    [...groupBy(stale, (row) => row.entity)].map(([entity, group]) =>
      work.stored.fetch(
        byPrimaryKey(entity),
        group.map((row) => row.storedValues(entity.primaryKey)),
        { lock: "none" },
      ),
    ),
  );
  for (const row of stale.filter((each) => each.stale)) {
    work.rows.written(row, undefined);
    row.state = "deleted";
    work.pending.released.delete(row);
  }
}
