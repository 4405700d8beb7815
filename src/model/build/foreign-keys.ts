import { includesAll, sameItems, sortedBy } from "../lists";
import type { ChildRelation, Column, Entity, ForeignKey, ParentRelation, Relation } from "../model";
import { type DeclaredField, qualified, type TableForeignKey, tableId } from "../table";
import { amend, type Draft, tableOf } from "./draft";
import { columnsCalled } from "./entities";

/** Adds every foreign key between two served entities that is not there yet, with a relation at each end. */
export function addForeignKeys(draft: Draft): void {
  for (const { child, constraint, parent } of missingForeignKeys(draft)) {
    const referenced = parent && referencedKey(parent, constraint.referenced);
    if (referenced) addForeignKey(draft, child, constraint, referenced);
  }
}

export function noteSkippedForeignKeys(draft: Draft): void {
  for (const { child, constraint, parent } of missingForeignKeys(draft)) {
    const flaw = parent
      ? `has no key on (${constraint.referenced.join(", ")}) that the server can use`
      : "is not served";
    const subject = `foreign key ${constraint.name} of ${qualified(tableOf(draft, child))}`;
    draft.notes.push({ kind: "skipped", subject, reason: `${qualified(constraint.parent)} ${flaw}` });
  }
}

function missingForeignKeys(draft: Draft): { child: Entity; constraint: TableForeignKey; parent?: Entity }[] {
  const byTable = new Map(draft.entities.map((entity) => [tableId(tableOf(draft, entity)), entity]));
  const added = new Set(draft.constraints.values());
  return draft.entities.flatMap((child) =>
    inColumnOrder(child, tableOf(draft, child).foreignKeys)
      .filter((constraint) => !added.has(constraint))
      .map((constraint) => ({ child, constraint, parent: byTable.get(tableId(constraint.parent)) })),
  );
}

/** A dump keeps the order of columns. It need not keep the names or the ages of constraints. */
function inColumnOrder(child: Entity, constraints: readonly TableForeignKey[]): TableForeignKey[] {
  return sortedBy(constraints, ({ columns, parent }) => {
    const indexes = columnsCalled(child, columns).map(({ index }) => index);
    // The -1 ends the list, so that a table's name is never compared with a column's index.
    return [...indexes.sort((a, b) => a - b), -1, tableId(parent)];
  });
}

export function referencedKey(parent: Entity, referenced: readonly string[]): readonly Column[] | undefined {
  if (parent.primaryKey.length === 0) return undefined;
  return parent.uniqueKeys
    .map(({ columns }) => columns)
    .find((columns) => {
      const sqlNames = columns.map(({ sqlName }) => sqlName);
      return sameItems(sqlNames, referenced);
    });
}

export function addForeignKey(
  draft: Draft,
  child: Entity,
  constraint: TableForeignKey,
  referenced: readonly Column[],
): ForeignKey {
  const parent = referenced[0].entity;
  const pairedWith = ({ sqlName }: Column): string =>
    constraint.columns[constraint.referenced.indexOf(sqlName)];
  const columns = columnsCalled(child, referenced.map(pairedWith));
  const when = [...(constraint.byRule?.when ?? [])].map(([sqlName, value]) => ({
    column: columnsCalled(child, [sqlName])[0],
    value,
  }));
  const linkingColumns = [...columns, ...when.map(({ column }) => column)];
  const isUnique = child.uniqueKeys.some((key) => includesAll(linkingColumns, key.columns));
  const leadsWithKey = (index: readonly string[]): boolean =>
    [columns, linkingColumns].some((key) => sameItems(columnsCalled(child, index.slice(0, key.length)), key));
  const facts: Omit<ForeignKey, "toParent" | "toChildren"> = {
    name: constraint.name,
    child,
    columns,
    parent,
    referenced,
    when,
    linkingColumns,
    clearable: [],
    deferrable: constraint.deferrable,
    enforced: constraint.enforced,
    byRule: constraint.byRule !== undefined,
    namedByRule: false,
    indexed:
      (isUnique && constraint.byRule === undefined) || tableOf(draft, child).indexes.some(leadsWithKey),
    onDelete: "restrict",
    onDeleteByRule: false,
    databaseAction: constraint.onDelete,
    setOnDelete: [],
    onUpdate: constraint.details?.onUpdate ?? "noAction",
    matchFull: constraint.details?.matchFull ?? false,
  };
  const foreignKey = facts as ForeignKey;
  addEnds(foreignKey, constraint, isUnique);
  amend(child, { foreignKeys: [...child.foreignKeys, foreignKey] });
  amend(parent, { referencedBy: [...parent.referencedBy, foreignKey] });
  draft.constraints.set(foreignKey, constraint);
  return foreignKey;
}

function addEnds(foreignKey: ForeignKey, { declared }: TableForeignKey, isUnique: boolean): void {
  const { child, parent } = foreignKey;
  const toParent = {
    ...draftEnd(child, parent, declared?.toParent),
    kind: "parent",
    foreignKey,
  } as ParentRelation;
  const toChildren: ChildRelation = {
    ...draftEnd(parent, child, declared?.toChildren),
    kind: "children",
    foreignKey,
    single: declared?.single ?? isUnique,
    inverse: toParent,
  };
  amend(toParent, { inverse: toChildren, hidden: declared !== undefined && !declared.toParent });
  amend(toChildren, { hidden: declared !== undefined && !declared.toChildren });
  amend(foreignKey, { toParent, toChildren });
  addRelation(toParent);
  addRelation(toChildren);
}

/** What every end of a relation starts as. */
export function draftEnd(
  owner: Entity,
  target: Entity,
  declared?: DeclaredField,
): Omit<Relation, "kind" | "foreignKey" | "inverse"> {
  return {
    name: "",
    property: declared?.name ?? "",
    label: "",
    stem: "",
    description: declared?.description,
    owner,
    target,
    hidden: false,
    readOnly: false,
    deletesOrphans: false,
    hooks: {},
    subtypes: declared?.subtypes,
    targetSubtypes: declared?.targetSubtypes,
  };
}

export function addRelation(relation: Relation): void {
  amend(relation.owner, { relations: [...relation.owner.relations, relation] });
}

/** Nulling a column that something else depends on would change more than the one link. */
export function clearableColumns(foreignKey: ForeignKey): Column[] {
  const { child, columns, linkingColumns } = foreignKey;
  const usedElsewhere = [
    child.primaryKey,
    // A key that holds the whole foreign key, such as (owner, position), is the relation's own.
    ...child.uniqueKeys.map((key) => key.columns).filter((key) => !includesAll(key, columns)),
    ...child.foreignKeys.flatMap((other) =>
      sameItems(other.columns, columns) ? [] : [other.linkingColumns],
    ),
  ].flat();
  const clearable = linkingColumns.filter(
    (column) => column.nullable && !column.generated && !usedElsewhere.includes(column),
  );
  if (foreignKey.matchFull && !includesAll(clearable, columns)) return [];
  // A row whose type alone was cleared would still hold its parent's key.
  return clearable.some((column) => columns.includes(column)) ? clearable : [];
}
