import { sameItems, sortedBy } from "../lists";
import type { Column, Entity, UniqueKey } from "../model";
import type { Table, TableColumn } from "../table";
import { amend } from "./draft";

/** An entity with its columns and keys. Names, relations and rules come later. */
export function draftEntity(table: Table): Entity {
  const entity: Entity = {
    name: "",
    originalName: "",
    singular: "",
    plural: "",
    description: table.description,
    schema: table.schema,
    table: table.name,
    oid: table.oid,
    rank: 0,
    columns: [],
    primaryKey: [],
    uniqueKeys: [],
    uniqueIndexes: [],
    sortedIndexes: [],
    constraints: [],
    foreignKeys: [],
    referencedBy: [],
    relations: [],
    proxies: [],
    views: [],
    totals: [],
    hidden: false,
    readOnly: false,
    privileges: table.privileges,
    lockable: table.privileges.update,
    storage: table.storage,
    isView: table.storage !== "table" || table.viewWrites !== undefined,
    hasTriggers: table.hasTriggers,
    sideEffects: {},
    isInherited: table.internals?.isInherited ?? false,
    rowSecurity: table.rowSecurity,
    policyTables: policyTablesOf(table),
    storedIn: storesOf(table),
    orphanWhen: "any",
    history: true,
    hooks: {},
    target: table.declared?.target,
    behaviour: table.declared?.behaviour,
  };
  amend(entity, { columns: table.columns.map((column, index) => draftColumn(entity, column, index)) });
  amend(entity, {
    uniqueKeys: uniqueKeysOf(entity, table),
    constraints: table.constraints.map(({ name, columns }) => ({
      name,
      columns: columnsCalled(entity, columns),
    })),
  });
  const identifying = entity.uniqueKeys.find(hasNoNulls);
  if (identifying) identifyBy(entity, identifying);

  const inheritance = table.declared?.inheritance;
  if (inheritance) {
    const [discriminator] = columnsCalled(entity, [inheritance.discriminator]);
    amend(entity, { inheritance: { discriminator, subtypes: inheritance.subtypes } });
  }
  return entity;
}

export function identifyBy(entity: Entity, key: UniqueKey): void {
  amend(entity, {
    primaryKey: key.columns,
    uniqueKeys: [key, ...entity.uniqueKeys.filter((other) => other !== key)],
  });
}

export function hasNoNulls(key: UniqueKey): boolean {
  return key.columns.every((column) => !column.nullable);
}

export function columnsCalled(entity: Entity, sqlNames: readonly string[]): Column[] {
  return sqlNames.flatMap((sqlName) => entity.columns.filter((column) => column.sqlName === sqlName));
}

function policyTablesOf({ rowSecurity, oid = 0, internals }: Table): number[] {
  if (rowSecurity) return [oid];
  return (internals?.viewSources ?? [])
    .filter((source) => source.rowSecurity && !source.isBypassed)
    .map((source) => source.oid);
}

function storesOf({ oid, internals }: Table): number[] {
  if (oid === undefined || !internals) return [];
  return [oid, ...internals.ancestors, ...internals.viewSources.map((source) => source.oid)];
}

function draftColumn(entity: Entity, column: TableColumn, index: number): Column {
  const { declared, insertable, updatable } = column;
  return {
    entity,
    index,
    name: "",
    originalName: "",
    sqlName: column.name,
    number: column.number,
    description: declared?.description ?? column.description,
    type: column.type,
    nullable: column.nullable,
    hasDefault: column.hasDefault,
    defaultSql: column.defaultSql,
    sequential: column.sequential,
    search: column.search,
    generated: column.generated,
    managed: declared?.managed,
    inUniqueIndex: column.inUniqueIndex,
    definition: column.definition,
    hidden: false,
    writeOnly: false,
    history: true,
    readOnly: declared?.managed !== undefined || !(insertable || updatable),
    insertOnly: insertable && !updatable,
    updateOnly: updatable && !insertable,
    subtypes: declared?.subtypes,
    property: declared?.property,
  };
}

/** The primary key, then the narrowest. Of two keys on the same columns, the stricter one stands for both. */
function uniqueKeysOf(entity: Entity, table: Table): UniqueKey[] {
  const keys = table.keys.map((key) => ({ ...key, columns: columnsCalled(entity, key.columns) }));
  const sorted = sortedBy(keys, ({ primary, columns }) => [
    !primary,
    columns.length,
    ...columns.map(({ index }) => index),
  ]);
  return sorted.flatMap((key) => {
    const twins = sorted.filter((other) => sameItems(other.columns, key.columns));
    if (twins[0] !== key) return [];
    const deferrable = twins.every((twin) => twin.deferrable);
    return [{ name: key.name, columns: key.columns, deferrable }];
  });
}
