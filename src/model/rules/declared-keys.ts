import { ConfigurationError } from "../../errors/errors";
import { amend, type Draft } from "../build/draft";
import { identifyBy } from "../build/entities";
import type { Pair } from "../build/junctions";
import { includesAll, sameItems } from "../lists";
import { didYouMean } from "../lookups";
import type { Entity, ForeignKey } from "../model";
import { relationNames, toOneName } from "../naming/relation-names";
import { columnFor, pathOf } from "./references";

/** The `key` rule. Beside a primary key, it is one more way to name a row. */
export function declareKey(draft: Draft, entity: Entity): void {
  const fields = draft.entityRules.get(entity)?.key;
  if (!fields) return;
  const rule = `The key rule of ${entity.originalName}`;
  const columns = [...new Set(fields.map((field) => columnFor(draft, rule, field, entity)))];
  const unfit = columns.find(({ type }) => !type.sortable);
  if (unfit) {
    throw new ConfigurationError(
      `${rule} cannot use ${pathOf(unfit)}, because values of ${unfit.type.sql} cannot be compared.`,
    );
  }
  const key = entity.uniqueKeys.find((each) => sameItems(each.columns, columns)) ?? {
    name: rule,
    columns,
    deferrable: false,
    byRule: !entity.uniqueKeys.some((each) => includesAll(columns, each.columns)),
  };
  if (entity.primaryKey.length > 0) {
    amend(entity, { uniqueKeys: [...new Set([...entity.uniqueKeys, key])] });
    return;
  }
  for (const column of columns) amend(column, { nullable: false });
  identifyBy(entity, key);
}

/** The two foreign keys that the `junction` rule names. */
export function declaredJunction(draft: Draft, entity: Entity): Pair | false | undefined {
  const names = draft.entityRules.get(entity)?.junction;
  if (!names) return names;
  const rule = `The junction rule of ${entity.originalName}`;
  const [first, second] = names.map((name) => foreignKeyFor(draft, rule, name, entity));
  if (includesAll(first.columns, second.columns) || includesAll(second.columns, first.columns)) {
    throw new ConfigurationError(`${rule} needs two to-ones that each have a field of their own.`);
  }
  // In the table's order, so that the order in the rule does not decide which end names a link in history.
  return entity.foreignKeys.indexOf(first) < entity.foreignKeys.indexOf(second)
    ? [first, second]
    : [second, first];
}

/** Which relations are many-to-many bears on their names, so these are the names that the to-ones are to get. */
function foreignKeyFor(draft: Draft, rule: string, name: string, entity: Entity): ForeignKey {
  const { relations = {} } = draft.ownRules.get(entity) ?? {};
  const original = Object.keys(relations).find((each) => relations[each]?.name === name) ?? name;
  const declared = entity.foreignKeys.find(({ toParent }) => toParent.property === original);
  const reflected = entity.foreignKeys.filter(
    ({ toParent }) => !toParent.property && relationNames(toParent).includes(original),
  );
  const found = declared ?? (reflected.length === 1 ? reflected[0] : undefined);
  if (found) return found;
  const hint = didYouMean(name, entity.foreignKeys.map(toOneName)) || ' Declare it in "foreignKeys".';
  throw new ConfigurationError(
    `${rule} names "${name}", which is not a to-one of ${entity.originalName}.${hint}`,
  );
}
