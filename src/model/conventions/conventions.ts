import { CONVENTION_NAMES, type ConventionName } from "../../api/rules";
import type { Draft } from "../build/draft";
import { groupBy } from "../maps";
import type { Entity } from "../model";
import { singularOf, wordsOf } from "../naming/words";
import type { Note } from "../note";
import { mergeRules } from "../rules/merge-rules";
import { qualified, type Table } from "../table";
import type { Convention, EntityFinder, RuleWriter } from "./convention";
import { django } from "./django";
import { prisma } from "./prisma";
import { rails } from "./rails";

export const CONVENTIONS: Readonly<Record<ConventionName, Convention>> = { prisma, rails, django };

/** The framework that most of the telling tables point to. */
export function likelyConvention(tables: readonly Table[]): ConventionName | undefined {
  const counts = CONVENTION_NAMES.map((name) => tables.filter(CONVENTIONS[name].made).length);
  const most = Math.max(...counts);
  return most > 0 ? CONVENTION_NAMES[counts.indexOf(most)] : undefined;
}

/** A client that could edit these could make a migration run again. */
export function withoutMigrationTables(
  tables: readonly Table[],
  convention: Convention | undefined,
  notes: Note[],
): readonly Table[] {
  return tables.filter((table) => {
    if (!convention?.migrationTables.includes(table.name) || table.declared) return true;
    const reason = `${convention.framework} keeps its record of migrations there`;
    notes.push({ kind: "skipped", subject: qualified(table), reason });
    return false;
  });
}

/** Adds one part of a convention's rules to the lowest layer. */
export function followConvention(draft: Draft, write: RuleWriter | undefined): void {
  if (!write) return;
  const find = entityFinder(draft.entities);
  for (const entity of draft.entities) {
    draft.conventionRules.set(entity, mergeRules([draft.conventionRules.get(entity), write(entity, find)]));
  }
}

/** A table of the same schema comes first. Where several fit, none is guessed. */
export function entityFinder(entities: readonly Entity[]): EntityFinder {
  const stemOf = (name: string): string => singularOf(wordsOf(name)).join("");
  const keyed = entities.filter(({ primaryKey, hidden }) => primaryKey.length === 1 && !hidden);
  const byStem = groupBy(keyed, ({ table }) => stemOf(table));
  return (name, near) => {
    const namesakes = byStem.get(stemOf(name)) ?? [];
    const neighbours = namesakes.filter(({ schema }) => schema === near.schema);
    const candidates = neighbours.length > 0 ? neighbours : namesakes;
    return candidates.length === 1 ? candidates[0] : undefined;
  };
}
