import { randomBytes, randomUUID } from "node:crypto";
import { groupBy } from "../../loading/maps";
import type { Column, Raw } from "../../model/column";
import { canCountOn, selectValuesAbove } from "../../sql/writes/spare-values";
import type { Work } from "../work";
import type { Write } from "./write";

// Two rows can swap the values of a unique column that allows no null only by way of a third value.

export function canSpare(column: Column): boolean {
  const { type, entity } = column;
  return (
    (type.kind === "UUID" || type.kind === "String" || canCountOn(column)) &&
    !entity.foreignKeys.some(({ columns }) => columns.includes(column))
  );
}

/** Gives each prelude that needs one a value that no row has, and none of `writes` is about to. */
export async function fillSpareValues(
  work: Work,
  preludes: readonly (Write & { readonly spare?: Column })[],
  writes: readonly Write[],
): Promise<void> {
  for (const [column, group] of groupBy(preludes, ({ spare }) => spare)) {
    if (!column) continue;
    const spares = canCountOn(column)
      ? await valuesAbove(work, column, writes, group.length)
      : group.map(({ row }) => randomValue(column, row.stored?.[column.index] ?? ""));
    group.forEach(({ values }, n) => {
      values[column.index] = spares[n];
    });
  }
}

async function valuesAbove(
  work: Work,
  column: Column,
  writes: readonly Write[],
  count: number,
): Promise<Raw[]> {
  const claimed = writes
    .map(({ row, values }) => row.entity === column.entity && values[column.index])
    .filter((cell) => typeof cell === "string");
  return (await work.connection.query(selectValuesAbove(column, claimed, count))).map(([value]) => value);
}

function randomValue({ type }: Column, old: string): string {
  if (type.kind !== "String") return randomUUID();
  // A prefix keeps the look of the old value, which a CHECK may insist on. PostgreSQL counts code points.
  return Array.from(`x${randomBytes(6).toString("hex")}${old}`)
    .slice(0, type.length)
    .join("");
}
