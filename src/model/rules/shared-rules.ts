import type { EntityRules, FieldRules, ForeignKeyRule } from "../../api/rules";
import type { Draft } from "../build/draft";
import { didYouMean } from "../lookups";
import type { Entity } from "../model";

/** The part of the `"*"` rule that fits an entity: whatever names a field or a relation needs it to be there. */
export function sharedRulesOf(draft: Draft, entity: Entity): EntityRules | undefined {
  if (isNoEntity(draft, entity)) return undefined;
  const { access, fields, key, foreignKeys, softDelete, relations, proxies, views, totals, ...rest } =
    draft.sharedRules;
  const hasField = (name: string): boolean =>
    entity.columns.some(({ originalName }) => originalName === name);
  const hasRelation = (name: string): boolean => entity.relations.some(({ property }) => property === name);
  const mayRefer = ({ fields: names, when = {}, references }: ForeignKeyRule): boolean =>
    [...names, ...Object.keys(when)].every(hasField) && references !== entity.originalName;
  const mayUpdate = entity.privileges.update;
  return {
    ...rest,
    // Half of one policy and half of another would be neither.
    access: draft.ownRules.get(entity)?.access ? undefined : access,
    fields: withoutOwnAccess(
      only(fields, (_, name) => hasField(name)),
      draft.ownRules.get(entity),
    ),
    key: key?.every(hasField) && needsKey(draft, entity) ? key : undefined,
    foreignKeys: only(foreignKeys, (rule) => !rule || mayRefer(rule)),
    softDelete: softDeleteFields(softDelete).every(hasField) && mayUpdate ? softDelete : undefined,
    relations: only(relations, (_, name) => hasRelation(name)),
    proxies: only(proxies, ({ relation }) => hasRelation(relation)),
    views: only(views, ({ relation }) => hasRelation(relation)),
    totals: only(
      totals,
      (rule, name) => !rule || (hasField(name) && hasRelation("count" in rule ? rule.count : rule.sum)),
    ),
  };
}

/** A misspelt name under `"*"` fits nothing, and would leave a secret in plain sight without a word. */
export function noteUnusedSharedRules({ sharedRules, entities, notes }: Draft): void {
  const known = {
    fields: entities.flatMap(({ columns }) => columns.map(({ originalName }) => originalName)),
    relations: entities.flatMap(({ relations }) => relations.map(({ property }) => property)),
  };
  const named = [
    ...Object.keys(sharedRules.fields ?? {}).map((name) => ["fields", name] as const),
    ...Object.keys(sharedRules.relations ?? {}).map((name) => ["relations", name] as const),
    ...softDeleteFields(sharedRules.softDelete).map((name) => ["fields", name] as const),
  ];
  for (const [level, name] of named.filter(([each, member]) => !known[each].includes(member))) {
    const reason = `no entity has "${name}" among its ${level}.${didYouMean(name, known[level])}`;
    notes.push({ kind: "warning", subject: 'The "*" rule', reason });
  }
}

function withoutOwnAccess(
  shared: Record<string, FieldRules>,
  own: EntityRules | undefined,
): Record<string, FieldRules> {
  return Object.fromEntries(
    Object.entries(shared).map(([name, rules]) => [
      name,
      own?.fields?.[name]?.access ? { ...rules, access: undefined } : rules,
    ]),
  );
}

/** A junction that only carries links: it has no columns of its own, or a convention says so. */
function isNoEntity({ conventionRules, ownRules }: Draft, entity: Entity): boolean {
  return (
    entity.hidden || (conventionRules.get(entity)?.hidden === true && ownRules.get(entity)?.hidden !== false)
  );
}

function softDeleteFields(rule: EntityRules["softDelete"]): string[] {
  if (rule === undefined) return [];
  return [typeof rule === "string" ? rule : rule.field];
}

function needsKey({ tables }: Draft, entity: Entity): boolean {
  return entity.primaryKey.length === 0 || tables.get(entity)?.keys.length === 0;
}

function only<Rule>(
  rules: Readonly<Record<string, Rule>> | undefined,
  fits: (rule: Rule, name: string) => boolean,
): Record<string, Rule> {
  return Object.fromEntries(Object.entries(rules ?? {}).filter(([name, rule]) => fits(rule, name)));
}
