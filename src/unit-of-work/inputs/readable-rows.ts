import type { Row } from "../../loading/row";
import { guardedColumns } from "../../model/field-access";
import { isFixedByDefault } from "../../model/lookups";
import type { Column, Entity } from "../../model/model";
import { demand, fieldDemand } from "../access/demands";
import type { Lookup } from "../state/indexes";
import type { Origin } from "../state/origin";
import type { Work } from "../work";

/** A row that was found, and the columns that it was found by. */
interface Found {
  readonly row: Row | undefined;
  readonly by: Iterable<Column>;
}

/** No rule can keep one of the entity's rows, or one of its keys, from the editor. */
export function seesAll({ permissions }: Work, { byCaller }: Origin, entity: Entity): boolean {
  const isOpen = (subject: Entity | Column): boolean => permissions.readable(subject) === true;
  return !byCaller || !permissions.restricted || (isOpen(entity) && guardedColumns(entity).every(isOpen));
}

/** Finding a row tells what it holds in those columns, so it is found only if the caller can read them too. */
export async function withoutUnreadable(
  { permissions }: Work,
  found: readonly Found[],
): Promise<(Row | undefined)[]> {
  const demands = found.map(({ row, by }) =>
    row ? [demand(row, "read"), ...[...by].map((column) => fieldDemand(row, column, "read"))] : [],
  );
  const unmet = new Set(await permissions.unmet(demands.flat()));
  return found.map(({ row }, n) => (demands[n].some((each) => unmet.has(each)) ? undefined : row));
}

/** The columns of a key that the caller had a say in. What a default fills in is no guess of theirs. */
export function chosenColumns({ index }: Lookup): Column[] {
  return index.columns.filter((column) => !isFixedByDefault(column));
}
