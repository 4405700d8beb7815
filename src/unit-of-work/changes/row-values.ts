import { pick } from "../../loading/row";
import type { Column, Raw } from "../../model/column";
import type { StoredValues } from "./net-change";

/** A view of a whole row. A large edit has several of these for each item, and a `Map` is many times the size. */
export class RowValues implements StoredValues {
  constructor(
    private readonly raw: readonly Raw[],
    private readonly columns: readonly Column[],
  ) {}

  get size(): number {
    return this.columns.length;
  }

  get(column: Column): Raw | undefined {
    return this.has(column) ? this.raw[column.index] : undefined;
  }

  has(column: Column): boolean {
    return this.columns.includes(column);
  }

  keys(): readonly Column[] {
    return this.columns;
  }

  values(): Raw[] {
    return pick(this.raw, this.columns);
  }

  *[Symbol.iterator](): Iterator<[Column, Raw]> {
    for (const column of this.columns) yield [column, this.raw[column.index]];
  }
}
