import type { ForeignKey, Relation } from "../model";
import { camelCase, pluralOf, singularOf, wordsOf } from "./words";

/** The names that a relation would take, best first. Each depends on its own foreign keys and on no other. */
export function relationNames(relation: Relation): string[] {
  const { foreignKey } = relation;
  const target = wordsOf(relation.target.originalName);
  const columns = foreignKey.columns.flatMap(({ sqlName }, n) => [
    n === 0 ? "by" : "and",
    ...wordsOf(sqlName),
  ]);
  const stem = stemOf(foreignKey);

  switch (relation.kind) {
    case "parent": {
      const name = stem.stripped ? stem.words : [...stem.words, ...target];
      return [name, [...name, ...columns], [...stem.words, ...target, ...columns]].map(camelCase);
    }
    case "children": {
      const items = relation.single ? target : pluralOf(target);
      const isPlain = stem.words.join("") === wordsOf(relation.owner.originalName).join("");
      const name = isPlain ? items : [...items, "by", ...stem.words];
      return [name, [...items, ...columns], [...items, ...columns, "reverse"]].map(camelCase);
    }
    case "junction": {
      const name = pluralOf(singularOf(stemOf(relation.farKey).words));
      const via = [...name, "via", ...singularOf(wordsOf(foreignKey.child.table))];
      return [name, via, [...via, ...columns]].map(camelCase);
    }
  }
}

/** What a to-one is called, or would like to be, before relations are named. */
export function toOneName({ toParent }: ForeignKey): string {
  return toParent.property || relationNames(toParent)[0];
}

interface Stem {
  readonly words: readonly string[];
  /** False when it is the column's whole name, which the column's own field has taken. */
  readonly stripped: boolean;
}

function stemOf({ columns, referenced, parent, toParent, child, namedByRule }: ForeignKey): Stem {
  // A reflected to-one gets its name from this stem, so only one that a class or a rule declares can stand for it.
  const isDeclared = namedByRule || child.columns[0].property !== undefined;
  if (isDeclared && toParent.property) return { words: wordsOf(toParent.property), stripped: true };
  const type = { words: wordsOf(parent.originalName), stripped: true };
  if (columns.length > 1) return type;

  const words = wordsOf(columns[0].sqlName);
  const target = wordsOf(referenced[0].sqlName);
  const stem = without(words, ["id"]) ?? without(words, target) ?? withoutJoinedId(words, target);
  if (stem === undefined) return { words, stripped: false };
  return stem.length === 0 ? type : { words: stem, stripped: true };
}

function without(words: readonly string[], ending: readonly string[]): string[] | undefined {
  const rest = words.length - ending.length;
  const matches = ending.length > 0 && ending.every((word, n) => word === words[rest + n]);
  return matches ? words.slice(0, rest) : undefined;
}

/** `managerid`, which is what PostgreSQL makes of an unquoted `ManagerID`; but not `bid` or `owneruuid`. */
function withoutJoinedId(words: readonly string[], target: readonly string[]): string[] | undefined {
  const stem = /^(.{3,})(?<!uu|gu)id$/.exec(words.at(-1) ?? "");
  return stem && target.at(-1)?.endsWith("id") ? [...words.slice(0, -1), stem[1]] : undefined;
}
