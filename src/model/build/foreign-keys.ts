import type { Column } from "../column";
import { includesAll, sameItems, sortedBy } from "../lists";
import type { ChildRelation, Entity, ForeignKey, ParentRelation, Relation } from "../model";
import { type DeclaredField, qualified, type TableForeignKey, tableId } from "../table";
import { amend, type Draft, tableOf } from "./draft";
import { columnsCalled } from "./entities";

/** Adds every foreign key between two served entities, with a relation at each end. */
export function addForeignKeys(draft: Draft): void {
  const byTable = new Map(draft.entities.map((entity) => [tableId(tableOf(draft, entity)), entity]));
  for (const child of draft.entities) {
    const table = tableOf(draft, child);
    for (const constraint of inColumnOrder(child, table.foreignKeys)) {
      const parent = byTable.get(tableId(constraint.parent));
      const referenced = parent && referencedKey(parent, constraint);
      if (referenced) {
        addForeignKey(draft, child, constraint, referenced);
        continue;
      }
      const flaw = parent
        ? `has no key on (${constraint.referenced.join(", ")}) that the server can use`
        : "is not served";
      const subject = `foreign key ${constraint.name} of ${qualified(table)}`;
      draft.notes.push({ kind: "skipped", subject, reason: `${qualified(constraint.parent)} ${flaw}` });
    }
  }
}

/** A dump keeps the order of columns. It need not keep the names or the ages of constraints. */
function inColumnOrder(child: Entity, constraints: readonly TableForeignKey[]): TableForeignKey[] {
  return sortedBy(constraints, ({ columns, parent }) => {
    const indexes = columnsCalled(child, columns).map(({ index }) => index);
    // The -1 ends the list, so that a table's name is never compared with a column's index.
    return [...indexes.sort((a, b) => a - b), -1, tableId(parent)];
  });
}

function referencedKey(parent: Entity, { referenced }: TableForeignKey): readonly Column[] | undefined {
  if (parent.primaryKey.length === 0) return undefined;
  return parent.uniqueKeys
    .map(({ columns }) => columns)
    .find((columns) => {
      const sqlNames = columns.map(({ sqlName }) => sqlName);
      return sameItems(sqlNames, referenced);
    });
}

function addForeignKey(
  draft: Draft,
  child: Entity,
  constraint: TableForeignKey,
  referenced: readonly Column[],
): void {
  const parent = referenced[0].entity;
  const pairedWith = ({ sqlName }: Column): string =>
    constraint.columns[constraint.referenced.indexOf(sqlName)];
  const columns = columnsCalled(child, referenced.map(pairedWith));
  const isUnique = child.uniqueKeys.some((key) => includesAll(columns, key.columns));
  const leadsWithKey = (index: readonly string[]): boolean =>
    sameItems(index.slice(0, columns.length), constraint.columns);
  const facts: Omit<ForeignKey, "toParent" | "toChildren"> = {
    name: constraint.name,
    child,
    columns,
    parent,
    referenced,
    clearable: [],
    deferrable: constraint.deferrable,
    enforced: constraint.enforced,
    indexed: isUnique || tableOf(draft, child).indexes.some(leadsWithKey),
    onDelete: "restrict",
    onDeleteByRule: false,
    databaseAction: constraint.onDelete,
  };
  const foreignKey = facts as ForeignKey;
  addEnds(foreignKey, constraint, isUnique);
  amend(child, { foreignKeys: [...child.foreignKeys, foreignKey] });
  amend(parent, { referencedBy: [...parent.referencedBy, foreignKey] });
  draft.constraints.set(foreignKey, constraint);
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
  };
}

export function addRelation(relation: Relation): void {
  amend(relation.owner, { relations: [...relation.owner.relations, relation] });
}

/** Nulling a column that something else depends on would change more than the one link. */
export function clearableColumns(foreignKey: ForeignKey): Column[] {
  const { child, columns } = foreignKey;
  const usedElsewhere = [
    child.primaryKey,
    // A key that holds the whole foreign key, such as (owner, position), is the relation's own.
    ...child.uniqueKeys.map((key) => key.columns).filter((key) => !includesAll(key, columns)),
    ...child.foreignKeys.map((other) => other.columns).filter((other) => !sameItems(other, columns)),
  ].flat();
  return columns.filter((column) => column.nullable && !column.generated && !usedElsewhere.includes(column));
}
