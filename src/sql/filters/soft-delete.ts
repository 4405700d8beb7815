import type { Entity } from "../../model/model";
import { columnOf } from "../text";

/** The row is not soft-deleted. It is worded as partial indexes over live rows usually are, so that they serve it. */
export function liveCondition({ softDelete, deletedFlag }: Entity, alias: string): string {
  if (!softDelete) return "TRUE";
  const mark = columnOf(alias, softDelete);
  if (!deletedFlag) return `${mark} IS NULL`;
  if (softDelete.nullable) return `${mark} IS NOT ${deletedFlag === "t" ? "TRUE" : "FALSE"}`;
  return deletedFlag === "t" ? `NOT ${mark}` : mark;
}
