import { columnsShownByRelation, isGuarded } from "../field-access";
import type { Column, Entity } from "../model";

/**
 * Once one entity has a rule, one without `read` is more likely forgotten than meant to be public. Its own `access`
 * replaces that of "*" as a whole, so `{ delete }` alone opens it. An empty one says that it is meant.
 */
export function openEntities(entities: readonly Entity[]): Entity[] {
  if (!entities.some(({ access }) => access)) return [];
  return entities.filter(
    ({ access, hidden }) => !hidden && (!access || (!access.read && Object.keys(access).length > 0)),
  );
}

/** Fields that anyone may read, although they repeat or add up one that has a `read` rule. */
export function unguardedCopies({ foreignKeys, totals, hidden }: Entity): Column[] {
  const copies = [
    ...foreignKeys.flatMap(({ columns, referenced }) => columns.filter((_, n) => isGuarded(referenced[n]))),
    ...totals
      .filter(({ sum, relation }) => columnsShownByRelation(relation).length > 0 || (sum && isGuarded(sum)))
      .map(({ column }) => column),
  ];
  return hidden ? [] : [...new Set(copies)].filter((column) => !column.hidden && !isGuarded(column));
}
