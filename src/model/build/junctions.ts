import { includesAll, sameItems } from "../lists";
import type { Entity, ForeignKey, JunctionRelation } from "../model";
import { amend, constraintOf, type Draft, holdAll, tableOf } from "./draft";
import { identifyBy } from "./entities";
import { addRelation, draftEnd } from "./foreign-keys";

export type Pair = readonly [ForeignKey, ForeignKey];

/** A junction with no columns of its own is no entity, so it must not take a name from one. */
export function hidePlainJunctions(draft: Draft): void {
  for (const entity of draft.entities) hideIfPlain(draft, entity, joiningPair(draft, entity));
}

/** Gives a junction its many-to-many relation. Unless a rule has decided, its keys show whether it is one. */
export function addJunction(draft: Draft, entity: Entity, declared: Pair | false | undefined): void {
  const pair = declared === false ? undefined : (declared ?? joiningPair(draft, entity));
  hideIfPlain(draft, entity, pair);
  if (pair) join(draft, entity, pair);
}

function hideIfPlain(draft: Draft, entity: Entity, pair: Pair | undefined): void {
  amend(entity, { hidden: !!pair && holdAll(pair, entity.columns) && !tableOf(draft, entity).declared });
}

function joiningPair(draft: Draft, entity: Entity): Pair | undefined {
  const declared = entity.foreignKeys.filter((key) => constraintOf(draft, key).declared?.joins);
  if (declared.length === 2) return [declared[0], declared[1]];

  // A key inside the other, such as a tenant's beside (tenant, user), adds no second end.
  const keys = entity.foreignKeys.filter(({ when }) => when.length === 0);
  const pairs = keys.flatMap((first, n) =>
    keys
      .slice(n + 1)
      .filter(({ columns }) => !includesAll(columns, first.columns) && !includesAll(first.columns, columns))
      .map((second): Pair => [first, second]),
  );
  return [...entity.uniqueKeys.map((key) => key.columns), entity.columns]
    .map((columns) => pairs.find(([a, b]) => sameItems([...a.columns, ...b.columns], columns)))
    .find((pair) => pair !== undefined);
}

function join(draft: Draft, entity: Entity, [first, second]: Pair): void {
  const relation = draftJunctionEnd(draft, first, second);
  const inverse = draftJunctionEnd(draft, second, first);
  amend(relation, { inverse });
  amend(inverse, { inverse: relation });
  addRelation(relation);
  addRelation(inverse);

  const joining = entity.columns.filter(
    (column) => first.linkingColumns.includes(column) || second.linkingColumns.includes(column),
  );
  const key = entity.uniqueKeys.find(({ columns }) => includesAll(joining, columns));
  if (entity.primaryKey.length === 0) {
    identifyBy(entity, key ?? { name: entity.table, columns: joining, deferrable: false });
  }
  const linkColumns = entity.columns.filter((column) => !joining.includes(column));
  const keysDuplicates = key === undefined && !includesAll(joining, entity.primaryKey);
  amend(entity, { junction: { relation, linkColumns, allowsDuplicates: key === undefined, keysDuplicates } });
}

function draftJunctionEnd(draft: Draft, foreignKey: ForeignKey, farKey: ForeignKey): JunctionRelation {
  const { declared } = constraintOf(draft, foreignKey);
  // A class that holds a junction's rows gets the far items too, as a reflected table does.
  const implied = declared?.toChildren;
  return {
    ...draftEnd(foreignKey.parent, farKey.parent, declared?.across),
    kind: "junction",
    foreignKey,
    farKey,
    hidden: declared !== undefined && !declared.across && !implied,
    subtypes: (declared?.across ?? implied)?.subtypes,
  } as JunctionRelation;
}
