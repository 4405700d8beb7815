import type { Raw } from "../../../model/column-facts";
import type { Column, Entity } from "../../../model/model";
import type { NetChange, StoredValues } from "../../../unit-of-work/changes/net-change";
import { listsCarriedBy } from "../../../unit-of-work/state/lists/carried-lists";

/** Rows of one table that a revision has changed in one way. */
export interface Touch {
  readonly entity: Entity;
  /** Finds the rows: a primary key, or the foreign key of a list. */
  readonly columns: readonly Column[];
  readonly values: readonly Raw[];
  /** What else is known of them, before and after. */
  readonly sides: readonly StoredValues[];
  /** Absent for a row that came or went. */
  readonly changed?: readonly Column[] | undefined;
}

const NOTHING: StoredValues = new Map();

export function touchesOf(change: NetChange): Touch[] {
  const { entity, key, before, after, link } = change;
  const sides = [before, after].filter((side) => side !== undefined);
  const changed = before && after && [...after.keys()];
  // The child's own CREATE or DELETE says more.
  const isRepeated = !changed && link?.relation.kind === "children";
  const own = isRepeated ? [] : [{ entity, columns: entity.primaryKey, values: key, sides, changed }];
  return [...own, ...renumberings(entity, sides)];
}

/** History records the item that entered, left or moved in a list, but not the others that made room for it. */
function renumberings(entity: Entity, sides: readonly StoredValues[]): Touch[] {
  return listsCarriedBy(entity).flatMap(({ foreignKey: { columns }, position }) =>
    sides
      .map((side) => columns.map((column) => side.get(column) ?? null))
      .filter((values) => !values.includes(null))
      .map((values) => ({ entity, columns, values, sides: [NOTHING], changed: [position.column] })),
  );
}

/** The row's values in `wanted`, before and after, if the touch has them all. */
export function knownValues(
  { columns, values, sides }: Touch,
  wanted: readonly Column[],
): Raw[][] | undefined {
  const tuples = sides.map((side) =>
    wanted.map((column) => (side.has(column) ? side.get(column) : values[columns.indexOf(column)])),
  );
  return tuples.some((tuple) => tuple.includes(undefined)) ? undefined : (tuples as Raw[][]);
}
