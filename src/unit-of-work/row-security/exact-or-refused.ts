import type { Connection, Statement } from "../../database/connection";
import { asServer } from "../../database/transactions/caller-settings";
import { RelataError } from "../../errors/errors";
import { differAt, type Row } from "../../loading/row";
import { entryOf, memoize } from "../../model/maps";
import type { CollectionRelation, Entity, ForeignKey } from "../../model/model";
import { isSoftDeleted } from "../../model/soft-delete";
import { isJunctionKey } from "../state/link";
import type { ListEdit } from "../state/lists/list-edits";
import type { Store } from "../store/store";
import { mayBeHidden, serverReachesAll, withHiddenLinks } from "./hidden-links";
import { isUnderPolicies } from "./policies";

// What each rule does about links that row security hides: it gets past the policies as the server, or it refuses
// the operation. It never goes by the visible links alone.

/** Makes a statement about a collection cover all of its links. */
export type Reach = (statement: Statement) => Statement;

export const AS_CALLER: Reach = (statement) => statement;

interface CollectionUse {
  readonly toUpdate?: boolean;
  /** Those owners whose edits name an index, which the caller counted among the members that they see. */
  readonly byIndex?: (owner: Row) => boolean;
}

/** For totals and renumbering. Statements run as the caller unless a link really is hidden. */
export async function reachAllLinks(
  connection: Connection,
  relation: CollectionRelation,
  owners: readonly Row[],
  { toUpdate, byIndex }: CollectionUse = {},
): Promise<Reach> {
  const farKey = relation.kind === "junction" ? relation.farKey : undefined;
  const use = { foreignKey: relation.foreignKey, farKey, toUpdate };
  if (!mayBeHidden(use)) return AS_CALLER;
  const hidden = await withHiddenLinks(connection, use, owners);
  if (!hidden) throw unknowable(use.foreignKey, `keep the totals or the order of ${relation.label}`);
  if (hidden.length === 0) return AS_CALLER;
  if (byIndex && hidden.some(byIndex)) throw hiddenInTheWay(`put an item of ${relation.label} at an index`);
  if (await serverReachesAll(connection, use)) return asServer;
  throw hiddenInTheWay(`keep the totals or the order of ${relation.label}`);
}

/** For the stored lists of one relation that a flush edits. */
export function reachOfLists(
  connection: Connection,
  lists: readonly { relation: CollectionRelation; owner: Row; edits: readonly ListEdit[] }[],
): Promise<Reach> {
  const { relation } = lists[0];
  const editsByOwner = new Map(lists.map(({ owner, edits }) => [owner, edits]));
  // An append moves only soft-deleted rows, and released ones, whose removal has been through here.
  const keepsOthers = (relation.foreignKey.child.softDelete ?? relation.target.softDelete) !== undefined;
  return reachAllLinks(connection, relation, [...editsByOwner.keys()], {
    toUpdate: keepsOthers || lists.some(({ edits }) => edits.some(({ kind }) => kind !== "append")),
    byIndex: (owner) =>
      editsByOwner.get(owner)!.some(({ kind }) => kind === "place" || kind === "placeHidden"),
  });
}

/** Those of the locked, seemingly unused rows that no hidden link keeps either. */
export async function withoutHiddenUses(
  connection: Connection,
  keys: readonly ForeignKey[],
  rows: readonly Row[],
): Promise<Row[]> {
  const usedThrough = async (foreignKey: ForeignKey): Promise<Row[]> => {
    const hidden = await withHiddenLinks(connection, { foreignKey }, rows);
    if (hidden) return hidden;
    // Constraints see past row security, so this one refuses to let a row go that is in use.
    if (foreignKey.enforced && restricts(foreignKey) && !foreignKey.parent.softDelete) return [];
    throw unknowable(foreignKey, `tell whether a ${foreignKey.parent.name} is still in use`);
  };
  const used = new Set(
    (await Promise.all(keys.filter(({ child }) => isUnderPolicies(child)).map(usedThrough))).flat(),
  );
  return rows.filter((row) => !used.has(row));
}

