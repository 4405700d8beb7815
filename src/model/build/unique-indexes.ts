import { sameItems } from "../lists";
import type { Column, Entity } from "../model";
import { amend, type Draft, tableOf } from "./draft";
import { columnsCalled } from "./entities";

/** Keeps the indexes that comparing the values of `uniqueKeys` does not cover, and whose columns are all served. */
export function addUniqueIndexes(draft: Draft, entity: Entity): void {
  const indexes = (tableOf(draft, entity).internals?.uniqueIndexes ?? []).flatMap((index) => {
    const { plain, ...facts } = index;
    const named = columnsCalled(entity, index.columns);
    const columns = inputsOf(entity, index.columns);
    const keyColumns = inputsOf(entity, index.keyColumns);
    const isKey = plain && entity.uniqueKeys.some((key) => sameItems(key.columns, named));
    if (!columns?.length || !keyColumns || (isKey && sameItems(columns, named))) return [];
    const parts = index.parts.map((part) => {
      const column = named.find(
        ({ sqlName, generated }) => sqlName === part.column && generated !== "computed",
      );
      return { ...part, column };
    });
    return [{ ...facts, entity, columns, keyColumns, parts }];
  });
  amend(entity, { uniqueIndexes: indexes });
}

/** The columns, with those that a computed one reads in its place. Nothing, if one of them is not served. */
function inputsOf(entity: Entity, sqlNames: readonly string[]): Column[] | undefined {
  const named = columnsCalled(entity, sqlNames);
  const inputs = new Set(
    named.flatMap(({ sqlName, definition }) => definition?.computation?.inputs ?? sqlName),
  );
  const columns = columnsCalled(entity, [...inputs]);
  return named.length === sqlNames.length && columns.length === inputs.size ? columns : undefined;
}
