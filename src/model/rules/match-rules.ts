import type { Rules } from "../../api/rules";
import { ConfigurationError } from "../../errors/errors";
import { type Draft, tableOf } from "../build/draft";
import { didYouMean } from "../lookups";
import type { Entity } from "../model";
import { mergeRules } from "./merge-rules";
import { noteUnusedSharedRules, sharedRulesOf } from "./shared-rules";

/** Finds the entity that each entry of `rules` is keyed by. */
export function matchEntities(draft: Draft, rules: Rules): void {
  const configured = new Map(Object.entries(rules));
  const names = new Set(["*", ...draft.entities.map(({ originalName }) => originalName)]);
  for (const name of configured.keys()) if (!names.has(name)) throw unknownEntity(draft, name);

  for (const entity of draft.entities) {
    const layers = [tableOf(draft, entity).declared?.rules, configured.get(entity.originalName)];
    draft.ownRules.set(entity, mergeRules(layers));
  }
  layRules(draft);
}

/** An entity's own rules go over `"*"`, and that over a convention. It is done anew as the model takes shape. */
export function layRules(draft: Draft): void {
  for (const entity of draft.entities) {
    const layers = [
      draft.conventionRules.get(entity),
      sharedRulesOf(draft, entity),
      draft.ownRules.get(entity),
    ];
    draft.entityRules.set(entity, mergeRules(layers));
  }
}

/** Finds the field or relation that each rule is keyed by, once all of them have names. */
export function matchMembers(draft: Draft): void {
  layRules(draft);
  noteUnusedSharedRules(draft);
  for (const [entity, { fields = {}, relations = {} }] of draft.entityRules) {
    for (const name of Object.keys(fields)) {
      if (!entity.columns.some(({ originalName }) => originalName === name)) {
        throw unknownKey(entity, "field", name);
      }
    }
    for (const [name, relationRules = {}] of Object.entries(relations)) {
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
