import type { Raw } from "../../model/column-facts";
import type { Column } from "../../model/model";
import { comparable } from "../../sql/values/codecs";

/** A map key under which rows are one if history holds them to be, which is without asking PostgreSQL. */
export function pastKeyOf(columns: readonly Column[], values: readonly (Raw | undefined)[]): string {
  return JSON.stringify(columns.map((column, n) => values[n] && comparable(column, values[n])));
}
