import type { ColumnType } from "../../model/column-facts";
import { memoize } from "../../model/maps";
import type { Column, Entity } from "../../model/model";
import { decode } from "../../sql/values/codecs";
import { clientTransformer } from "../../sql/values/transformers";
import { visibleColumns } from "../capabilities";

/** Which columns can be grouped, compared and added up. */

/** Clients' caches would take an object with one of these for a row, and merge all aggregates into it. */
const IDENTIFYING_FIELDS = ["id", "_id"];

const NUMBER_KINDS: readonly ColumnType["kind"][] = ["Int", "BigInt", "Decimal", "Float"];

export function groupableColumns(entity: Entity): Column[] {
  return visibleColumns(entity).filter(
    ({ name, type }) => type.sortable && !IDENTIFYING_FIELDS.includes(name),
  );
}

export const numberColumns = memoize((entity: Entity): readonly Column[] =>
  groupableColumns(entity).filter(
    (column) => NUMBER_KINDS.includes(column.type.kind) && showsStoredNumber(column),
  ),
);

/** A sum of cents is no sum of the dollars that a transformer shows. One that only parses the number is no obstacle. */
function showsStoredNumber(column: Column): boolean {
  if (!clientTransformer(column)) return true;
  const isWhole = column.type.kind === "Int" || column.type.kind === "BigInt";
  const samples = isWhole ? ["0", "7", "-32001"] : ["0", "7.25", "-32001.125"];
  try {
    return samples.every((sample) => Number(decode(column, sample)) === Number(sample));
  } catch {
    return false;
  }
}