/**
 * Deleting a label takes its links along, and changes the totals and lists of the tasks at their other ends. Those
 * are found by reading the links, so a hidden one would leave its task wrong. Comes before the flush writes.
 */
export async function refuseHiddenEffects({ connection, state: { journal } }: Store): Promise<void> {
  const parents = new Map<ForeignKey, Set<Row>>();
  for (const { row } of journal.rows.slice(journal.flushed.rows)) {
    for (const key of keysWithEffects(row.entity)) {
      const matters =
        mayStrandChildren(row, key) || (mattersElsewhere(key, new Set()) && affectsChildren(row, key));
      if (matters) entryOf(parents, key, () => new Set()).add(row);
    }
  }
  for (const [foreignKey, rows] of parents) {
    const hidden = await withHiddenLinks(connection, { foreignKey }, [...rows]);
    const task = foreignKey.byRule
      ? `keep the rows that depend on this ${foreignKey.parent.name}`
      : `keep the totals, lists and orphans that depend on this ${foreignKey.parent.name}`;
    if (!hidden) throw unknowable(foreignKey, task);
    if (hidden.length > 0) throw hiddenInTheWay(task);
  }
}

const keysWithEffects = memoize((entity: Entity): ForeignKey[] =>
  entity.referencedBy.filter(
    (key) => isUnderPolicies(key.child) && (key.byRule || mattersElsewhere(key, new Set())),
  ),
);

/** Whether a rule depends on another link of the key's children, or of the rows that would go with them. */
function mattersElsewhere(key: ForeignKey, seen: Set<ForeignKey>): boolean {
  if (seen.has(key)) return false;
  seen.add(key);
  const { foreignKeys, referencedBy } = key.child;
  return (
    foreignKeys.some((other) => other !== key && hasRule(other)) ||
    referencedBy.some((next) => next.databaseAction === "cascade" && mattersElsewhere(next, seen))
  );
}

/** Whether the key's parent counts or numbers its children, or may be an orphan without them. */
function hasRule(key: ForeignKey): boolean {
  const { totals, relations } = key.parent;
  return (
    key.toParent.deletesOrphans ||
    totals.some(({ relation }) => relation.foreignKey === key) ||
    relations.some(
      (relation) =>
        relation.kind !== "parent" &&
        relation.foreignKey === key &&
        (relation.position !== undefined ||
          (relation.kind === "junction" && relation.inverse.deletesOrphans)),
    )
  );
}

/** A constraint would see past row security. With none, a hidden child would be left pointing at nothing. */
function mayStrandChildren({ state, stored, values }: Row, { byRule, referenced }: ForeignKey): boolean {
  return byRule && stored !== undefined && (state === "deleted" || differAt(values, stored, referenced));
}

function affectsChildren(row: Row, key: ForeignKey): boolean {
  const { entity, stored, values } = row;
  if (!stored) return false;
  if (row.state === "deleted") return !key.enforced || key.databaseAction === "cascade";
  if (isSoftDeleted(entity, stored) !== isSoftDeleted(entity, values)) {
    return isJunctionKey(key) || (key.onDelete === "delete" && key.child.softDelete !== undefined);
  }
  const totals = key.child.foreignKeys.flatMap(({ parent }) => parent.totals);
  return totals.some(
    ({ relation, sum }) =>
      relation.kind === "junction" &&
      relation.farKey === key &&
      sum?.entity === entity &&
      differAt(values, stored, [sum]),
  );
}

function restricts({ databaseAction }: ForeignKey): boolean {
  return databaseAction === "noAction" || databaseAction === "restrict";
}

function unknowable({ child, parent }: ForeignKey, task: string): RelataError {
  return new RelataError(
    "FORBIDDEN",
    `The server cannot ${task}, because row security may hide rows of ${child.name} from it. ` +
      `Put the columns that the policy looks at into the foreign key to ${parent.name}, or let the server's ` +
      "own role bypass row security and give callers another with auth.settings.",
  );
}

export function hiddenInTheWay(task: string): RelataError {
  return new RelataError(
    "FORBIDDEN",
    `The server cannot ${task}, because row security keeps some of the links from you.`,
  );
}
