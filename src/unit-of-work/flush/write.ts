import { type Cell, isComplete, pick, Placeholder, type Row, sameCell } from "../../loading/row";
import type { Column, Raw } from "../../model/column";
import { missingParent } from "../refusals";
import type { Work } from "../work";

/** What the flush sends for one row. */
export interface Write {
  readonly kind: "insert" | "update" | "delete";
  readonly row: Row;
  readonly values: Cell[];
  /** The columns that an update sets. */
  columns: readonly Column[];
}

export type Positions = ReadonlyMap<Row, readonly (readonly [Column, Raw])[]>;

export function checkRequiredParents(work: Work): void {
  for (const entity of work.pending.entities()) {
    const required = entity.foreignKeys.filter(({ columns }) => columns.every((column) => !column.nullable));
    for (const row of required.length > 0 ? work.pending.of(entity) : []) {
      if (row.state !== "live") continue;
      const lacks = (column: Column): boolean =>
        row.values[column.index] === null || (row.values[column.index] === undefined && !column.hasDefault);
      const missing = required.find(({ columns }) => columns.some(lacks));
      if (missing) throw missingParent(missing);
    }
  }
}

/** `positions` has the place of each row that enters a list. */
export function collectWrites(work: Work, positions: Positions): Write[] {
  const writes: Write[] = [];
  for (const entity of work.pending.entities()) {
    for (const row of work.pending.of(entity)) {
      const write = writeFor(row, positions.get(row) ?? []);
      if (write) writes.push(write);
    }
  }
  return writes;
}

function writeFor(row: Row, positions: readonly (readonly [Column, Raw])[]): Write | undefined {
  const { entity, stored, parents } = row;
  if (row.state === "deleted") return stored && { kind: "delete", row, values: [], columns: [] };
  const values = row.values.slice();
  for (const [column, position] of positions) values[column.index] = position;
  if (!stored) {
    // A row in no list still has to fill a position column that allows no null.
    for (const column of entity.columns) {
      if (column.managed === "position" && !column.nullable && !column.hasDefault)
        values[column.index] ??= "0";
    }
    return { kind: "insert", row, values, columns: [] };
  }
  // A row that left its list and came back is renumbered with the members, so it never loses its position.
  for (const { toChildren, columns } of entity.foreignKeys) {
    const index = toChildren.position?.column.index;
    if (index !== undefined && isComplete(pick(values, columns))) values[index] ??= stored[index];
  }
  // A new parent may have the key of the one it replaces, and the row must still let go of that one.
  const repointed = entity.foreignKeys.filter((key) => {
    const parent = parents?.get(key);
    return (
      parent &&
      (!parent.stored ||
        key.referenced.some(({ index }) => !sameCell(parent.values[index], parent.stored?.[index])))
    );
  });
  const columns = entity.columns.filter(
    (column) =>
      !sameCell(values[column.index], stored[column.index]) ||
      positions.some(([position]) => position === column) ||
      repointed.some((key) => key.columns.includes(column)),
  );
  return columns.length > 0 ? { kind: "update", row, values, columns } : undefined;
}

/** The value that a placeholder stands for, if it is known by now. */
export function resolved(cell: Cell): Cell {
  if (!(cell instanceof Placeholder)) return cell;
  const value = cell.row.values[cell.column.index];
  return value === undefined ? cell : resolved(value);
}

/** The values that a write leaves in `columns`, if they are all there. */
export function claimedBy({ kind, values }: Write, columns: readonly Column[]): Cell[] | undefined {
  const cells = pick(values, columns).map(resolved);
  return kind !== "delete" && isComplete(cells) ? cells : undefined;
}

/** Whether the write takes away, or gives, the row's values in `columns`. */
export function affects({ kind, columns: set }: Write, columns: readonly Column[]): boolean {
  return kind !== "update" || columns.some((column) => set.includes(column));
}

/** Writes of one shape can share a statement. An insert can leave a column to its default only for all rows. */
export function shapeOf({ kind, row: { entity }, values, columns }: Write): string {
  const named =
    kind === "insert"
      ? entity.columns.filter((column) => column.hasDefault && values[column.index] !== undefined)
      : columns;
  return `${kind} ${entity.name} ${named.map((column) => column.index).join()}`;
}
