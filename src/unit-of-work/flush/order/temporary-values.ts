import { randomInt, randomUUID } from "node:crypto";
import type { Connection, Statement } from "../../../database/connection";
import type { Row } from "../../../loading/row";
import type { Raw } from "../../../model/column-facts";
import { groupBy, type PairMap } from "../../../model/maps";
import type { Column } from "../../../model/model";
import { canCountOn, selectUnused, selectValuesAbove } from "../../../sql/writes/temporary-values";
import { noWriteOrder } from "../../state/refusals";
import type { Write } from "../write";

// Two rows can swap the values of a unique column that allows no null only by way of a third value.

const HIGHEST: Partial<Record<string, bigint>> = {
  int2: 2n ** 15n - 1n,
  int4: 2n ** 31n - 1n,
  int8: 2n ** 63n - 1n,
};

/** How many candidates to try beyond the number needed, since some will be in use. */
const MARGIN = 500;

export function hasTemporaryValues(column: Column): boolean {
  const { type, entity } = column;
  return (
    (type.kind === "UUID" || type.kind === "String" || canCountOn(column)) &&
    !entity.foreignKeys.some(({ columns }) => columns.includes(column))
  );
}

/** Gives each pre-update that needs one a value that no row has, and none of `writes` is about to. */
export async function fillTemporaryValues(
  connection: Connection,
  preUpdates: readonly (Write & { readonly temporary?: Column })[],
  writes: readonly Write[],
  vacancies: PairMap<Column, Row, Iterator<number, never>>,
): Promise<void> {
  for (const [column, group] of groupBy(preUpdates, ({ temporary }) => temporary)) {
    if (!column) continue;
    if (vacancies.has(column)) {
      for (const { row, values } of group) {
        values[column.index] = String(vacancies.at(column, row)?.next().value);
      }
      continue;
    }
    const taken = writes
      .map(({ row, values }) => row.entity === column.entity && values[column.index])
      .filter((cell) => typeof cell === "string");
    const held = group.map(({ row }) => row.storedValues([column])[0] ?? "");
    const temporaryValues = await findTemporaryValues(connection, column, held, taken);
    if (temporaryValues.length < group.length) throw noWriteOrder([`${column.entity.name}.${column.name}`]);
    group.forEach(({ values }, n) => {
      values[column.index] = temporaryValues[n];
    });
  }
}

async function findTemporaryValues(
  connection: Connection,
  column: Column,
  held: readonly string[],
  taken: readonly string[],
): Promise<Raw[]> {
  const { type } = column;
  const ask = async (statement: Statement): Promise<Raw[]> =>
    (await connection.query(statement)).map(([value]) => value);
  const unused = (candidate: (n: number) => string): Promise<Raw[]> => {
    const candidates = new Set(Array.from({ length: held.length + MARGIN }, (_, n) => candidate(n)));
    return ask(selectUnused(column, taken, [...candidates]));
  };
  if (type.kind === "UUID") return held.map(() => randomUUID());
  if (type.kind === "String") return unused((n) => disguised(held[n % held.length], type.length));

  const above = await ask(selectValuesAbove(column, taken, held.length));
  const highest = HIGHEST[type.name];
  const overflows = highest !== undefined && above.some((value) => BigInt(value ?? 0) > highest);
  return overflows ? unused((n) => String(highest - BigInt(n))) : above;
}

/** A prefix of letters keeps the look of the old value, which a CHECK may insist on. */
function disguised(value: string, length: number | undefined): string {
  const prefix = Array.from({ length: 10 }, () => randomInt(10, 36).toString(36));
  return prefix.concat(Array.from(value)).slice(0, length).join("");
}
