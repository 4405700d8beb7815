import { linkingValues } from "../../loading/polymorphism";
import type { Cell, Row } from "../../loading/row";
import { includesAll } from "../../model/lists";
import type { Column, Entity, ForeignKey, Relation } from "../../model/model";
import type { Editor } from "../edits/editor";
import type { Lookup } from "../state/indexes";
import type { Work } from "../work";
import { withDefaults } from "./defaults";
import { completed, findByAnyKey, findRows, type Search, wholeKeys } from "./find-rows";
import type { ItemInput, RowInput } from "./row-input";
import { searchToLink } from "./searches";

/** The lookups by which an input names its row. A to-one can complete a key, as well as a column can. */
export async function lookupsOf(search: Search, input: RowInput): Promise<Lookup[]> {
  const { work, editor, entity } = search;
  const values = new Map<Column, Cell>(await withDefaults(search, input));
  // Finding a row by such a value would tell the caller which row has it.
  for (const column of editor.byCaller ? input.columns.keys() : []) {
    if (column.writeOnly) values.delete(column);
  }
  const unknown = new Set<Column>();
  for (const { relation, item } of input.references) {
    const { foreignKey } = relation;
    if (relation.kind !== "parent" || !item || !isPartOfKey(entity, foreignKey)) continue;
    const parent = await existingRow(work, editor, relation, item);
    for (const column of parent ? [] : foreignKey.columns) if (!values.has(column)) unknown.add(column);
    for (const [column, cell] of parent ? linkingValues(foreignKey, parent) : []) values.set(column, cell);
  }
  // A parent that is yet to be made must not pass for a null.
  const isKnown = ({ index, cells }: Lookup): boolean =>
    index.columns.every((column, n) => cells[n] !== undefined || !unknown.has(column));
  const lookups = wholeKeys(search, completed(search, values)).filter(isKnown);
  return input.namedBy ? lookups.filter(findsBy(search, input.namedBy)) : lookups;
}

/** The entry of a map is found only under its own owner, whatever else in it is unique. */
function findsBy({ relation }: Search, column: Column): (lookup: Lookup) => boolean {
  const isMap = relation?.kind === "children" && relation.keyBy === column;
  const needed = isMap ? [column, ...relation.foreignKey.columns] : [column];
  return ({ index }) => includesAll(index.columns, needed);
}

/** The row that an item names, without making one. */
export async function existingRow(
  work: Work,
  editor: Editor,
  relation: Relation,
  item: ItemInput,
): Promise<Row | undefined> {
  const search = searchToLink(work, editor, relation, undefined, false);
  switch (item.kind) {
    case "row":
      return item.row;
    case "object":
      return work.state.rows.rowOf(item.object);
    case "connect":
      return (await findRows(search, [item.key]))[0];
    case "connectOrCreate":
      return findByAnyKey(search, await lookupsOf(search, item.input));
    case "create":
      return undefined;
  }
}

export function isPartOfKey({ uniqueKeys, uniqueIndexes }: Entity, { columns }: ForeignKey): boolean {
  return [...uniqueKeys, ...uniqueIndexes].some((key) =>
    key.columns.some((column) => columns.includes(column)),
  );
}
