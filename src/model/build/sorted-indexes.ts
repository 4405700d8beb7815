import type { Entity } from "../model";
import { amend, type Draft, tableOf } from "./draft";
import { columnsCalled } from "./entities";

/** Keeps each index up to its first column that is not served. */
export function addSortedIndexes(draft: Draft, entity: Entity): void {
  const sortedIndexes = (tableOf(draft, entity).internals?.sortedIndexes ?? []).map(({ parts, partial }) => {
    const all = parts.map(({ column, descending }) => ({
      column: columnsCalled(entity, [column])[0],
      descending,
    }));
    const end = parts.findIndex(({ column }) => columnsCalled(entity, [column]).length === 0);
    return { parts: end < 0 ? all : all.slice(0, end), partial };
  });
  amend(entity, { sortedIndexes });
}
