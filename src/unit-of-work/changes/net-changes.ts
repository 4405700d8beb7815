import type { Stored } from "../../loading/unread";
import { followsPosition, inputsOfComputed } from "../../model/lookups";
import { memoize } from "../../model/maps";
import type { CollectionRelation, Column } from "../../model/model";
import type { Entries } from "../state/journal";
import { listsCarriedBy } from "../state/lists/carried-lists";
import type { State } from "../state/state";
import { refresh } from "../store/stale-rows";
import type { Work } from "../work";
import type { ChangeKind, NetChange, StoredValues } from "./net-change";
import { netLinks } from "./net-links";
import { type ComparedLink, type ComparedRow, NONE, RowDiffs } from "./row-diffs";
import { RowValues } from "./row-values";

// The journal says all that happened; payloads and history want only what differs in the end. A task that is
// created, moved twice and renamed is one CREATE and one APPEND, and one that is removed and appended again
// is nothing.

/** The net changes of the whole operation, unless no entity keeps history. */
export async function operationChanges({ model, state, store }: Work): Promise<NetChange[]> {
  if (!model.entities.some(({ history }) => history)) return [];
  // A later field may have renumbered, or a trigger changed, a row that an earlier one wrote.
  await refresh(
    store,
    state.journal.rows.map(({ row }) => row),
  );
  return netChanges(state.journal, state.guesses);
}

/**
 * The difference between the stored state before the entries and now. They must have been flushed.
 * The columns in `guesses` count as changed, or the lack of a revision would tell that they held those values.
 */
export function netChanges(entries: Entries, guesses?: State["guesses"]): NetChange[] {
  const diffs = new RowDiffs(entries.rows);
  const guessed = new Map([...(guesses ?? [])].map(([row, columns]) => [diffs.of(row, "after"), columns]));
  return describeChanges(netLinks(entries, diffs), diffs.all(), guessed);
}

/** Each of `diffs` has those of `links` that it carries. */
export function describeChanges(
  links: readonly ComparedLink[],
  diffs: readonly ComparedRow[],
  guessed?: ReadonlyMap<ComparedRow, readonly Column[]>,
): NetChange[] {
  // The order of these keys is the order of the changes.
  const byKind: Record<ChangeKind, NetChange[]> = {
    CREATE: [],
    UPDATE: [],
    REMOVE: [],
    APPEND: [],
    MOVE: [],
    DELETE: [],
  };
  for (const net of links) {
    const change = linkChange(net);
    if (change) byKind[change.kind].push(change);
  }
  for (const diff of diffs) {
    const change =
      diff.before && diff.after
        ? update(diff, diff.before, diff.after, guessed?.get(diff))
        : creationOrDeletion(diff);
    if (change) byKind[change.kind].push(change);
  }
  return ([] as NetChange[]).concat(...Object.values(byKind));
}

/** The columns of the carrier that a change of its link shows. */
const linkColumns = memoize(({ kind, foreignKey, position }: CollectionRelation): readonly Column[] => {
  if (kind === "junction") return foreignKey.child.columns;
  return position ? [...foreignKey.linkingColumns, position.column] : foreignKey.linkingColumns;
});

function linkChange(net: ComparedLink): NetChange | undefined {
  if (stays(net) && net.places.length === 0) return undefined;
  const { entity, key, before, after } = net.diff;
  const kind = stays(net) ? "MOVE" : net.before ? "REMOVE" : "APPEND";
  const columns = linkColumns(net.relation);
  return { kind, entity, key, before: valuesOf(before, columns), after: valuesOf(after, columns), link: net };
}

function update(
  diff: ComparedRow,
  before: readonly Stored[],
  after: readonly Stored[],
  guessed?: readonly Column[],
): NetChange | undefined {
  const { entity, key } = diff;
  if (before === after) return undefined;
  const differs = (column: Column): boolean =>
    (before[column.index] !== after[column.index] || guessed?.includes(column) === true) &&
    !isToldByLink(diff, column);
  // Renumbering is no update. But a row that changes lists while its link is hidden has no other record of it.
  const changesList = (column: Column): boolean =>
    listsCarriedBy(entity).some(
      ({ position, foreignKey }) => position.column === column && foreignKey.linkingColumns.some(differs),
    );
  const isRenumbered = (column: Column): boolean =>
    column.managed === "position"
      ? !changesList(column)
      : followsPosition(column) &&
        inputsOfComputed(column).every((input) => followsPosition(input) || !differs(input));
  const changed = entity.columns.filter((column) => differs(column) && !isRenumbered(column));
  if (changed.length === 0) return undefined;

  const automatic = changed.filter((column) => diff.automatic?.get(column) === after[column.index]);
  const pair = diff.links.find((net) => net.relation.kind === "junction" && stays(net));
  const link = pair && {
    relation: pair.relation,
    ownerKey: pair.ownerKey,
    itemKey: pair.itemKey,
    places: NONE,
  };
  return {
    kind: "UPDATE",
    entity,
    key,
    before: valuesOf(before, changed),
    after: valuesOf(after, changed),
    automatic: automatic.length > 0 || entity.hasTriggers ? automatic : undefined,
    link,
  };
}

function creationOrDeletion(diff: ComparedRow): NetChange | undefined {
  const { entity, key, before, after } = diff;
  const { junction, columns } = entity;
  if (before === after || (junction && columns.every((column) => isToldByLink(diff, column)))) {
    return undefined;
  }
  const kind = after ? "CREATE" : "DELETE";
  return {
    kind,
    entity,
    key,
    before: valuesOf(before, columns),
    after: valuesOf(after, columns),
    link: undefined,
  };
}

/** Whether the APPEND or REMOVE of a link that the row carries already accounts for the column. */
function isToldByLink({ links, before, after }: ComparedRow, column: Column): boolean {
  for (const net of links) {
    const { relation } = net;
    if (stays(net)) continue;
    // A junction's row that a soft deletion hides is still there, and its own changes are told apart.
    const told =
      relation.kind === "junction" && before && after
        ? [...relation.foreignKey.linkingColumns, ...relation.farKey.linkingColumns]
        : linkColumns(relation);
    if (told.includes(column)) return true;
  }
  return false;
}

function stays({ before, after }: ComparedLink): boolean {
  return before !== undefined && after !== undefined;
}

function valuesOf(raw: readonly Stored[] | undefined, columns: readonly Column[]): StoredValues | undefined {
  return raw && new RowValues(raw, columns);
}
