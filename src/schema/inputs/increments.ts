import type { Column, Entity } from "../../model/model";
import { isForeignKeyColumn, may, visibleColumns } from "../capabilities";
import { field, inputType, type TypeDefinition } from "../definitions";
import { valueType } from "../outputs/columns";

const NUMBERS: ReadonlySet<string> = new Set(["Int", "BigInt", "Float", "Decimal"]);

export function defineIncrement(entity: Entity): TypeDefinition[] {
  const fields = incrementableColumns(entity).map((column) =>
    field(column.name, valueType(column), "Added."),
  );
  return entity.extras ? [inputType(entity.extras.increment, "Amounts to add.", fields)] : [];
}

/** The quantities that clients may read and update. A number that names a row is none. */
export function incrementableColumns(entity: Entity): Column[] {
  if (!entity.extras || !may("update", entity)) return [];
  return visibleColumns(entity).filter(
    (column) =>
      NUMBERS.has(column.type.kind) &&
      NUMBERS.has(valueType(column)) &&
      !column.readOnly &&
      !column.insertOnly &&
      !entity.primaryKey.includes(column) &&
      !isForeignKeyColumn(column),
  );
}
