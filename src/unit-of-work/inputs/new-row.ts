import { looksEqual } from "../../loading/map-key";
import { linkingValues } from "../../loading/polymorphism";
import { NO_PARENTS, type Row } from "../../loading/row";
import { blankObject, readProperty } from "../../loading/row-object";
import type { Raw } from "../../model/column-facts";
import type { Column, Entity, Relation } from "../../model/model";
import { fromProperty } from "../../sql/values/codecs";
import { draftRow } from "../edits/linking";
import { type Assignment, checkSubtype } from "../edits/row-edits";
import { badInput } from "../state/refusals";
import type { Work } from "../work";

/**
 * Adds a row with its plain columns. Its foreign keys make links, which takes an edit: that is given back,
 * so that the edits of many new rows can be one.
 */
export function addRow(
  work: Work,
  entity: Entity,
  given: ReadonlyMap<Column, Raw>,
  destination?: Assignment["destination"],
  object?: object,
): Assignment {
  if (!entity.privileges.insert) {
    throw badInput(`${entity.name} is read-only: the database does not let the server add to it.`);
  }
  const row = draftRow(entity, given);
  checkSubtype(row, given);
  const instance = object ?? (entity.target && blankObject(row));
  const values = row.values.slice();
  if (instance && !object) fillFromConstructor(row, instance, values);

  const columns = new Map<Column, Raw>();
  for (const foreignKey of entity.foreignKeys) {
    for (const column of foreignKey.linkingColumns) {
      const value = values[column.index];
      if (typeof value !== "string") continue;
      columns.set(column, value);
      values[column.index] = undefined;
    }
  }
  if (destination) checkDestination(columns, destination);
  work.state.change(row, { values, state: "live", released: undefined, parents: NO_PARENTS });
  if (instance) work.state.rows.attach(row, instance);
  return { row, columns, destination };
}

/** A property's initialiser is the column's default, as it is in TypeORM. */
function fillFromConstructor(row: Row, instance: object, values: unknown[]): void {
  for (const column of row.entity.columns) {
    const value = readProperty(instance, column);
    if (values[column.index] === undefined && value !== undefined && !column.generated && !column.managed) {
      values[column.index] = fromProperty(column, value);
    }
  }
}

function checkDestination(
  columns: ReadonlyMap<Column, Raw>,
  { foreignKey, owner }: NonNullable<Assignment["destination"]>,
): void {
  const [other] =
    linkingValues(foreignKey, owner).find(
      ([column, cell]) => columns.has(column) && !looksEqual(column, columns.get(column), cell),
    ) ?? [];
  if (other) throw otherOwner(foreignKey.toChildren, other);
}

export function otherOwner(collection: Relation, field: Column | Relation): Error {
  const label = "label" in field ? field.label : `${field.entity.name}.${field.name}`;
  return badInput(
    `A row made inside ${collection.label} belongs to that owner, but ${label} names another. Leave it out.`,
    field,
  );
}
