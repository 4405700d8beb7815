import { RelataError } from "../../errors/errors";
import type { Session } from "../../unit-of-work/session";
import type { Revision } from "../history-reader";
import { locationsOf } from "../pages/change-pages";
import { prunedError, requireRevision } from "../revision-ids";
import { ChangeLog, type Format, type Unfiled } from "../storage/change-log";
import type { LoggedChange } from "../storage/read-block";
import { isRecorded } from "../storage/record";
import { type Revert, RevisionLog } from "../storage/revision-log";
import { applyUndos, lockForUndo } from "./apply-undos";
import { LaterWrites } from "./later-writes";
import { findOverlaps } from "./overlap";

const NAMED_REVISIONS = 20;

export interface RevertOptions {
  /** The revisions that earlier fields of this operation reverted, which no stored revision shows yet. */
  readonly undone: readonly bigint[];
  readonly unfiledNow: () => Promise<Unfiled>;
  /**
   * Given for a caller who sees only a part of history, and undoes their own work. A conflict then names only the
   * changes that this gives, and what followed from their edits is undone with the server's authority.
   */
  readonly shown?: (changes: readonly LoggedChange[]) => Promise<LoggedChange[]>;
}

export async function revertRevision(
  session: Session,
  format: Format,
  id: bigint,
  { undone, unfiledNow, shown }: RevertOptions,
): Promise<void> {
  const revisions = new RevisionLog(session.connection);

  if (undone.includes(id)) {
    throw refusal(id, "an earlier field of this operation has reverted it. Name it once.");
  }
  const revision = await requireRevision(revisions, id, "reverted");
  const changes = await wholeChanges(new ChangeLog(session.connection, format), revision);

  await lockForUndo(session, changes);
  const [unfiled, reverts] = await Promise.all([unfiledNow(), revisions.revertsAfter(id)]);
  const newLog = (): ChangeLog =>
    new ChangeLog(session.connection, format, undefined, () => Promise.resolve(unfiled));
  const cancelled = cancelledRevisions(id, reverts, undone);
  const overlaps =
    !unfiled.isEmpty || (await revisions.anyAfter(id, cancelled))
      ? await findOverlaps(newLog, { revision: id, cancelled }, changes)
      : [];
  // Last, because a prune moves the horizon first: if it has not passed, nothing was missing above.
  const horizon = await revisions.horizon();
  if (id <= horizon.revision) throw prunedError(`Revision ${id}`, "reverted", horizon);
  if (overlaps.length > 0) throw conflict(id, shown ? await shown(overlaps) : overlaps);
  const toUndo = shown ? changes : changes.map((change) => ({ ...change, followed: undefined }));
  await applyUndos(session, toUndo, new LaterWrites(newLog(), { revision: id, cancelled }));
}

async function wholeChanges(log: ChangeLog, revision: Revision): Promise<LoggedChange[]> {
  const id = BigInt(revision.id);
  const byHand = "Read its changes, and undo them with ordinary mutations.";
  if (!revision.complete) {
    const unrecorded =
      "an entity or field with history: false, an erased row, or rows that the database took by itself";
    throw refusal(id, `a part of it was not recorded (${unrecorded}). ${byHand}`);
  }
  const blocks = (await log.load(locationsOf(revision))).map((block) => log.open(block));
  if (blocks.some((block) => block.partial)) {
    throw refusal(id, `it changed a table, column or relation that is no longer served. ${byHand}`);
  }
  const changes = blocks.flatMap((block) => block.changes);
  const unwatched = changes.find((change) => !isRecorded(change))?.entity;
  if (unwatched) {
    const name = unwatched.hidden ? "a table that it changed" : unwatched.name;
    throw refusal(id, `history is now off for ${name}, so later changes are unknown. ${byHand}`);
  }
  return changes;
}

/**
 * The later revisions that were reverted, with their reverts. Comparing values alone would not clear them:
 * a trigger stamps a row anew, and a swap can be undone by moving either of the two items. `reverts` are newest
 * first, so one that was itself reverted is known by the time it is met, and cancels nothing.
 */
function cancelledRevisions(id: bigint, reverts: readonly Revert[], undone: readonly bigint[]): Set<bigint> {
  const cancelled = new Set(undone);
  for (const revert of reverts) {
    const cancels = revert.reverts.every((other) => other > id && !cancelled.has(other));
    if (!cancels || cancelled.has(revert.id)) continue;
    for (const other of [revert.id, ...revert.reverts]) cancelled.add(other);
  }
  return cancelled;
}

function conflict(id: bigint, overlaps: readonly LoggedChange[]): RelataError {
  if (overlaps.length === 0) return refusal(id, "later changes overlap it. Undo it with ordinary mutations.");
  const ids = [...new Set(overlaps.map((change) => change.revision))].sort((a, b) => Number(b - a));
  const more = ids.length > NAMED_REVISIONS ? ` and ${ids.length - NAMED_REVISIONS} more` : "";
  const named = ids.slice(0, NAMED_REVISIONS).join(", ") + more;
  const places = [...new Set(overlaps.flatMap(shownPlace))].join(", ");
  const [who, remedy] =
    ids.length === 1
      ? [`the later revision ${named} overlaps`, "Revert that one first."]
      : [`the later revisions ${named} overlap`, "Revert those first, newest first."];
  return refusal(id, `${who} it${places ? `, in ${places}` : ""}. ${remedy}`);
}

function shownPlace({ entity, link }: LoggedChange): string[] {
  const end =
    link && [link.relation, link.relation.inverse].find(({ hidden, owner }) => !hidden && !owner.hidden);
  if (end) return [end.label];
  return entity.hidden ? [] : [entity.name];
}

function refusal(id: bigint, reason: string): RelataError {
  return new RelataError("CONFLICT", `Revision ${id} cannot be reverted: ${reason}`);
}
