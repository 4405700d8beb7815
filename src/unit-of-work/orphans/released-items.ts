import { isComplete, pick, type Row } from "../../loading/row";
import { groupBy } from "../../model/maps";
import type { Entity, ForeignKey } from "../../model/model";
import type { Index } from "../../sql/writes/lookups";
import { deleteRows } from "../edits/row-edits";
import type { Scope } from "../edits/editor";
import { isJunctionKey } from "../state/link";
import { pendingChildrenOf, referencedAmong } from "../links/neighbours";
import { demand } from "../access/permissions";
import { forbidden, leftWithoutParent } from "../state/refusals";
import { byCollectionKey, byUniqueKeys } from "../state/indexes";
import type { Work } from "../work";
import { hasOwner, isOwning } from "../links/ownership";

/** The released rows whose wait is over: all of them at the end, and before that those whose key is taken. */
export function dueRows(work: Work, last: boolean): Row[] {
  return [...work.pending.released].filter((row) => last || isClaimed(work, row));
}

/** Deletes those that are orphans, and detaches those that another owner keeps. */
export async function decideReleased(work: Work, scope: Scope, due: readonly Row[]): Promise<void> {
  const orphans = due.filter(isOrphan);
  const protectedRow = orphans.find((row) => work.permissions.undeletable.has(row));
  if (protectedRow) {
    throw forbidden(`${demand(protectedRow, "delete").action}, which removing it from its owner would do`);
  }
  if (orphans.length > 0) {
    await deleteRows(work, scope, orphans, { operation: "orphan" }, isOrphan);
    return;
  }
  const detachable = due.filter((row) => (row.released ?? []).some(({ clearable }) => clearable.length > 0));
  if (detachable.length === 0) return;
  await scope.turn.submit({
    scope,
    cause: { operation: "orphan" },
    plan(plan) {
      for (const row of detachable) {
        for (const key of row.released ?? []) if (key.clearable.length > 0) plan.step(row).detach(key);
      }
      return Promise.resolve();
    },
  });
}

/** What is still released when nothing more follows has lost a parent that it needs. */
export function refuseLeftovers(due: readonly Row[]): void {
  for (const row of due) for (const key of row.released ?? []) throw leftWithoutParent(key);
}

/** Deletes the candidates of shared-orphan rules that nothing points at any more. */
export async function decideCandidates(work: Work, scope: Scope): Promise<void> {
  for (const row of work.candidates) if (!row.visible) work.candidates.delete(row);
  if (work.candidates.size === 0) return;
  await work.stored.hold([...work.candidates], "none");
  const groups = [...groupBy(work.candidates, (row) => row.entity)];
  const orphans = (await Promise.all(groups.map(([entity, rows]) => findUnused(work, entity, rows)))).flat();
  if (orphans.length === 0) return;
  const relinked = (row: Row): boolean =>
    row.entity.referencedBy.some(
      (key) => keepsParent(key) && pendingChildrenOf(work, row, key).some((child) => child !== row),
    );
  await deleteRows(work, scope, orphans, { operation: "orphan" }, (row) => row.visible && !relinked(row));
}

/**
 * A reference that can be pinned settles it without locking the row, which many may be using. Otherwise the
 * row is locked and asked again: that waits for whoever is linking it, or removing its other last link.
 */
async function findUnused(work: Work, entity: Entity, candidates: readonly Row[]): Promise<Row[]> {
  const keys = entity.referencedBy.filter(keepsParent);
  const unreferenced = async (rows: readonly Row[], pin: boolean): Promise<Row[]> => {
    const used = new Set(
      (await Promise.all(keys.map((key) => referencedAmong(work, key, rows, pin)))).flat(),
    );
    return rows.filter((row) => !used.has(row));
  };
  const doubtful = await unreferenced(candidates, true);
  await work.stored.hold(doubtful, "delete");
  return unreferenced(doubtful, false);
}

/** Children that would be deleted with their parent do not keep it, unless it is shared among them. */
function keepsParent(key: ForeignKey): boolean {
  return (
    isJunctionKey(key) ||
    key.toParent.deletesOrphans ||
    (key.onDelete !== "delete" && key.onDelete !== "database")
  );
}

function isOrphan(row: Row): boolean {
  const lostOwner = row.released?.some(isOwning) ?? false;
  return lostOwner && (row.entity.orphanWhen === "any" || !hasOwner(row.entity, row));
}

function isClaimed(work: Work, row: Row): boolean {
  return claimableKeys(row).some((index) => {
    const cells = pick(row.values, index.columns);
    // Of two released rows with one key, the older gives way.
    return (
      isComplete(cells) &&
      work.pending
        .find(index, cells)
        .some((other) => other !== row && (!other.released || isLaterClaim(other, row)))
    );
  });
}

function isLaterClaim(other: Row, row: Row): boolean {
  const wrote = (each: Row): boolean => each.values.some((cell, n) => cell !== each.stored?.[n]);
  return wrote(other) && (!wrote(row) || other.serial > row.serial);
}

function claimableKeys({ entity, released }: Row): Index[] {
  const keyed = (released ?? []).flatMap((key) => byCollectionKey(key.toChildren) ?? []);
  return [...byUniqueKeys(entity), ...keyed].filter(({ columns }) =>
    columns.every((column) => column.managed !== "position"),
  );
}
