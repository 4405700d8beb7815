import { refersBy } from "../../loading/polymorphism";
import { type Cell, pick } from "../../loading/row";
import { groupBy } from "../../model/maps";
import type { Plan } from "../../unit-of-work/edits/plan";
import { rowsAt } from "../../unit-of-work/links/neighbours";
import { byReferenced } from "../../unit-of-work/state/indexes";
import type { Work } from "../../unit-of-work/work";
import { changedOutside } from "./outside-writes";

/** Finds the parent of each foreign key that a revert sets. It may be soft-deleted, or be put back by this very plan. */
export async function findParents(work: Work, plan: Plan): Promise<void> {
  const live = [...plan.steps.values()].filter((step) => step.state === "live");
  const byEntity = groupBy(live, ({ row }) => row.entity);
  const wanted = live.flatMap((step) =>
    [...(step.unresolved ?? [])].map((key) => ({ step, key, cells: pick(step.values, key.columns) })),
  );
  for (const step of plan.steps.values()) step.unresolved = undefined;

  const linked = wanted.filter(({ step, key }) => refersBy(key, step.values));
  const groups = groupBy(linked, ({ key }) => key);
  await Promise.all(
    [...groups].map(([key, group]) => {
      const tuples = group.map(({ cells }) => cells);
      return work.store.fetch(byReferenced(key), tuples, { lock: "keep" });
    }),
  );
  for (const [key, group] of groups) {
    const parents = await work.store.compared(() => {
      const keyOf = (cells: readonly Cell[]): string => work.state.equality.keyOf(key.referenced, cells);
      const planned = new Map(
        byEntity.get(key.parent)?.map(({ row, values }) => [keyOf(pick(values, key.referenced)), row]),
      );
      return group.map(
        ({ cells }) =>
          planned.get(keyOf(cells)) ??
          rowsAt(work.store, byReferenced(key), cells).find((row) => !plan.steps.has(row)),
      );
    });
    group.forEach(({ step }, n) => {
      const parent = parents[n];
      if (parent) step.adopt(key, parent);
      else if (key.enforced || key.byRule) throw changedOutside(key.parent);
    });
  }
}
