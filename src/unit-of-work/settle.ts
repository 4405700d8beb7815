import { entryOf, PairMap } from "../model/maps";
import { type Row, sameCell } from "../loading/row";
import type { Column, Raw } from "../model/column";
import type { CollectionRelation } from "../model/model";
import { selectDefaults } from "../sql/writes/lookups";
import type { HookCall } from "./edits/announce";
import { assign, type Assignment } from "./edits/row-edits";
import { checkDepth, runHooks } from "./edits/run-edits";
import { causeIn, type Scope } from "./edits/scope";
import { refuseAssignedRelations } from "./handles/assignments";
import { endsOf } from "./links/link";
import { findHolders, keyOf, type Slot } from "./links/members";
import { decideCandidates, decideReleased, dueRows, refuseLeftovers } from "./orphans/decide";
import { heldByAnotherRow } from "./refusals";
import type { Work } from "./work";

/** Does all that must follow a field's own edits before they can be written, until nothing more follows. */
export async function settle(work: Work, scope: Scope, last: boolean): Promise<void> {
  const hooked = new Set<Row>();
  const steps = [
    () => saveAssignments(work, scope),
    () => decideReleased(work, scope, dueRows(work, last)),
    () => (last ? decideCandidates(work, scope) : undefined),
    () => linkDefaultParents(work, scope),
    () => runRowHooks(work, scope, hooked),
  ];
  for (let next = 0; next < steps.length;) {
    const before = work.rows.version + hooked.size;
    await steps[next]();
    next = work.rows.version + hooked.size === before ? next + 1 : 0;
  }
  work.editors.clear();
  for (const row of work.exposed.keys()) refuseAssignedRelations(row);
  refuseLeftovers(dueRows(work, last));
  await checkChangedKeys(work);
}

/** Each has the cause and depth of whoever got the row last, so that a chain of assignments is bounded too. */
async function saveAssignments(work: Work, { turn }: Scope): Promise<void> {
  const byAuthority = new PairMap<boolean, Scope, Assignment[]>();
  for (const [row, scope] of work.exposed) {
    for (const { byCaller, columns } of work.hookAssignments.take(row))
      byAuthority.entry(byCaller, scope, () => []).push({ row, columns });
  }
  for (const [byCaller, byScope] of byAuthority) {
    await Promise.all(
      [...byScope].map(([scope, assignments]) =>
        assign(work, { ...scope, byCaller, turn }, assignments, causeIn(scope, "update")),
      ),
    );
  }
}

/** A foreign key's default makes a link like any other, so it is worked out here and not left to the insert. */
async function linkDefaultParents(work: Work, scope: Scope): Promise<void> {
  const values = new Map<Row, Map<Column, Raw>>();
  for (const entity of work.pending.entities()) {
    for (const column of new Set(
      entity.foreignKeys.flatMap(({ columns }) => columns.filter(({ defaultSql }) => defaultSql)),
    )) {
      const rows = work.pending
        .of(entity)
        .filter((row) => row.visible && row.values[column.index] === undefined);
      const defaults =
        rows.length > 0 ? await work.connection.query(selectDefaults(column, rows.length)) : [];
      rows.forEach((row, n) => entryOf(values, row, () => new Map()).set(column, defaults[n][0]));
    }
  }
  if (values.size > 0)
    await assign(
      work,
      scope,
      [...values].map(([row, columns]) => ({ row, columns })),
      { operation: "create" },
    );
}

/** `beforeCreate` and `beforeUpdate` run once for each row that the field is about to write. */
async function runRowHooks(work: Work, scope: Scope, hooked: Set<Row>): Promise<void> {
  const calls: HookCall[] = [];
  for (const entity of work.pending.entities()) {
    const { hooks } = entity;
    for (const row of (hooks.beforeCreate ?? hooks.beforeUpdate) ? work.pending.of(entity) : []) {
      const changed = entity.columns.some(({ index }) => !sameCell(row.values[index], row.stored?.[index]));
      const [hook, operation] = row.stored
        ? (["beforeUpdate", "update"] as const)
        : (["beforeCreate", "create"] as const);
      if (!hooks[hook] || !row.visible || (row.stored && !changed) || hooked.has(row)) continue;
      hooked.add(row);
      const editor = work.editors.get(row) ?? scope;
      const cause = causeIn(editor, operation);
      checkDepth(editor, cause);
      calls.push({
        edit: { scope: editor, cause },
        call: (tools, objectOf) => hooks[hook]?.({ ...tools, row: objectOf(row), cause }),
      });
    }
  }
  if (calls.length > 0) await runHooks(work, calls);
}

/** An update may give a member of a keyed collection the key of another, where no constraint forbids it. */
async function checkChangedKeys(work: Work): Promise<void> {
  const slots = new Map<CollectionRelation, Slot[]>();
  for (const { verb, link } of work.journal.links.slice(work.journal.flushed.links)) {
    for (const { relation, owner, item } of verb === "keep" ? endsOf(link) : []) {
      if (relation.kind === "parent" || !relation.keyBy) continue;
      const key = keyOf(relation, { item, carrier: link.carrier });
      if (typeof key === "string") entryOf(slots, relation, () => []).push({ owner, key });
    }
  }
  for (const [relation, wanted] of slots) {
    const holders = await findHolders(work, relation, wanted, "none");
    if (relation.keyBy && holders.some(({ length }) => length > 1))
      throw heldByAnotherRow(relation.keyBy.entity, [relation.keyBy]);
  }
}
