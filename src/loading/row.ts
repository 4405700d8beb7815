import type { Column, Raw } from "../model/column";
import type { Entity, ForeignKey, Subtype } from "../model/model";
import type { LockMode } from "../sql/locks";
import type { Reader } from "./reader";

/** Stands for a value that the database gives a new row, such as its id, until that row is inserted. */
export class Placeholder {
  constructor(
    readonly row: Row,
    readonly column: Column,
  ) {}
}

/** `undefined` is a column that a new row leaves to its default, or that a stub has not loaded. */
export type Cell = Raw | Placeholder | undefined;

let lastSerial = 0;

/** One row, as one operation knows it. Users get its `object`, never the row itself. */
export class Row {
  /** Rises in the order in which rows became known, so new rows are inserted in item order. */
  readonly serial = ++lastSerial;
  /** What the table holds now; absent until the row is inserted, and again once it is deleted. */
  stored: readonly Raw[] | undefined;
  /** `stored` with the pending changes. It is replaced, never changed in place. */
  values: readonly Cell[];
  /** A draft is not part of the operation yet. */
  state: "draft" | "live" | "deleted";
  /** A stub knows only its primary key. A presumed one is named by the client and may not exist. */
  stub: "known" | "presumed" | undefined;
  lock: LockMode = "none";
  /** Foreign keys that it still holds although it has left the parent's collection. */
  released: ReadonlySet<ForeignKey> | undefined;
  /** Made by the identity map when it is first asked for. */
  object: object | undefined;
  /** Set on a row of the past: its relations are read through this. */
  past: Reader | undefined;

  constructor(
    readonly entity: Entity,
    stored?: readonly Raw[],
  ) {
    this.stored = stored;
    this.values = stored ?? [];
    this.state = stored ? "live" : "draft";
  }

  /** The value of `column`, or a stand-in for it while the database has yet to give one. */
  cell(column: Column): Raw | Placeholder {
    const cell = this.values[column.index];
    if (cell !== undefined) return cell;
    return column.hasDefault || column.generated ? new Placeholder(this, column) : null;
  }

  cells(columns: readonly Column[]): (Raw | Placeholder)[] {
    return columns.map((column) => this.cell(column));
  }

  /** What the table holds in `columns`; nulls for a row that is not stored. */
  storedValues(columns: readonly Column[]): Raw[] {
    return columns.map((column) => this.stored?.[column.index] ?? null);
  }

  get softDeleted(): boolean {
    const column = this.entity.softDelete;
    return column !== undefined && (this.values[column.index] ?? null) !== null;
  }

  get visible(): boolean {
    return this.state === "live" && !this.softDeleted;
  }

  get subtype(): Subtype | undefined {
    const inheritance = this.entity.inheritance;
    return inheritance?.subtypes.find(({ label }) => label === this.values[inheritance.discriminator.index]);
  }
}
