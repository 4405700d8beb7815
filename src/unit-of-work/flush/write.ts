import { isOfAnotherKind, refersBy } from "../../loading/polymorphism";
import { type Cell, differAt, isComplete, pick, Placeholder, type Row, sameCell } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import { groupBy } from "../../model/maps";
import type { Column, ForeignKey } from "../../model/model";
import { sameColumns } from "../state/indexes";
import type { PendingRows } from "../state/pending-rows";
import { missingParent, partlyNull, unfilledKeyColumn } from "../state/refusals";
import { fillLeftOut } from "./left-out-values";

/** What the flush sends for one row. */
export interface Write {
  readonly kind: "insert" | "update" | "delete";
  readonly row: Row;
  readonly values: Cell[];
  /** The columns that an update sets. */
  columns: readonly Column[];
}

export type Positions = ReadonlyMap<Row, readonly (readonly [Column, Raw])[]>;

const NONE = [] as const;

export function checkRequiredParents(pending: PendingRows): void {
  for (const entity of pending.entities()) {
    for (const key of entity.foreignKeys) {
      if (key.matchFull && pending.of(entity).some((row) => isPartlyNull(row, key.columns))) {
        throw partlyNull(key);
      }
      if (key.columns.some((column) => column.nullable)) continue;
      const lacksParent = (row: Row): boolean =>
        row.state === "live" && lacksAny(row, key.columns) && !isOfAnotherKind(key, row.values);
      const lacking = pending.of(entity).find(lacksParent);
      if (lacking) throw whyUnlinked(lacking, key);
    }
  }
}

/** If all that is missing is in no input, such as a tenant's id, the caller did name a parent. */
function whyUnlinked(row: Row, key: ForeignKey): Error {
  const missing = key.columns.filter((column) => lacksAny(row, [column]));
  const namedParent =
    missing.length < key.columns.length && missing.every(({ hidden, readOnly }) => hidden || readOnly);
  return namedParent ? unfilledKeyColumn(key, missing[0]) : missingParent(key);
}

function isPartlyNull(row: Row, columns: readonly Column[]): boolean {
  return (
    row.state === "live" && lacksAny(row, columns) && !columns.every((column) => lacksAny(row, [column]))
  );
}

function lacksAny({ values }: Row, columns: readonly Column[]): boolean {
  for (const { index, hasDefault } of columns) {
    if (values[index] === null || (values[index] === undefined && !hasDefault)) return true;
  }
  return false;
}

/** `positions` has the place of each row that enters a list, or that is renumbered by a write of its own. */
export function collectWrites(pending: PendingRows, positions: Positions): Write[] {
  const writes: Write[] = [];
  for (const entity of pending.entities()) {
    for (const row of pending.of(entity)) {
      const write = writeFor(row, positions.get(row) ?? NONE);
      if (write) writes.push(write);
    }
  }
  for (const [row, places] of positions) {
    const write = row.pending ? undefined : writeFor(row, places);
    if (write) writes.push(write);
  }
  return writes;
}

function writeFor(row: Row, positions: readonly (readonly [Column, Raw])[]): Write | undefined {
  const { entity, stored, parents } = row;
  if (row.state === "deleted") return stored && { kind: "delete", row, values: [], columns: NONE };
  const values = row.values.slice();
  for (const [column, position] of positions) values[column.index] = position;
  if (!stored) {
    fillLeftOut(row, values);
    // A row in no list still has to fill a position column that allows no null.
    for (const column of entity.columns) {
      if (column.managed === "position" && !column.nullable && !column.hasDefault) {
        values[column.index] ??= "0";
      }
    }
    return { kind: "insert", row, values, columns: NONE };
  }
  // A row that left its list and came back is renumbered with the members, so it never loses its position.
  for (const key of entity.foreignKeys) {
    const index = key.toChildren.position?.column.index;
    if (index !== undefined && refersBy(key, values)) values[index] ??= stored[index];
  }
  // A new parent may have the key of the one it replaces, and the row must still let go of that one.
  const repointed = parents.filter(
    ({ foreignKey, parent }) =>
      !parent.stored || differAt(parent.values, parent.stored, foreignKey.referenced),
  );
  const columns = entity.columns.filter(
    (column) =>
      !sameCell(values[column.index], stored[column.index]) ||
      row.rewritten?.includes(column) === true ||
      positions.some(([position]) => position === column) ||
      repointed.some(({ foreignKey }) => foreignKey.columns.includes(column)),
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
export function valuesAfter({ kind, values }: Write, columns: readonly Column[]): Cell[] | undefined {
  const cells = pick(values, columns).map(resolved);
  return kind !== "delete" && isComplete(cells) ? cells : undefined;
}

/** Whether the write takes away, or gives, the row's values in `columns`. */
export function affects({ kind, columns: set }: Write, columns: readonly Column[]): boolean {
  return kind !== "update" || columns.some((column) => set.includes(column));
}

/** Whether it holds a key that an earlier insert has yet to give. */
export function awaitsKey({ values }: Write): boolean {
  for (const cell of values) if (resolved(cell) instanceof Placeholder) return true;
  return false;
}

/** Writes of one shape can share a statement. An insert can leave a column to its default only for all rows. */
export function sameShape(a: Write, b: Write): boolean {
  const { entity } = a.row;
  if (a.kind !== b.kind || entity !== b.row.entity) return false;
  if (a.kind !== "insert") return sameColumns(a.columns, b.columns);
  for (const { hasDefault, index } of entity.columns) {
    if (hasDefault && (a.values[index] === undefined) !== (b.values[index] === undefined)) return false;
  }
  return true;
}

/** A name that is equal for writes of one shape. */
export function shapeOf({ kind, row: { entity }, values, columns }: Write): string {
  const named =
    kind === "insert"
      ? entity.columns.filter((column) => column.hasDefault && values[column.index] !== undefined)
      : columns;
  return `${kind} ${entity.name} ${named.map((column) => column.index).join()}`;
}

export function byShape(writes: readonly Write[]): Write[][] {
  return [...groupBy(writes, shapeOf).values()];
}

/** A trigger that changes other rows of the table would get to them before a statement for several rows does. */
export function goesRowByRow({ kind, row }: Write): boolean {
  return kind !== "insert" && row.entity.sideEffects[kind]?.overtakesStatement === true;
}
