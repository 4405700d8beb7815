import { groupBy } from "../../model/maps";
import type { Column } from "../../model/model";
import { marksDeleted } from "../../model/soft-delete";
import type { ChangedLink, NetChange } from "../../unit-of-work/changes/net-change";
import { linkDiffers, rowBalance, touchedColumns } from "../storage/balance";
import type { ChangeLog } from "../storage/change-log";
import type { LoggedChange } from "../storage/read-block";
import { isPlainJunction, type Subjects } from "../storage/subjects";
import { answerAll, type LaterChanges, type Period, type Question } from "./later-changes";

// A revert must not destroy later work. If revision 5 renamed a task and revision 6 renamed it again, 5
// cannot be reverted before 6 is. This asks history, for each change to undo, whether a later one stands in
// its way.

/** One way in which later changes can stand against undoing a change. */
interface Check extends Question {
  obstacles(later: LaterChanges): readonly LoggedChange[];
}

/** So many rows are checked at a time, and what was read for them is then let go. */
const BATCH = 2500;

/**
 * The changes of `period` that undoing `changes` would destroy, or that took away something it needs: one for
 * each revision and place. They count on balance, so what has been put back as it was is no obstacle.
 */
export async function findOverlaps(
  newLog: () => ChangeLog,
  period: Period,
  changes: readonly NetChange[],
): Promise<LoggedChange[]> {
  const witnesses = new Map<string, LoggedChange>();
  // All changes of one row go in one batch, which then looks it up once.
  const byRow = [...groupBy(changes, ({ entity, key }) => `${entity.name} ${key.join()}`).values()];
  for (let start = 0; start < byRow.length; start += BATCH) {
    const log = newLog();
    const checks = byRow
      .slice(start, start + BATCH)
      .flat()
      .flatMap((change) => checksOf(log.format.subjects, change));
    for (const [check, later] of await answerAll(log, period, checks)) {
      for (const obstacle of check.obstacles(later)) {
        const place = obstacle.link?.relation.label ?? obstacle.entity.name;
        witnesses.set(`${obstacle.revision} ${place}`, obstacle);
      }
    }
  }
  return [...witnesses.values()];
}

function checksOf(subjects: Subjects, change: NetChange): Check[] {
  const row = [subjects.row(change.entity, change.key)];
  const checks: Check[] = [{ aspect: "row", subjects: row, obstacles: (later) => againstRow(change, later) }];
  if (broughtRow(change)) checks.push({ aspect: "links", subjects: row, obstacles: changedLinks });
  // A link that `onUpdate` keeps, such as a row's last editor, changes again with every write.
  const isStamp = change.link?.relation.foreignKey.columns.every((column) => column.onUpdate);
  return change.link && !isStamp ? checks.concat(checksOfLink(subjects, change, change.link)) : checks;
}

function checksOfLink(subjects: Subjects, change: NetChange, link: ChangedLink): Check[] {
  const { relation, ownerKey, itemKey } = link;
  const [owner, item] = [subjects.row(relation.owner, ownerKey), subjects.row(relation.target, itemKey)];
  const checks = [owner, item].map((end): Check => ({
    aspect: "row",
    subjects: [end],
    obstacles: cameOrWent,
  }));
  const obstacles = (later: LaterChanges): LoggedChange[] => againstLink(change, later.ofLink(link));
  if (relation.kind === "children") return [...checks, { aspect: "row", subjects: [item], obstacles }];
  const ends = [...(relation.owner.history ? [owner] : []), ...(relation.target.history ? [item] : [])];
  return ends.length > 0 ? [...checks, { aspect: "links", subjects: ends, obstacles }] : checks;
}

/** It created or restored the row, so undoing it takes along whatever has been done to the row since. */
function broughtRow({ entity, before, after, kind, link }: NetChange): boolean {
  if (!before) return kind === "CREATE" || link?.relation.kind === "junction";
  const { softDelete } = entity;
  if (!softDelete || !after?.has(softDelete)) return false;
  return marksDeleted(entity, before.get(softDelete)) && !marksDeleted(entity, after.get(softDelete));
}

function againstRow(change: NetChange, { balance: { existence, columns } }: LaterChanges): LoggedChange[] {
  // What triggers keep is no obstacle by itself: the revert looks at what they make of it.
  const isWrittenBy = ({ automatic }: NetChange, column: Column): boolean => !automatic?.includes(column);
  const obstacles = broughtRow(change)
    ? [...columns].flatMap(([column, later]) => later.filter((each) => isWrittenBy(each, column)))
    : touchedColumns(change)
        .filter((column) => isWrittenBy(change, column))
        .flatMap((column) => columns.get(column) ?? []);

  return [...existence, ...obstacles];
}

function changedLinks({ links }: LaterChanges): LoggedChange[] {
  return links.filter(linkDiffers).flat();
}

function cameOrWent({ balance }: LaterChanges): readonly LoggedChange[] {
  return balance.existence;
}

/** `later` are changes of the same link. A move is no obstacle to putting its values back. */
function againstLink(change: NetChange, later: readonly LoggedChange[]): LoggedChange[] {
  const edits = later.filter(
    ({ kind }) => kind !== "UPDATE" && (kind !== "MOVE" || change.kind !== "UPDATE"),
  );
  if (linkDiffers(edits)) return edits;
  if (!isPlainJunction(change.entity)) return [];
  // Such a row is not looked up by its key, but it may still have values.
  const { columns } = rowBalance(later);
  return touchedColumns(change).flatMap((column) => columns.get(column) ?? []);
}
