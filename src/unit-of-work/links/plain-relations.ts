import { memoize } from "../../model/maps";
import type { ChildRelation, Column, Entity, ForeignKey, JunctionRelation } from "../../model/model";
import { lockToDelete, trustsKeys } from "./lock-policy";
import { isOwning } from "./ownership";

// A relation is plain if no rule looks at its links or at their ends, and writing them sets nothing off. It can then be
// edited with no plan: see flush/direct/. A new rule must either show in lock-policy.ts, or be ruled out here.

/** A link is a pair of keys and nothing more. */
export const hasPlainLinks = memoize((relation: JunctionRelation): boolean => {
  const junction = relation.foreignKey.child;
  return (
    [relation, relation.inverse].every((end) => trustsKeys(end) && !end.single) &&
    lockToDelete(junction) === "none" &&
    holdsOnlyPairs(junction) &&
    isPlainTable(junction)
  );
});

/** A child has nothing that depends on it, and no other owner. */
export const hasPlainChildren = memoize(({ foreignKey, target: child }: ChildRelation): boolean => {
  const keyColumns = child.foreignKeys.flatMap(({ columns }) => columns);
  return (
    child.foreignKeys.every((key) => trustsKeys(key.toParent) && (key === foreignKey || !isOwning(key))) &&
    keyColumns.every((column, n) => !column.hasDefault && keyColumns.indexOf(column) === n) &&
    child.referencedBy.length === 0 &&
    !child.junction &&
    isPlainTable(child)
  );
});

/** The database lets each pair be there once, and has no other idea of what clashes. */
function holdsOnlyPairs({ columns, foreignKeys, uniqueKeys, uniqueIndexes }: Entity): boolean {
  const key = uniqueKeys.length === 1 && uniqueIndexes.length === 0 ? uniqueKeys[0] : undefined;
  return key?.columns.length === 2 && !key.deferrable && foreignKeys.length === 2 && columns.length === 2;
}

function isPlainTable(entity: Entity): boolean {
  const { privileges, hooks, columns, uniqueKeys } = entity;
  const databaseActs = entity.hasTriggers || Object.keys(entity.sideEffects).length > 0 || entity.rowSecurity;
  const usersCodeActs = Object.values(hooks).some(Boolean) || Boolean(entity.target ?? entity.behaviour);
  const serverActs = columns.some(isFilledIn) || uniqueKeys.some(({ byRule }) => byRule);
  const isOneTable = entity.storage === "table" && !entity.isInherited && !entity.inheritance;
  const isWritable = privileges.insert && privileges.delete;
  return (
    isOneTable &&
    isWritable &&
    entity.foreignKeys.every(isPlainKey) &&
    !(databaseActs || usersCodeActs || serverActs)
  );
}

function isPlainKey({ columns, parent, referenced, when }: ForeignKey): boolean {
  const isOneValue = columns.length === 1 && when.length === 0;
  return isOneValue && columns[0].type.sql === referenced[0].type.sql && !parent.rowSecurity;
}

function isFilledIn(column: Column): boolean {
  return Boolean(column.default ?? column.onUpdate ?? column.managed) || column.generated === "computed";
}
