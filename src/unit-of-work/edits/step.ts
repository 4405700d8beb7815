import { looksEqual } from "../../loading/map-key";
import { meetsWhen } from "../../loading/polymorphism";
import {
  type Cell,
  differAt,
  givenParent,
  hasReleased,
  isVisible,
  type Row,
  type RowContent,
  sameCell,
} from "../../loading/row";
import { memoize } from "../../model/maps";
import type { Column, ForeignKey } from "../../model/model";
import type { OrderedRelation } from "../../sql/writes/positions";
import { badInput } from "../state/refusals";

/** The foreign keys that a column is part of. */
export const keysThrough = memoize((column: Column): readonly ForeignKey[] =>
  column.entity.foreignKeys.filter(({ linkingColumns }) => linkingColumns.includes(column)),
);

/** What one row is to become. It shares each part with the row until it changes that part. */
export class Step implements RowContent {
  values: readonly Cell[];
  state: RowContent["state"];
  released: RowContent["released"];
  parents: RowContent["parents"];
  /** Foreign keys that were given values, and whose parents are still to be found. */
  unresolved: readonly ForeignKey[] | undefined;
  /** Foreign keys whose links this concerns although they may stay as they are. */
  touched: readonly ForeignKey[] | undefined;
  /** The columns with an access rule that it was told to set, whether or not that changes them. */
  named: Column[] | undefined;
  /** Those of `named` that the caller cannot read. They count as changed, whatever they held. */
  guessed: readonly Column[] | undefined;
  /** It asks for a link that the caller cannot see. If that is there already, it takes the same rights. */
  guessesLink = false;
  /** In a revert, the columns that the server had set on its own authority, and so puts back on it. */
  setByServer: readonly Column[] | undefined;
  /** It sets a column that is no link. */
  written = false;
  reordered = false;
  /** What follows from its deletion or restoration has been planned. */
  followed = false;
  private ownValues: Cell[] | undefined;

  constructor(
    readonly row: Row,
    /** It follows from another step, so the caller's rights are not asked. */
    readonly cascade: boolean,
  ) {
    this.values = row.values;
    this.state = row.state;
    this.released = row.released;
    this.parents = row.parents;
  }

  get visible(): boolean {
    return isVisible(this.row.entity, this);
  }

  /** It deletes the row, softly or for good. */
  get deletes(): boolean {
    return this.row.state === "live" && (this.state === "deleted" || (this.row.visible && !this.visible));
  }

  get changesRow(): boolean {
    const { entity, state } = this.row;
    if (this.state !== state || this.changes(entity.columns)) return true;
    for (const key of entity.foreignKeys) if (this.relinks(key)) return true;
    return false;
  }

  changes(columns: readonly Column[]): boolean {
    return differAt(this.values, this.row.values, columns);
  }

  relinks(foreignKey: ForeignKey): boolean {
    return (
      givenParent(this, foreignKey) !== givenParent(this.row, foreignKey) ||
      hasReleased(this, foreignKey) !== hasReleased(this.row, foreignKey) ||
      this.changes(foreignKey.linkingColumns)
    );
  }

  name(column: Column): void {
    if (column.access) (this.named ??= []).push(column);
  }

  set(column: Column, cell: Cell): void {
    this.name(column);
    if (sameCell(this.values[column.index], cell)) return;
    this.write(column, cell);
    for (const foreignKey of keysThrough(column)) {
      this.lookUp(foreignKey);
      // A row that has gone to another kind of owner is no orphan of this kind.
      if (!meetsWhen(foreignKey, this.values)) this.reclaim(foreignKey);
    }
  }

  /** Leaves it to the foreign key's values to say which row is the parent. */
  lookUp(foreignKey: ForeignKey): void {
    this.forgetParent(foreignKey);
    this.unresolved = including(this.unresolved, foreignKey);
  }

  /** Names the parent that the foreign key's values point at already. */
  adopt(foreignKey: ForeignKey, parent: Row): void {
    if (givenParent(this, foreignKey) === parent) return;
    this.forgetParent(foreignKey);
    this.parents = this.parents.concat([{ foreignKey, parent }]);
  }

  /** `cells` are the parent's values in the columns that the foreign key refers to. */
  point(foreignKey: ForeignKey, parent: Row, cells: readonly Cell[]): void {
    const { columns, toParent } = foreignKey;
    if (cells.includes(null)) {
      throw badInput(
        `${toParent.label} cannot point at a ${parent.entity.name} whose key is null. Give it one first.`,
        toParent,
      );
    }
    for (const { column, value } of foreignKey.when) this.set(column, value);
    for (let n = 0; n < columns.length; n++) this.pointColumn(foreignKey, columns[n], cells[n]);
    this.unresolved = excluding(this.unresolved, foreignKey);
    this.adopt(foreignKey, parent);
  }

  detach(foreignKey: ForeignKey, columns = foreignKey.clearable): void {
    const position = foreignKey.toChildren.position?.column;
    for (const column of columns) this.set(column, null);
    if (position?.nullable) this.set(position, null);
    this.reclaim(foreignKey);
  }

  /** The row leaves its parent's collection, but keeps the foreign key until its fate is known. */
  release(foreignKey: ForeignKey): void {
    this.released = including(this.released, foreignKey);
  }

  reclaim(foreignKey: ForeignKey): void {
    this.released = excluding(this.released, foreignKey);
  }

  reorder(relation: OrderedRelation): void {
    this.touch(relation.foreignKey);
    this.reordered = true;
  }

  touch(foreignKey: ForeignKey): void {
    this.touched = including(this.touched, foreignKey);
  }

  private pointColumn(foreignKey: ForeignKey, column: Column, cell: Cell): void {
    const held = this.values[column.index];
    if (sameCell(held, cell)) return;
    for (const key of keysThrough(column)) {
      const given = givenParent(this, key);
      if (key === foreignKey || !given || given === givenParent(this.row, key)) continue;
      // Two parents may spell a shared value differently, as with citext.
      if (looksEqual(column, cell, held)) return;
      throw badInput(
        `${foreignKey.toParent.label} and ${key.toParent.label} share a column, so their rows must agree on it.`,
      );
    }
    this.write(column, cell);
    for (const key of keysThrough(column)) if (key !== foreignKey) this.lookUp(key);
  }

  private forgetParent(foreignKey: ForeignKey): void {
    if (givenParent(this, foreignKey)) {
      this.parents = this.parents.filter((given) => given.foreignKey !== foreignKey);
    }
  }

  private write(column: Column, cell: Cell): void {
    this.values = this.ownValues ??= this.row.track(this.values.slice());
    this.ownValues[column.index] = cell;
  }
}

type Keys = readonly ForeignKey[] | undefined;

function including(keys: Keys = [], key: ForeignKey): Keys {
  return keys.includes(key) ? keys : [...keys, key];
}

function excluding(keys: Keys, key: ForeignKey): Keys {
  const others = keys?.filter((each) => each !== key);
  return others?.length ? others : undefined;
}
