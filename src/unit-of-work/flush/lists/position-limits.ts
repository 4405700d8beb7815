import type { Connection } from "../../../database/connection";
import { memoize } from "../../../model/maps";
import type { Column } from "../../../model/model";
import { allOf } from "../../../sql/conditions";
import { selectExpression } from "../../../sql/writes/unique-indexes";

const HIGHEST: Partial<Record<string, number>> = { int2: 2 ** 15 - 1, int4: 2 ** 31 - 1 };

/** Of the numbers that the column holds and that are exact here. */
export function highestIn({ type }: Column): number {
  return HIGHEST[type.name] ?? Number.MAX_SAFE_INTEGER;
}

/** The constraints to defer while the list is renumbered, if all that hold its position can be. */
export const deferrableOver = memoize((position: Column): readonly string[] => {
  const { uniqueKeys, uniqueIndexes } = position.entity;
  const holding = [...uniqueKeys, ...uniqueIndexes].filter(({ columns }) => columns.includes(position));
  return holding.every(({ deferrable }) => deferrable) ? holding.map(({ name }) => name) : [];
});

export function needsParking(position: Column): boolean {
  return position.inUniqueIndex && deferrableOver(position).length === 0;
}

/** Whether the column's type and its checks allow this position. */
export async function allowsPosition(
  connection: Connection,
  column: Column,
  position: number,
): Promise<boolean> {
  const checks = column.definition?.checks ?? [];
  if (position > highestIn(column)) return false;
  if (checks.length === 0) return true;
  const [[verdict]] = await connection.query(selectExpression(allOf(checks), [column], [[String(position)]]));
  return verdict !== "f";
}
