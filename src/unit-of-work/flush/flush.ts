import { entryOf, groupBy } from "../../model/maps";
import type { Row } from "../../loading/row";
import type { Entity, Total } from "../../model/model";
import { deferConstraint } from "../../sql/writes/rows";
import { updateTotal } from "../../sql/writes/totals";
import { Tallies } from "../changes/tallies";
import { endsOf } from "../links/link";
import {
  entryPositions,
  noteNewPositions,
  planRenumberings,
  shiftStatements,
  unparkStatements,
} from "../order/renumbering";
import { byPrimaryKey } from "../store/indexes";
import type { Work } from "../work";
import { drawKeys } from "./draw-keys";
import { planFlush } from "./flush-plan";
import { Pipeline } from "./pipeline";
import { sendBatch, sendPreludes } from "./send-writes";
import { fillSpareValues } from "./spare-values";
import { checkRequiredParents, collectWrites, shapeOf, type Write } from "./write";

/** Writes the pending changes. Afterwards the rows in memory say what the tables hold. */
export async function flush(work: Work, last: boolean): Promise<void> {
  checkRequiredParents(work);
  const renumberings = await planRenumberings(work);
  const writes = collectWrites(work, entryPositions(renumberings));
  await drawKeys(work, writes);
  const plan = planFlush(writes);
  await fillSpareValues(work, plan.preludes, writes);

  const pipeline = new Pipeline(work.connection, last);
  for (const [name, entity] of plan.deferred) pipeline.send(deferConstraint(entity, name));
  for (const statement of shiftStatements(work, renumberings)) pipeline.send(statement);
  sendPreludes(pipeline, plan.preludes);
  for (const batch of plan.batches) await sendBatch(work, pipeline, batch);
  if (plan.patches.length > 0) await pipeline.drain();
  for (const batch of groupBy(plan.patches, shapeOf).values()) await sendBatch(work, pipeline, batch, false);
  for (const statement of unparkStatements(renumberings)) pipeline.send(statement);
  await pipeline.drain();

  work.pending.clear();
  work.stored.forget();
  work.releasedKeys.update(work.pending.released);
  noteNewPositions(work, renumberings);
  const totalled = await updateTotals(work);
  if (
    hasUnseenEffects(writes, [...totalled, ...renumberings.map(({ list }) => list.relation.foreignKey.child)])
  )
    markAllStale(work);
  await refresh(work, [
    ...writes.map(({ row }) => row),
    ...work.exposed.keys(),
    ...(work.subject ? [work.subject] : []),
  ]);

  work.contested.clear();
  work.journal.flushed = work.journal.mark();
  work.tallies.unflushed = new Tallies(work.journal, work.journal.flushed);
  await work.permissions.afterFlush();
}

/** Gives the entities that it wrote to. */
async function updateTotals(work: Work): Promise<Entity[]> {
  const owners = new Map<Total, Set<Row>>();
  for (const { link } of work.journal.links.slice(work.journal.flushed.links)) {
    if (link.owner.entity.totals.length + link.item.entity.totals.length === 0) continue;
    for (const { relation, owner } of endsOf(link)) {
      for (const total of owner.entity.totals)
        if (total.relation === relation && owner.stored) entryOf(owners, total, () => new Set()).add(owner);
    }
  }
  await Promise.all(
    [...owners].map(async ([total, rows]) => {
      const { entity } = total.column;
      for (const row of rows) work.journal.touch(row);
      const keys = [...rows].map((row) => row.storedValues(entity.primaryKey));
      for (const raw of await work.connection.query(updateTotal(total, keys, work.releasedKeys)))
        work.rows.absorb(entity, raw);
    }),
  );
  return [...owners.keys()].map(({ column }) => column.entity);
}

/** Triggers, and cascades that are left to the database, can change any row without a word. */
function hasUnseenEffects(writes: readonly Write[], alsoWritten: readonly Entity[]): boolean {
  return (
    alsoWritten.some(({ hasTriggers }) => hasTriggers) ||
    writes.some(
      ({ kind, row: { entity } }) =>
        entity.hasTriggers ||
        (kind === "delete" && entity.referencedBy.some(({ onDelete }) => onDelete === "database")),
    )
  );
}

function markAllStale(work: Work): void {
  for (const entity of work.model.entities) for (const row of work.rows.storedRows(entity)) row.stale = true;
}

/** Reads the stale ones among these rows again now. Any other is read when it is next used. */
export async function refresh(work: Work, rows: readonly Row[]): Promise<void> {
  const stale = rows.filter((row) => row.stale && row.stored);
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
