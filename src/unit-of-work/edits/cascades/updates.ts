import { differAt, type Row } from "../../../loading/row";
import type { Raw } from "../../../model/column-facts";
import { addTo, memoize } from "../../../model/maps";
import type { Column, ForeignKey, Model } from "../../../model/model";
import { childrenOf, fetchChildren, pointsAt } from "../../links/neighbours";
import { keyStillReferenced } from "../../state/refusals";
import type { Work } from "../../work";
import type { Plan } from "../plan";
import type { Step } from "../step";
import { defaultsOf, setDefaults } from "./defaults";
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
    const defaults = await Promise.all(
      [...parents].map(([foreignKey, steps]) => readFor(work, foreignKey, steps)),
    );
    level = [...parents].flatMap(([foreignKey, steps], n) =>
      steps.flatMap(({ row }) => carryDown(work, plan, foreignKey, row, defaults[n])),
    );

    work.status.checkItems(plan.cost);
  }
}

/** Fetches the children, and gives the defaults that a changed key would set in them. */
async function readFor(
  { store }: Work,
  foreignKey: ForeignKey,
  parents: readonly Step[],
): Promise<Map<Column, Raw>> {
  const rekeyed = parents.some((step) => step.changes(foreignKey.referenced));
  const [defaults] = await Promise.all([
    defaultsOf(store.connection, rekeyed && foreignKey.onUpdate === "setDefault" ? foreignKey.columns : []),
    fetchChildren(
      store,
      foreignKey,
      parents.map(({ row }) => row),
      rekeyed ? "write" : "none",
    ),
  ]);
  return defaults;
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
function carryDown(
  work: Work,
  plan: Plan,
  foreignKey: ForeignKey,
  parent: Row,
  defaults: ReadonlyMap<Column, Raw>,
): Step[] {
  const rekeyed = plan.step(parent).changes(foreignKey.referenced);
  return childrenOf(work.store, parent, foreignKey).flatMap((child) => {
    const content = plan.contentOf(child);
    // A column that two foreign keys share may already have been carried down through the other.
    const shifted =
      plan.steps.get(child)?.cascade === true && plan.step(child).unresolved?.includes(foreignKey) === true;
    if (content.state !== "live" || !(shifted || pointsAt(work.store, content, foreignKey, parent))) {
      return [];
    }
    const step = plan.step(child, true);
    step.touch(foreignKey);
    if (!rekeyed || !child.entity.privileges.update) return [];
    const before = step.values.slice();
    actOnUpdate(plan, step, foreignKey, parent, defaults);
    return differAt(step.values, before, foreignKey.columns) ? [step] : [];
  });
}

/** Under `NO ACTION` too the child follows its parent, and in the same statement, which the constraint allows. */
function actOnUpdate(
  plan: Plan,
  child: Step,
  foreignKey: ForeignKey,
  parent: Row,
  defaults: ReadonlyMap<Column, Raw>,
): void {
  const { onUpdate, columns } = foreignKey;
  // The constraint acts on what is stored, so a link that this operation makes is simply made with the new key.
  const isStored =
    child.row.stored && parent.stored && !differAt(child.row.values, child.row.stored, columns);
  if (!isStored || onUpdate === "noAction" || onUpdate === "cascade") {
    plan.point(child, foreignKey, parent);
  } else if (onUpdate === "restrict" || plan.edit.isRevert) {
    throw keyStillReferenced(foreignKey, plan.edit.isRevert);
  } else if (onUpdate === "setNull") {
    child.detach(foreignKey, columns);
  } else {
    setDefaults(child, foreignKey, defaults);
  }
}
