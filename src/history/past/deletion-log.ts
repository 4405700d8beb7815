import type { Row } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import type { Entity } from "../../model/model";
import { marksDeleted } from "../../model/soft-delete";
import type { ChangeLog } from "../storage/change-log";
import { Role } from "../storage/subjects";

/** A flag does not say when it was set, so a restore asks history which rows were deleted together. */
export async function deletingRevisions(log: ChangeLog, rows: readonly Row[]): Promise<Map<Row, bigint>> {
  const recorded = rows.filter(({ entity }) => entity.history);
  const revisions = await Promise.all(
    recorded.map((row) => deletingRevision(log, row.entity, row.storedValues(row.entity.primaryKey))),
  );
  return new Map(
    revisions.flatMap((revision, n) => (revision === undefined ? [] : [[recorded[n], revision]])),
  );
}

/** Newest first, since a hidden row has few changes. If it was last restored, another program has deleted it since. */
export async function deletingRevision(
  log: ChangeLog,
  entity: Entity,
  key: readonly Raw[],
): Promise<bigint | undefined> {
  const subject = log.format.subjects.row(entity, key);

  for (const location of (await log.locate(subject, [Role.row], 0n)).toReversed()) {
    for (const { before, after, revision } of await log.changesAt([location], subject, [Role.row])) {
      const [was, is] = [before, after].map((values) => entity.softDelete && values?.get(entity.softDelete));
      if (was !== undefined && is !== was) return marksDeleted(entity, is) ? revision : undefined;
    }
  }
  return undefined;
}
