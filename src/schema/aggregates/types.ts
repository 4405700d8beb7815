import type { RawRow } from "../../database/connection";
import type { Raw } from "../../model/column-facts";
import { entityTypes, type ExtraNames } from "../../model/generated-names";
import type { Column, Entity } from "../../model/model";
import { enumValues } from "../../model/naming/enum-values";
import { DATE_UNITS, type Measure } from "../../sql/aggregates/aggregation";
import { decodeForClient } from "../../sql/values/codecs";
import {
  type EnumDefinition,
  field,
  type FieldDefinition,
  inputType,
  objectType,
  type TypeDefinition,
} from "../definitions";
import { ORDER_DIRECTION } from "../inputs/orders";
import { valueType } from "../outputs/columns";
import { groupableColumns, numberColumns } from "./columns";

/** The types of aggregates. Each entity has its own, so their descriptions are kept short. */

/** The source of an `…Aggregate`. */
export interface Aggregate {
  readonly measures: readonly Measure[];
  readonly record: RawRow;
}

/** The source of `…Values` and `…Numbers`. */
interface Part extends Aggregate {
  readonly kind: Measure["kind"];
}

export function defineAggregateTypes(entity: Entity): TypeDefinition[] {
  const { extras, name } = entity;
  if (!extras) return [];
  const columns = groupableColumns(entity);
  const numbers = numberColumns(entity);
  const { order } = entityTypes(name);
  return [
    objectType(extras.aggregate, `Totals of ${name} rows.`, [
      partField("key", extras.values, "A group's key."),
      field("count", "Int!", "Rows.", (aggregate: Aggregate) => Number(rawOf(aggregate, "count"))),
      partField("sum", extras.numbers, "Sums."),
      partField("avg", extras.numbers, "Averages."),
      partField("min", extras.values, "Minima."),
      partField("max", extras.values, "Maxima."),
    ]),
    objectType(extras.values, "Values by field.", columns.map(valueField)),
    objectType(extras.numbers, "Numbers by field.", numbers.map(numberField)),
    {
      kind: "enum",
      name: extras.field,
      description: "For grouping.",
      values: enumValues(columns.map((column) => column.name)).map(({ name, label }) => ({
        name,
        value: label,
        description: "A field.",
      })),
    },
    // With no field to group by it goes, and `groups` with it.
    inputType(
      extras.grouping,
      "A key of groups.",
      columns.length === 0
        ? []
        : [
            field("field", `${extras.field}!`, "Its field."),
            field("unit", extras.dateUnit, "For a date."),
            field("direction", ORDER_DIRECTION.name, "Its order."),
          ],
    ),
    inputType(
      extras.groupOrder,
      "What to sort groups by.",
      numbers.length === 0
        ? []
        : [
            field("count", ORDER_DIRECTION.name, "Their size."),
            field("sum", order, "A sum."),
            field("avg", order, "An average."),
          ],
    ),
  ];
}

export function defineDateUnit({ dateUnit }: ExtraNames): EnumDefinition {
  return {
    kind: "enum",
    name: dateUnit,
    description: "What a date or time is cut to, so that rows can be grouped by it.",
    values: DATE_UNITS.map((unit) => ({
      name: unit,
      value: unit,
      description: `The start of its ${unit.toLowerCase()}${unit === "WEEK" ? ", on Monday" : ""}.`,
    })),
  };
}

function partField(kind: Measure["kind"], type: string, description: string): FieldDefinition {
  return field(kind, `${type}!`, description, (aggregate: Aggregate): Part => ({ ...aggregate, kind }));
}

function valueField(column: Column): FieldDefinition {
  return field(column.name, valueType(column), "Or null.", (part: Part) => {
    const raw = rawOf(part, part.kind, column);
    return raw === null ? null : decodeForClient(column, raw);
  });
}

/** A sum of whole numbers outgrows their type, and their average is no whole number. */
function numberField(column: Column): FieldDefinition {
  if (column.type.kind === "Float") return { ...valueField(column), type: "Float" };
  return field(column.name, "Decimal", "Or null.", (part: Part) => rawOf(part, part.kind, column));
}

/** A key that the rows are not grouped by is among no measures. */
function rawOf({ measures, record }: Aggregate, kind: Measure["kind"], column?: Column): Raw {
  const at = measures.findIndex((measure) => measure.kind === kind && measure.column === column);
  return at < 0 ? null : record[at];
}
