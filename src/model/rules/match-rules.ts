import type { Rules } from "../../api/rules";
import { ConfigurationError } from "../../errors/errors";
import { type Draft, tableOf } from "../build/draft";
import { didYouMean } from "../lookups";
import type { Entity } from "../model";
import { mergeRules } from "./merge-rules";

/** Finds the entity, field or relation that each rule is keyed by. */
export function matchRules(draft: Draft, rules: Rules): void {
  const configured = new Map(Object.entries(rules));
  const names = new Set(draft.entities.map(({ originalName }) => originalName));
  for (const name of configured.keys()) if (!names.has(name)) throw unknownEntity(draft, name);

  for (const entity of draft.entities) {
    const merged = mergeRules([tableOf(draft, entity).declared?.rules, configured.get(entity.originalName)]);
    draft.entityRules.set(entity, merged);
    for (const name of Object.keys(merged.fields ?? {})) {
      if (!entity.columns.some(({ originalName }) => originalName === name)) {
        throw unknownKey(entity, "field", name);
      }
    }
    for (const [name, relationRules = {}] of Object.entries(merged.relations ?? {})) {
      const relation = entity.relations.find(({ property }) => property === name);
      if (!relation) throw unknownKey(entity, "relation", name);
      draft.relationRules.set(relation, relationRules);
    }
  }
}

function unknownEntity({ entities }: Draft, name: string): ConfigurationError {
  const root = entities.find(({ inheritance }) =>
    inheritance?.subtypes.some((subtype) => subtype.name === name),
  );
  if (root) {
    return new ConfigurationError(
      `There are rules for the subtype ${name}. State them on ${root.originalName}.`,
    );
  }
  const choices = entities.filter(({ hidden }) => !hidden).map(({ originalName }) => originalName);
  return new ConfigurationError(
    `There are rules for "${name}", but no such entity.${didYouMean(name, choices)}`,
  );
}

function unknownKey(entity: Entity, level: "field" | "relation", name: string): ConfigurationError {
  const names = {
    field: entity.columns.map(({ originalName }) => originalName),
    relation: entity.relations.filter(({ target }) => !target.hidden).map(({ property }) => property),
  };
  const other = level === "field" ? "relation" : "field";
  const hint = names[other].includes(name)
    ? ` It is a ${other}: move them to "${other}s".`
    : didYouMean(name, names[level]);
  return new ConfigurationError(
    `There are rules for the ${level} "${name}", but ${entity.originalName} has no such ${level}.${hint}`,
  );
}
