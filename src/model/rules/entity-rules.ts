import type { SoftDeleteRule } from "../../api/rules";
import { ConfigurationError } from "../../errors/errors";
import { amend, type Draft } from "../build/draft";
import type { Entity } from "../model";
import { applyFieldRules } from "./field-rules";
import { manage } from "./managed-columns";
import { columnFor, pathOf } from "./references";

export function applyEntityRules(draft: Draft, entity: Entity, serverKeepsHistory: boolean): void {
  const rules = draft.entityRules.get(entity) ?? {};
  amend(entity, {
    history: serverKeepsHistory && keepsHistory(draft, entity),
    hidden: rules.hidden === true || entity.hidden,
    readOnly: rules.readOnly === true || entity.readOnly,
    orphanWhen: rules.orphanWhen ?? "any",
    access: rules.access,
    hooks: pickHooks(rules, ["beforeCreate", "beforeUpdate", "beforeDelete"]),
  });
  for (const column of entity.columns) applyFieldRules(draft, column);
  if (rules.softDelete !== undefined) applySoftDelete(draft, entity, rules.softDelete);
}

/** Only the hooks that are there, so that an empty object means none. */
export function pickHooks<Rules extends object, Name extends keyof Rules>(
  rules: Rules,
  names: readonly Name[],
): Pick<Rules, Name> {
  const present = names.filter((name) => rules[name]);
  return Object.fromEntries(present.map((name) => [name, rules[name]])) as Pick<Rules, Name>;
}

/** The links of a junction that is no entity are recorded if both of their ends are. */
function keepsHistory(draft: Draft, entity: Entity): boolean {
  // Such a view changes only by writes to other tables, so its own history would be empty, and mislead.
  const isKeyedByRule =
    entity.uniqueKeys.some(({ byRule }) => byRule) || entity.foreignKeys.some(({ byRule }) => byRule);
  if (entity.storage !== "table" && entity.readOnly && entity.primaryKey.length > 0 && isKeyedByRule) {
    return false;
  }
  const across = entity.hidden ? entity.junction?.relation : undefined;
  const concerned = across ? [entity, across.owner, across.target] : [entity];
  return concerned.every((each) => draft.entityRules.get(each)?.history !== false);
}

function applySoftDelete(draft: Draft, entity: Entity, stated: string | SoftDeleteRule): void {
  const { field, deletedWhen }: SoftDeleteRule = typeof stated === "string" ? { field: stated } : stated;
  const rule = `The softDelete rule of ${entity.originalName}`;
  const column = columnFor(draft, rule, field, entity);
  const isFlag = column.type.kind === "Boolean";
  if (!isFlag && !column.nullable) {
    throw new ConfigurationError(
      `${rule} cannot use ${pathOf(column)}, because that field must be null in a live row.`,
    );
  }
  if (!isFlag && deletedWhen !== undefined) {
    throw new ConfigurationError(
      `${rule} has "deletedWhen", but ${pathOf(column)} is no boolean. Leave it out.`,
    );
  }
  manage(rule, column, {
    role: "softDelete",
    kinds: ["DateTime", "LocalDateTime", "Date", "Boolean"],
    needs: "a timestamp, a date or a boolean",
  });
  amend(entity, { softDelete: column });
  if (isFlag) amend(entity, { deletedFlag: deletedWhen === false ? "f" : "t" });
}
