import { isOfAnotherKind } from "../../loading/polymorphism";
import { hasReleased, type Row } from "../../loading/row";
import { requireRead } from "../../loading/unread";
import type { Raw } from "../../model/column-facts";
import { columnsShownByLink } from "../../model/field-access";
import type { CollectionRelation, Column, JunctionRelation } from "../../model/model";
import { readableMembers } from "../edits/collection-ref";
import type { Editor } from "../edits/editor";
import { requireVisible } from "../edits/linking";
import { InputWalker } from "../inputs/apply-input";
import type { CollectionInput, ItemInput, ReferenceInput, RowInput } from "../inputs/row-input";
import { inOrder, loadMembers } from "../links/members";
import { fetchParents, parentOf } from "../links/neighbours";
import { assignedValues } from "../state/assignments";
import { badInput } from "../state/refusals";
import { readUnread } from "../store/unread-columns";
import type { Work } from "../work";

/** Makes a row like `source`, with its parents and many-to-many links, except where `given` differs. */
export async function copyRow(work: Work, editor: Editor, source: Row, given: RowInput): Promise<Row> {
  requireVisible(source);
  await work.store.load([source], "none");
  await readUnread(work.store, [source]);
  const { entity } = source;
  const concealed = (await concealedIn(work, editor, [source])).get(source) ?? [];
  const overrides = { ...given, columns: new Map([...assignedValues(source), ...given.columns]) };
  const overridden = new Set(
    [...overrides.references, ...overrides.collections].map(({ relation }) => relation),
  );
  const linking = entity.foreignKeys.flatMap((key) =>
    isOfAnotherKind(key, source.values) ? [] : key.linkingColumns,
  );
  const columns = new Map([
    ...ownValues(
      source,
      entity.columns.filter((column) => !linking.includes(column) && !concealed.includes(column)),
    ),
    ...overrides.columns,
  ]);
  const checkKey = ({ keyBy, label }: CollectionRelation): void => {
    if (keyBy && !overrides.columns.has(keyBy)) {
      throw badInput(
        `The copy would push its original out of ${label}. Give it another ${keyBy.name}.`,
        keyBy,
      );
    }
  };

  // A one-to-one has no room for both.
  const inherited = entity.foreignKeys.filter(
    (key) =>
      !key.toChildren.single &&
      !overridden.has(key.toParent) &&
      !hasReleased(source, key) &&
      !columnsShownByLink(key).some((column) => concealed.includes(column)) &&
      !key.linkingColumns.some((column) => overrides.columns.has(column)) &&
      !overrides.references.some(
        ({ relation, item }) =>
          item &&
          relation.kind === "parent" &&
          relation.foreignKey.when.some(({ column }) => key.linkingColumns.includes(column)),
      ),
  );
  const junctions = entity.relations.filter(
    (relation): relation is JunctionRelation =>
      relation.kind === "junction" && !relation.inverse.single && !overridden.has(relation),
  );
  const [collections] = await Promise.all([
    Promise.all(junctions.map((relation) => linksOf(work, editor, relation, source))),
    ...inherited.map((key) => fetchParents(work.store, key, [source])),
  ]);
  const references = inherited.flatMap((key): ReferenceInput[] => {
    const row = parentOf(work.store, source, key);
    return row?.visible ? [{ relation: key.toParent, item: { kind: "row", row } }] : [];
  });
  for (const { relation } of references) if (relation.kind === "parent") checkKey(relation.inverse);
  for (const { relation, append } of collections) {
    if (relation.kind === "junction" && append?.length) checkKey(relation.inverse);
  }

  return new InputWalker(work, editor).create(entity, {
    columns,
    references: [...references, ...overrides.references],
    collections: [...collections, ...overrides.collections],
  });
}

async function linksOf(
  work: Work,
  editor: Editor,
  relation: JunctionRelation,
  owner: Row,
): Promise<CollectionInput> {
  const members = inOrder(
    work.store,
    relation,
    owner,
    await loadMembers(work.store, relation, owner, "none"),
  );
  const columns = relation.foreignKey.child.junction?.linkColumns ?? [];
  const seen = await readableMembers({ work, editor, relation, owner }, members);
  work.status.countItems(seen.length);
  await readUnread(
    work.store,
    seen.map(({ carrier }) => carrier),
  );
  const concealed = await concealedIn(
    work,
    editor,
    seen.map(({ carrier }) => carrier),
  );
  return {
    relation,
    append: seen.map(({ item, carrier }): ItemInput => ({
      kind: "row",
      row: item,
      link: new Map(
        ownValues(
          carrier,
          columns.filter((column) => !concealed.get(carrier)?.includes(column)),
        ),
      ),
    })),
  };
}

/** A value that the caller cannot read is left behind, since they might be able to read it in the copy. */
async function concealedIn(
  { permissions }: Work,
  { byCaller }: Editor,
  rows: readonly Row[],
): Promise<Map<Row, Column[]>> {
  return byCaller ? permissions.unreadableColumns(rows) : new Map<Row, Column[]>();
}

/** Leaves out what the server or the database makes anew for each row. */
function ownValues({ entity, values, subtype }: Row, columns: readonly Column[]): [Column, Raw][] {
  const isKey = (column: Column): boolean =>
    entity.uniqueKeys.some((key) => key.columns.length === 1 && key.columns[0] === column);
  return columns.flatMap((column): [Column, Raw][] => {
    const value = requireRead(column, values[column.index]);
    // A default may have filled a column that belongs to another subtype.
    if (subtype && column.subtypes?.includes(subtype) === false) return [];
    // It will be null anyway, and naming it would need the right to write it.
    if (value === null && column.access && !column.hasDefault && !column.default) return [];
    const fresh =
      column.generated !== undefined ||
      column.managed !== undefined ||
      column.sequential ||
      (column.hasDefault && isKey(column)) ||
      (column.default !== undefined && (isKey(column) || column.readOnly || column.onUpdate !== undefined));
    return fresh || (typeof value !== "string" && value !== null) ? [] : [[column, value]];
  });
}
