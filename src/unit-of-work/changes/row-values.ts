import { isUnread, requireRead, type Stored } from "../../loading/unread";
import type { Raw } from "../../model/column-facts";
import type { Column } from "../../model/model";
import type { StoredValues } from "./net-change";

/** Stands for a large value that history leaves out, and so was not read. PostgreSQL's text cannot hold it. */
const UNRECORDED = "\0";

/** A view of a whole row. A large edit has several of these for each item, and a `Map` is many times the size. */
export class RowValues implements StoredValues {
  constructor(
    private readonly raw: readonly Stored[],
    private readonly columns: readonly Column[],
  ) {}

  get size(): number {
    return this.columns.length;
  }

  get(column: Column): Raw | undefined {
    return this.has(column) ? this.valueIn(column) : undefined;
  }

  has(column: Column): boolean {
    return this.columns.includes(column);
  }

  keys(): readonly Column[] {
    return this.columns;
  }

  values(): Raw[] {
    return this.columns.map((column) => this.valueIn(column));
  }

  *[Symbol.iterator](): Iterator<[Column, Raw]> {
    for (const column of this.columns) yield [column, this.valueIn(column)];
  }

  private valueIn(column: Column): Raw {
    const value = this.raw[column.index];
    return isUnread(value) && !(column.history && column.entity.history)
      ? UNRECORDED
      : requireRead(column, value);
  }
}
