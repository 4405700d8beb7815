import type { Raw } from "../../model/column-facts";
import type { Column, Entity, Relation } from "../../model/model";
import { toChangeJson } from "../../sql/values/codecs";
import type { ChangedLink, ChangeKind, NetChange, StoredValues } from "../../unit-of-work/changes/net-change";
import type { Change, FieldValues } from "../history-reader";

export function presentChanges(changes: readonly NetChange[]): Change[] {
  return changes.flatMap((change) => presentChange(change) ?? []);
}

/** A change as clients see it, or nothing when all of it is hidden. */
export function presentChange(change: NetChange): Change | undefined {
  const { kind, entity, link } = change;
  if (!link || (kind === "UPDATE" && !entity.hidden)) return rowChange(change, kind);
  const { relation, ownerKey, itemKey } = link;
  if (isShown(relation)) return linkChange(change, link, relation, ownerKey, itemKey);
  if (isShown(relation.inverse)) return linkChange(change, link, relation.inverse, itemKey, ownerKey);
  return carrierChange(change, link);
}

function isShown(relation: Relation): boolean {
  return !relation.hidden && !relation.owner.hidden && !relation.target.hidden;
}

function rowChange({ entity, key, before, after }: NetChange, kind: ChangeKind): Change | undefined {
  if (entity.hidden) return undefined;
  return {
    kind,
    entity: entity.name,
    key: keyOf(entity, key),
    relation: null,
    item: null,
    before: before ? fieldsOf(before) : null,
    after: after ? fieldsOf(after) : null,
  };
}

function linkChange(
  { kind, entity, before, after }: NetChange,
  { relation }: ChangedLink,
  end: Relation,
  ownerKey: readonly Raw[],
  itemKey: readonly Raw[],
): Change {
  const isLinkValue = (column: Column): boolean =>
    relation.kind === "junction"
      ? column.managed === "position" || (kind !== "MOVE" && !!entity.junction?.linkColumns.includes(column))
      : column === relation.position?.column;
  const linkValues = (values: StoredValues | undefined): FieldValues | null => {
    const shown = [...(values ?? [])].filter(([column]) => !column.hidden && isLinkValue(column));
    return shown.length > 0 ? fieldsOf(shown) : null;
  };
  return {
    kind,
    entity: end.owner.name,
    key: keyOf(end.owner, ownerKey),
    relation: end.name,
    item: keyOf(end.target, itemKey),
    before: kind === "APPEND" ? null : linkValues(before),
    after: kind === "REMOVE" ? null : linkValues(after),
  };
}

/** With both ends of its relation hidden, a link is what clients can see of the row that carries it. */
function carrierChange(change: NetChange, { relation }: ChangedLink): Change | undefined {
  const { kind, before, after } = change;
  if (!before || !after) {
    // A child's own CREATE or DELETE stands beside its link; a junction's row has none.
    return relation.kind === "junction" ? rowChange(change, after ? "CREATE" : "DELETE") : undefined;
  }
  // A change of owner is a REMOVE and an APPEND that hold the same values.
  if (kind === "REMOVE" && relation.foreignKey.columns.every((column) => after.get(column) !== null)) {
    return undefined;
  }
  const differs = ([column]: [Column, Raw]): boolean =>
    !column.hidden && before.get(column) !== after.get(column);
  const [old, current] = [before, after].map((values) => new Map([...values].filter(differs)));
  return old.size > 0 ? rowChange({ ...change, before: old, after: current }, "UPDATE") : undefined;
}

function keyOf(entity: Entity, key: readonly Raw[]): FieldValues {
  return fieldsOf(entity.primaryKey.map((column, n) => [column, key[n]]));
}

function fieldsOf(values: Iterable<readonly [Column, Raw]>): FieldValues {
  const fields: Record<string, unknown> = {};
  for (const [column, raw] of values) if (!column.hidden) fields[column.name] = scalarOf(column, raw);
  return fields;
}

/** A value stored before its column got another type may not read as the new one. It then shows as its text. */
export function scalarOf(column: Column, raw: Raw): unknown {
  try {
    const value = toChangeJson(column, raw);
    return value === undefined || Number.isNaN(value) ? raw : value;
  } catch (error) {
    // What a transformer fails on is not for clients to see: it may be a cipher or a hash.
    if (column.property?.transformer) throw error;
    return raw;
  }
}
