import { differAt, type Row } from "../../../loading/row";
import { addTo, memoize } from "../../../model/maps";
import type { ForeignKey, Model } from "../../../model/model";
import { childrenOf, fetchChildren, pointsAt } from "../../links/neighbours";
import type { Work } from "../../work";
import type { Plan } from "../plan";
import type { Step } from "../step";
import { guardUnenforcedKeys } from "./unenforced-keys";

/** The columns that a collection sums or is keyed by. */
const watchedColumns = memoize((model: Model) =>
  model.entities.flatMap(({ totals, relations }) => [
    ...totals.flatMap(({ relation, sum }) => (sum ? [{ relation, column: sum }] : [])),
    ...relations.flatMap((relation) =>
      relation.kind !== "parent" && relation.keyBy ? [{ relation, column: relation.keyBy }] : [],
    ),
  ]),
);

/**
 * Plans what follows from changed columns. A changed key is carried into the rows that point at it, and
 * the links whose names, keys or totals depend on a changed column are marked.
 */
export async function cascadeUpdates(work: Work, plan: Plan): Promise<void> {
  let level = [...plan.steps.values()].filter(mayMatterElsewhere);
  while (level.length > 0) {
    await guardUnenforcedKeys(work, level);
    const parents = new Map<ForeignKey, Step[]>();
    for (const step of level) {
      for (const key of dependentKeys(work.model, step)) {
        if (key.child.primaryKey.length > 0) addTo(parents, key, step);
      }
    }
    if (parents.size === 0) break;
    await Promise.all(
      [...parents].map(([foreignKey, steps]) => {
        const lock = steps.some((step) => step.changes(foreignKey.referenced)) ? "write" : "none";
        return fetchChildren(
          work.store,
          foreignKey,
          steps.map(({ row }) => row),
          lock,
        );
      }),
    );
    level = [...parents].flatMap(([foreignKey, steps]) =>
      steps.flatMap(({ row }) => carryDown(work, plan, foreignKey, row)),
    );
    work.status.checkItems(plan.cost);
  }
}

function mayMatterElsewhere({ state, values, row }: Step): boolean {
  return state === "live" && row.state === "live" && values !== row.values;
}

/** Marks the row's own links that the change concerns, and gives the foreign keys of other rows that it does. */
function dependentKeys(model: Model, step: Step): ForeignKey[] {
  const { entity, stored } = step.row;
  const renamed = stored !== undefined && step.changes(entity.primaryKey);
  if (renamed) for (const foreignKey of entity.foreignKeys) step.touch(foreignKey);
  const keys: ForeignKey[] = [];
  for (const key of entity.referencedBy) if (renamed || step.changes(key.referenced)) keys.push(key);
  for (const { relation, column } of watchedColumns(model)) {
    if (column.entity !== entity || !step.changes([column])) continue;
    if (relation.kind === "children" || entity === relation.foreignKey.child) step.touch(relation.foreignKey);
    else keys.push(relation.farKey);
  }
  return keys;
}

/** Gives the steps of the children whose values it changed. */
function carryDown(work: Work, plan: Plan, foreignKey: ForeignKey, parent: Row): Step[] {
  const rekeyed = plan.step(parent).changes(foreignKey.referenced);
  return childrenOf(work.store, parent, foreignKey).flatMap((child) => {
    const content = plan.contentOf(child);
    // A column that two foreign keys share may already have been carried down through the other.
    const shifted =
      plan.steps.get(child)?.cascade === true && plan.step(child).unresolved?.includes(foreignKey) === true;
    if (content.state !== "live" || !(shifted || pointsAt(content, foreignKey, parent))) return [];
    const step = plan.step(child, true);
    step.touch(foreignKey);
    if (!rekeyed || !child.entity.privileges.update) return [];
    const before = step.values.slice();
    plan.point(step, foreignKey, parent);
    return differAt(step.values, before, foreignKey.columns) ? [step] : [];
  });
}
