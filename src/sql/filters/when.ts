import type { ForeignKey } from "../../model/model";
import { allOf } from "../conditions";
import { columnOf, type Parameters } from "../text";

/** The row is one of those for which a polymorphic foreign key holds. */
export function whenCondition(
  { when = [] }: Partial<Pick<ForeignKey, "when">>,
  alias: string,
  parameters: Parameters,
): string {
  return allOf(
    when.map(({ column, value }) => `${columnOf(alias, column)} = ${parameters.add(value, column.type.sql)}`),
  );
}
