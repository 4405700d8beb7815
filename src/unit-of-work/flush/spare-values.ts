import { randomBytes, randomUUID } from "node:crypto";
import { groupBy } from "../../loading/maps";
import type { Column } from "../../model/column";
import { selectMaximum } from "../../sql/writes/rows";
import type { Work } from "../work";
import type { Write } from "./write";

// Two rows can swap the values of a unique column that allows no null only by way of a third value.

const KINDS = new Set(["Int", "BigInt", "UUID", "String"]);

export function canSpare(column: Column): boolean {
  return (
    KINDS.has(column.type.kind) && !column.entity.foreignKeys.some(({ columns }) => columns.includes(column))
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
    const { type, index } = column;
    let highest =
      type.kind === "Int" || type.kind === "BigInt" ? await highestValue(work, column, writes) : 0n;
    for (const { row, values } of group) {
      if (type.kind === "UUID") values[index] = randomUUID();
      // A prefix keeps the look of the old value, which a CHECK may insist on.
      else if (type.kind === "String")
        values[index] = [...`x${randomBytes(6).toString("hex")}${row.stored?.[index] ?? ""}`]
          .slice(0, type.length)
          .join("");
      else values[index] = String(++highest);
    }
  }
}

async function highestValue(work: Work, column: Column, writes: readonly Write[]): Promise<bigint> {
  const [[stored]] = await work.connection.query(selectMaximum(column));
  let highest = BigInt(stored ?? 0);
  for (const { row, values } of writes) {
    const claimed = row.entity === column.entity ? values[column.index] : undefined;
    if (typeof claimed === "string" && BigInt(claimed) > highest) highest = BigInt(claimed);
  }
  return highest;
}
