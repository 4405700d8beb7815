import { memoize } from "../../model/maps";
import type { Column, Entity, ForeignKey, JunctionRelation } from "../../model/model";
import { lockToDelete, trustsKeys } from "./lock-policy";

/**
 * Whether a link of this relation is a pair of keys and nothing more. No rule looks at it or at its ends, and writing
 * it sets nothing off. A new rule about links must either show in lock-policy.ts, or be ruled out here.
 */
export const hasPlainLinks = memoize((relation: JunctionRelation): boolean => {
  const junction = relation.foreignKey.child;
  return (
    [relation, relation.inverse].every((end) => trustsKeys(end) && !end.single && !end.target.rowSecurity) &&
    lockToDelete(junction) === "none" &&
    junction.foreignKeys.every(isPlainKey) &&
    holdsOnlyPairs(junction) &&
    isPlainTable(junction)
  );
});

function isPlainKey({ columns, referenced, when }: ForeignKey): boolean {
  return columns.length === 1 && when.length === 0 && columns[0].type.sql === referenced[0].type.sql;
}

/** The database lets each pair be there once, and has no other idea of what clashes. */
function holdsOnlyPairs({ columns, foreignKeys, uniqueKeys, uniqueIndexes }: Entity): boolean {
  const key = uniqueKeys.length === 1 && uniqueIndexes.length === 0 ? uniqueKeys[0] : undefined;
  const isEnforcedAtOnce = key?.columns.length === 2 && !key.byRule && !key.deferrable;
  return isEnforcedAtOnce && foreignKeys.length === 2 && columns.length === 2 && !columns.some(isFilledIn);
}

function isFilledIn(column: Column): boolean {
  return Boolean(column.default ?? column.onUpdate ?? column.managed ?? column.generated);
}

function isPlainTable(entity: Entity): boolean {
  const { privileges, hooks, behaviour } = entity;
  const databaseActs = entity.hasTriggers || Object.keys(entity.sideEffects).length > 0 || entity.rowSecurity;
  const usersCodeActs = Object.values(hooks).some(Boolean) || behaviour !== undefined;
  const isOwnTable = entity.storage === "table" && !entity.isInherited;
  return isOwnTable && privileges.insert && privileges.delete && !databaseActs && !usersCodeActs;
}
