import type { Raw } from "../model/column-facts";
import { essentialColumns } from "../model/essential-columns";
import type { Column, Entity, ForeignKey, Relation, Subtype } from "../model/model";
import { isSoftDeleted } from "../model/soft-delete";
import { covers, type LockMode } from "../sql/writes/locks";
import { isUnread, requireRead, type Stored, UNREAD } from "./unread";

/** Stands for a value that the database gives a new row, such as its id, until that row is inserted. */
export class Placeholder {
  constructor(
    readonly row: Row,
    readonly column: Column,
  ) {}
}

/** `undefined` is a column that a new row leaves to its default, or that a stub has not loaded. */
export type Cell = Stored | Placeholder | undefined;

/** The part of a row that an edit changes. */
export interface RowContent {
  readonly values: readonly Cell[];
  /** A draft is not part of the operation yet. */
  readonly state: "draft" | "live" | "deleted";
  /** Foreign keys that it still holds although it has left the parent's collection. Never empty. */
  readonly released: readonly ForeignKey[] | undefined;
  /** The parents given since the last flush. Values alone could not tell a row from the one replacing it. */
  readonly parents: readonly GivenParent[];
}

interface GivenParent {
  readonly foreignKey: ForeignKey;
  readonly parent: Row;
}

export const NO_PARENTS: readonly GivenParent[] = [];

let lastSerial = 0;

/** One row, as one operation knows it. Users get its `object`, never the row itself. */
export class Row implements RowContent {
  /** Rises in the order in which rows became known, so new rows are inserted in item order. */
  readonly serial = ++lastSerial;
  /** What the table holds now; absent until the row is inserted, and again once it is deleted. */
  stored: readonly Stored[] | undefined;
  /** What the table held before this operation first changed it. */
  original: readonly Stored[] | undefined;
  /** What was last known of it, if it is gone although the operation did not delete it. */
  lastSeen: readonly Stored[] | undefined;
  /** `stored` with the pending changes. It is replaced, and never changed in place except by `learn`. */
  values: readonly Cell[];
  state: RowContent["state"];
  released: RowContent["released"];
  parents = NO_PARENTS;
  /** The values that the database gave to columns which the operation did not write. */
  automatic: Map<Column, Stored> | undefined;
  /** Triggers may have changed it before the operation first read it. */
  missedTriggers = false;
  /** The next flush updates these columns even if they hold the same values, and the row counts as changed. */
  rewritten: readonly Column[] | undefined;
  /** It has changes that the next flush will write. */
  pending = false;
  /** This operation made it. */
  readonly isNew: boolean;
  /** A trigger or a renumbering may have changed it since it was read. */
  stale = false;
  /** A stub knows only its primary key. An unverified one is named by the client and may not exist. */
  stub: "known" | "unverified" | undefined;
  lock: LockMode = "none";
  /** The number of the statement that locked it. Its collections may have changed until then. */
  lockedAt = 0;
  /** Made by the identity map when it is first asked for. */
  object: object | undefined;
  /** The relations that a new row's object came with, from users' code or from its constructor. */
  broughtAlong: ReadonlyMap<Relation, unknown> | undefined;
  /** Its earlier and planned values, where they have gaps. The journal and plans hold on to them. */
  private versions: Set<readonly Cell[]> | undefined;
  constructor(
    readonly entity: Entity,
    stored?: readonly Stored[],
  ) {
    this.stored = stored;
    this.values = stored ?? [];
    this.state = stored ? "live" : "draft";
    this.isNew = !stored;
  }

  /** The values of `columns`, with a stand-in for each that is not known yet. */
  cells(columns: readonly Column[], content: RowContent = this): (Raw | Placeholder)[] {
    return columns.map((column) => {
      const cell = content.values[column.index];
      return cell === undefined ? new Placeholder(this, column) : requireRead(column, cell);
    });
  }

  /** What the table holds in `columns`; nulls for a row that is not stored. */
  storedValues(columns: readonly Column[]): Raw[] {
    return columns.map((column) => requireRead(column, this.stored?.[column.index]) ?? null);
  }

  /** It has no gaps. */
  get isWhole(): boolean {
    return !this.stored?.includes(UNREAD);
  }

  hasRead(columns: readonly Column[]): boolean {
    return !columns.some(({ entity, index }) => entity === this.entity && isUnread(this.stored?.[index]));
  }

  unreadColumns(): Column[] {
    return this.entity.columns.filter(({ index }) => isUnread(this.stored?.[index]));
  }

  /** Fills a gap in every version of the row, so that reading a value is never taken for changing it. */
  learn({ index }: Column, value: Raw): void {
    if (!isUnread(this.stored?.[index])) return;
    for (const version of [this.stored, this.values, ...(this.versions ?? [])]) {
      if (isUnread(version[index])) (version as Cell[])[index] = value;
    }
  }

  /** Has `learn` fill the gaps of these values too. */
  track<Values extends readonly Cell[]>(values: Values): Values {
    if (values.includes(UNREAD)) (this.versions ??= new Set()).add(values);
    return values;
  }

  get visible(): boolean {
    return isVisible(this.entity, this);
  }

  get subtype(): Subtype | undefined {
    const inheritance = this.entity.inheritance;
    return inheritance?.subtypes.find(({ label }) => label === this.values[inheritance.discriminator.index]);
  }
}

export function isVisible(entity: Entity, content: RowContent): boolean {
  return content.state === "live" && !isSoftDeleted(entity, content.values);
}

/** Whether the row has its essential columns, is current, and is locked at least so strongly. */
export function isLoaded(row: Row, lock: LockMode): boolean {
  if (row.stub || row.stale || !covers(row.lock, lock)) return false;
  return row.isWhole || row.hasRead(essentialColumns(row.entity));
}

export function givenParent({ parents }: RowContent, foreignKey: ForeignKey): Row | undefined {
  for (const given of parents) if (given.foreignKey === foreignKey) return given.parent;
  return undefined;
}

export function hasReleased({ released }: RowContent, foreignKey: ForeignKey): boolean {
  return released !== undefined && released.includes(foreignKey);
}

export function sameCell(a: Cell, b: Cell): boolean {
  if (a === b) return true;
  return a instanceof Placeholder && b instanceof Placeholder && a.row === b.row && a.column === b.column;
}

/** Whether two whole rows' values differ in any of `columns`. */
export function differAt(a: readonly Cell[], b: readonly Cell[], columns: readonly Column[]): boolean {
  if (a === b) return false;
  for (const { index } of columns) if (!sameCell(a[index], b[index])) return true;
  return false;
}

/** Whether the values could point at a row: a foreign key with a null in it points at nothing. */
export function isComplete(cells: readonly Cell[]): boolean {
  return cells.every(isPresent);
}

export function isCompleteAt(values: readonly Cell[], columns: readonly Column[]): boolean {
  for (const { index } of columns) if (!isPresent(values[index])) return false;
  return true;
}

/** Whether the database could hold these values now. */
export function isConcrete(cells: readonly Cell[]): cells is readonly string[] {
  return cells.every(isText);
}

export function pick<T>(values: readonly T[], columns: readonly Column[]): T[] {
  return columns.map((column) => values[column.index]);
}

function isPresent(cell: Cell): boolean {
  return cell !== null && cell !== undefined;
}

function isText(cell: Cell): boolean {
  return typeof cell === "string";
}
