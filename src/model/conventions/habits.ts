// What Prisma and Rails have in common.
import type { FieldRules, ForeignKeyRule, ValueRule } from "../../api/rules";
import type { Column, ColumnType } from "../column";
import { memoize } from "../maps";
import type { Entity } from "../model";
import { camelCase, wordsOf } from "../naming/words";
import { canRefer } from "../rules/declared-foreign-keys";
import type { EntityFinder } from "./convention";

/** `user_id` or `userId` leads to the table of that name, unless it is in a foreign key already. */
export function foreignKeysByName(entity: Entity, find: EntityFinder): Record<string, ForeignKeyRule> {
  const entries = entity.columns.flatMap((column) => {
    const stem = referenceStem(column);
    const parent = stem && !typeColumnOf(column) ? find(stem, entity) : undefined;
    if (!stem || !parent || !canRefer(column, parent.primaryKey[0])) return [];
    // No row could be the first, so this is something else: `account.account_id` is a provider's id.
    if (parent === entity && !column.nullable) return [];
    return [[stem, referenceTo(parent, column)] as const];
  });
  return Object.fromEntries(entries);
}

export function referenceTo({ originalName }: Entity, column: Column): ForeignKeyRule {
  return { fields: [column.originalName], references: originalName };
}

/** `subject` for a `subject_id` that is in no foreign key. */
export function referenceStem(column: Column): string | undefined {
  const words = wordsOf(column.sqlName);
  const isLinked = column.entity.foreignKeys.some(({ linkingColumns }) => linkingColumns.includes(column));
  return words.length > 1 && words.at(-1) === "id" && !isLinked ? camelCase(words.slice(0, -1)) : undefined;
}

/** The `subject_type` that makes a `subject_id` polymorphic. */
export function typeColumnOf(column: Column): Column | undefined {
  const name = camelCase([...wordsOf(column.sqlName).slice(0, -1), "type"]);
  return column.entity.columns.find(
    (other) => spelling(other) === name && (other.type.kind === "String" || other.type.kind === "Enum"),
  );
}

/**
 * Both write every `timestamp` in UTC, and fill these fields themselves. A column's own `now()` is no
 * substitute: it gives the time in the session's zone.
 */
export function timestampRules(
  { columns }: Entity,
  names: { readonly created: readonly string[]; readonly updated: readonly string[] },
): Record<string, FieldRules> {
  const entries = columns.flatMap((column) => {
    const holdsTime = ["DateTime", "LocalDateTime", "Date"].includes(column.type.kind) && !column.managed;
    const isUpdated = holdsTime && names.updated.includes(spelling(column));
    const isCreated = holdsTime && names.created.includes(spelling(column));
    const rules: FieldRules = {
      ...(lacksZone(column.type) && { utc: true }),
      ...((isCreated || isUpdated) && { default: now }),
      ...(isUpdated && { onUpdate: now }),
    };
    return Object.keys(rules).length > 0 ? [[column.originalName, rules] as const] : [];
  });
  return Object.fromEntries(entries);
}

/** Its name in camel case, whichever way the table spells it. */
export function spelling({ sqlName }: Column): string {
  return camelCase(wordsOf(sqlName));
}

/** The rules of one row get the same argument, so a new row's two times are equal. */
const timeFor = memoize((_caller: object) => new Date());
const now: ValueRule = (caller) => timeFor(caller);

function lacksZone(type: ColumnType): boolean {
  return type.kind === "List" ? lacksZone(type.element) : type.kind === "LocalDateTime";
}
