import { ConfigurationError } from "../../errors/errors";
import { amend, type Draft } from "../build/draft";
import type { Entity } from "../model";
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
  for (const column of entity.columns) {
    const { hidden = false, readOnly = false } = rules.fields?.[column.originalName] ?? {};
    amend(column, { hidden, readOnly: readOnly || column.readOnly });
  }
  if (rules.softDelete !== undefined) applySoftDelete(draft, entity, rules.softDelete);
}

/** Only the hooks that are there, so that an empty object means none. */
export function pickHooks<Rules extends object, Name extends keyof Rules>(
  rules: Rules,
  names: readonly Name[],
): Pick<Rules, Name> {
  return Object.fromEntries(names.filter((name) => rules[name]).map((name) => [name, rules[name]])) as Pick<
    Rules,
    Name
  >;
}

/** The links of a junction that is no entity are recorded if both of their ends are. */
function keepsHistory(draft: Draft, entity: Entity): boolean {
  const across = entity.hidden ? entity.junction?.relation : undefined;
  const concerned = across ? [entity, across.owner, across.target] : [entity];
  return concerned.every((each) => draft.entityRules.get(each)?.history !== false);
}

function applySoftDelete(draft: Draft, entity: Entity, field: string): void {
  const rule = `The softDelete rule of ${entity.originalName}`;
  const column = columnFor(draft, rule, field, entity);
  if (!column.nullable) {
    throw new ConfigurationError(
      `${rule} cannot use ${pathOf(column)}, because that field must be null in a live row.`,
    );
  }
  manage(rule, column, {
    role: "softDelete",
    kinds: ["DateTime", "LocalDateTime", "Date"],
    needs: "a timestamp or a date",
  });
  amend(entity, { softDelete: column });
}

/** Hiding must leave clients something to read, and a way to name a row. */
export function checkVisibleFields(draft: Draft, entity: Entity): void {
  if (entity.hidden) return;
  const name = entity.originalName;
  if (entity.columns.every(({ hidden }) => hidden)) {
    throw new ConfigurationError(
      `Every field of ${name} is hidden. Hide the entity itself, or show a field.`,
    );
  }
  if (entity.inheritance?.discriminator.hidden) {
    throw new ConfigurationError(
      `${pathOf(entity.inheritance.discriminator)} tells the subtypes apart, so it cannot be hidden.`,
    );
  }
  const hiddenKeyField = entity.primaryKey.find(({ hidden }) => hidden);
  if (hiddenKeyField && entity.uniqueKeys.every(({ columns }) => columns.some(({ hidden }) => hidden))) {
    throw new ConfigurationError(
      `${pathOf(hiddenKeyField)} cannot be hidden, because ${name} has no other key to name a row by.`,
    );
  }
  if (entity.readOnly || entity.hooks.beforeCreate) return;
  for (const column of entity.columns) {
    const isLink = entity.foreignKeys.some(
      ({ columns, toParent }) => columns.includes(column) && !toParent.readOnly,
    );
    const isRequired = !column.nullable && !column.hasDefault && !column.managed && !column.generated;
    if (isRequired && !isLink && entity.privileges.insert && (column.hidden || column.readOnly)) {
      const reason =
        "it is required but in no input, so clients cannot create rows until a beforeCreate hook fills it";
      draft.notes.push({ kind: "limited", subject: pathOf(column), reason });
    }
  }
}
