import type { Row } from "../loading/row";
import type { Column, Raw } from "../model/column";
import { addTo, memoize, PairMap } from "../model/maps";
import type { CollectionRelation, Entity } from "../model/model";
import { selectDefaults } from "../sql/writes/lookups";
import { assign, type Assignment } from "./edits/row-edits";
import { rowHookCalls } from "./hooks/row-hooks";
import { runHooks } from "./hooks/run-edits";
import { causeIn, type Scope } from "./edits/editor";
import { keysThrough } from "./edits/step";
import { refuseAssignedRelations } from "./state/assignments";
import { type End, endsWhere } from "./state/link";
import { findHolders, keyOf, type Slot } from "./links/members";
import { decideCandidates, decideReleased, dueRows, refuseLeftovers } from "./orphans/released-items";
import { heldByAnotherRow } from "./state/refusals";
import type { Work } from "./work";

/** Gives nothing, at once, where it has nothing to do. */
type Chore = () => Promise<void> | undefined;

/** Does all that must follow a field's own edits before they can be written, until nothing more follows. */
export async function settle(work: Work, scope: Scope, last: boolean): Promise<void> {
  const hooked = new Set<Row>();
  const chores: Chore[] = [
    () => forAny([...work.exposed.keys()], () => saveAssignments(work, scope)),
    () => forAny(dueRows(work, last), (due) => decideReleased(work, scope, due)),
    () => forAny(last ? [...work.candidates] : [], () => decideCandidates(work, scope)),
    () => forAny(defaultedKeyColumns(work), (columns) => linkDefaultParents(work, scope, columns)),
    () => forAny(rowHookCalls(work, scope, hooked), (calls) => runHooks(work, calls)),
  ];
  // Any change sends it back to the first chore.
  for (let next = 0; next < chores.length;) {
    const before = work.rows.version + hooked.size;
    const doing = chores[next]();
    if (doing) await doing;
    next = work.rows.version + hooked.size === before ? next + 1 : 0;
  }
  work.editors.clear();
  for (const row of work.exposed.keys()) refuseAssignedRelations(row);
  refuseLeftovers(dueRows(work, last));
  await forAny(keyedLinksKept(work), (ends) => checkChangedKeys(work, ends));
}

function forAny<T>(
  items: readonly T[],
  handle: (items: readonly T[]) => Promise<void>,
): Promise<void> | undefined {
  return items.length > 0 ? handle(items) : undefined;
}

/** Each has the cause and depth of whoever got the row last, so that a chain of assignments is bounded too. */
async function saveAssignments(work: Work, { turn }: Scope): Promise<void> {
  const byAuthority = new PairMap<boolean, Scope, Assignment[]>();
  for (const [row, scope] of work.exposed) {
    for (const { byCaller, columns } of work.hookAssignments.take(row)) {
      byAuthority.entry(byCaller, scope, () => []).push({ row, columns });
    }
  }
  for (const [byCaller, byScope] of byAuthority) {
    await Promise.all(
      [...byScope].map(([scope, assignments]) =>
        assign(work, { ...scope, byCaller, turn }, assignments, causeIn(scope, "update")),
      ),
    );
  }
}

const keyColumnsWithDefault = memoize(({ columns }: Entity) =>
  columns.filter((column) => column.defaultSql && keysThrough(column).length > 0),
);

function defaultedKeyColumns(work: Work): Column[] {
  return work.pending.entities().flatMap(keyColumnsWithDefault);
}

/** A foreign key's default makes a link like any other, so it is worked out here and not left to the insert. */
async function linkDefaultParents(work: Work, scope: Scope, columns: readonly Column[]): Promise<void> {
  const values = new PairMap<Row, Column, Raw>();
  for (const column of columns) {
    const rows = work.pending
      .of(column.entity)
      .filter((row) => row.visible && row.values[column.index] === undefined);
    if (rows.length === 0) continue;
    const defaults = await work.connection.query(selectDefaults(column, rows.length));
    rows.forEach((row, n) => values.under(row).set(column, defaults[n][0]));
  }
  const assignments = [...values].map(([row, given]) => ({ row, columns: given }));
  if (assignments.length > 0) await assign(work, scope, assignments, { operation: "create" });
}

function keyedLinksKept({ journal }: Work): End<CollectionRelation>[] {
  const kept = journal.links.slice(journal.flushed.links).filter(({ verb }) => verb === "keep");
  return endsWhere(
    kept.map(({ link }) => link),
    (relation): relation is CollectionRelation => relation.kind !== "parent" && relation.keyBy !== undefined,
  );
}

/** An update may give a member of a keyed collection the key of another, where no constraint forbids it. */
async function checkChangedKeys(work: Work, ends: readonly End<CollectionRelation>[]): Promise<void> {
  const slots = new Map<CollectionRelation, Slot[]>();
  for (const end of ends) {
    const key = keyOf(end.relation, end);
    if (typeof key === "string") addTo(slots, end.relation, { owner: end.owner, key });
  }
  for (const [relation, wanted] of slots) {
    const holders = await findHolders(work, relation, wanted, "none");
    if (relation.keyBy && holders.some(({ length }) => length > 1)) {
      throw heldByAnotherRow(relation.keyBy.entity, [relation.keyBy]);
    }
  }
}
