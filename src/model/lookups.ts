import { closest } from "fastest-levenshtein";
import type { EntityClass } from "../api/unit-of-work";
import { memoize } from "./maps";
import type {
  CollectionRelation,
  Column,
  Entity,
  Model,
  ParentRelation,
  Relation,
  Subtype,
  Total,
} from "./model";

export interface EntityMatch {
  readonly entity: Entity;
  readonly subtype?: Subtype;
}

export function entityFor(model: Model, classOrName: EntityClass | string): EntityMatch | undefined {
  return entityIndex(model).get(classOrName);
}

export function columnNamed(entity: Entity, name: string): Column | undefined {
  return columnIndex(entity).get(name);
}

export function relationNamed(entity: Entity, name: string): Relation | undefined {
  return relationIndex(entity).get(name);
}

export function isToOne(
  relation: Relation,
): relation is ParentRelation | (CollectionRelation & { single: true }) {
  return relation.kind === "parent" || relation.single === true;
}

/** Only its `default` rule gives it a value, as with a tenant's id, so a key is complete without it. */
export function isFixedByDefault(column: Column): boolean {
  return column.readOnly && column.default !== undefined;
}

/** The choice that `name` is most likely a slip for. */
function nearest(name: string, choices: Iterable<string>): string | undefined {
  const byLowerCase = new Map([...choices].map((choice) => [choice.toLowerCase(), choice]));
  if (byLowerCase.size === 0) return undefined;
  return byLowerCase.get(closest(name.toLowerCase(), [...byLowerCase.keys()]));
}

/** A sentence to end an error with, or nothing when there is no choice at all. */
export function didYouMean(name: string, choices: Iterable<string>): string {
  const choice = nearest(name, choices);
  return choice === undefined ? "" : ` Did you mean "${choice}"?`;
}

// In each index the names before renaming go in first, so that a GraphQL name overwrites them.

const entityIndex = memoize((model: Model) => {
  const index = new Map<EntityClass | string, EntityMatch>();
  for (const entity of model.entities) index.set(entity.originalName, { entity });
  for (const entity of model.entities) {
    index.set(entity.name, { entity });
    if (entity.target) index.set(entity.target, { entity });
    for (const subtype of entity.inheritance?.subtypes ?? []) {
      index.set(subtype.name, { entity, subtype });
      if (subtype.target) index.set(subtype.target, { entity, subtype });
    }
  }
  return index;
});

const columnIndex = memoize(
  ({ columns }: Entity) =>
    new Map([
      ...columns.map((column) => [column.originalName, column] as const),
      ...columns.map((column) => [column.name, column] as const),
    ]),
);

const relationIndex = memoize(
  ({ relations }: Entity) =>
    new Map([
      ...relations.map((relation) => [relation.property, relation] as const),
      ...relations.map((relation) => [relation.name, relation] as const),
    ]),
);

/** Whether a row of `subtype` is also one of `ancestor`, as a puppy is a dog. */
export function isKindOf(subtype: Subtype | undefined, ancestor: Subtype): boolean {
  if (subtype === ancestor) return true;
  return ancestor.target !== undefined && subtype?.target?.prototype instanceof ancestor.target;
}

/** The served columns that a computed column reads; none for any other. */
export function inputsOfComputed({ entity, definition }: Column): Column[] {
  return entity.columns.filter(({ sqlName }) => definition?.computation?.inputs.includes(sqlName));
}

/** Whether renumbering a list changes it: a position, or a column computed from one. */
export const followsPosition = memoize((column: Column): boolean =>
  [column, ...inputsOfComputed(column)].some(({ managed }) => managed === "position"),
);

export const allTotals = memoize((model: Model): readonly Total[] =>
  model.entities.flatMap(({ totals }) => totals),
);

/** The entities whose rows a total depends on. */
export function entitiesCountedBy({ relation }: Total): Entity[] {
  return [relation.foreignKey.child, relation.target];
}
