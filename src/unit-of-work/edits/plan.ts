import type { Cause } from "../../api/hooks";
import { type Cell, isVisible, type Row, type RowContent, sameCell } from "../../loading/row";
import { tokenOf } from "../../loading/token";
import type { Column } from "../../model/column";
import type { ForeignKey } from "../../model/model";
import type { OrderedRelation } from "../../sql/writes/positions";
import { badInput } from "../refusals";
import type { Scope } from "./scope";

/** One request to change rows. It is planned again whenever a hook or a lock has changed what it saw. */
export interface Edit {
  readonly scope: Scope;
  readonly cause: Cause;
  /** A revert: it says all that must happen, and no rule adds to it. */
  readonly exact?: boolean;
  plan(plan: Plan): Promise<void>;
}

export interface Placement {
  readonly relation: OrderedRelation;
  readonly owner: Row;
  readonly carriers: readonly Row[];
  readonly indexes: readonly number[];
}

/** What one row is to become. */
export class Step implements RowContent {
  readonly values: Cell[];
  state: RowContent["state"];
  released: Set<ForeignKey> | undefined;
  parents: Map<ForeignKey, Row> | undefined;
  /** Foreign keys that were given values, and whose parents are still to be found. */
  unresolved: Set<ForeignKey> | undefined;
  /** Foreign keys whose links this concerns although they may stay as they are. */
  touched: Set<ForeignKey> | undefined;
  /** It sets a column that is no link. */
  written = false;
  reordered = false;

  constructor(
    readonly row: Row,
    /** It follows from another step, so the caller's rights are not asked. */
    readonly cascade: boolean,
  ) {
    this.values = row.values.slice();
    this.state = row.state;
    this.released = row.released && new Set(row.released);
    this.parents = row.parents && new Map(row.parents);
  }

  get visible(): boolean {
    return isVisible(this.row.entity, this);
  }

  /** It deletes the row, softly or for good. */
  get deletes(): boolean {
    return this.row.state === "live" && (this.state === "deleted" || (this.row.visible && !this.visible));
  }

  get changesRow(): boolean {
    const { row } = this;
    return (
      this.state !== row.state ||
      this.changes(row.entity.columns) ||
      row.entity.foreignKeys.some((key) => this.relinks(key))
    );
  }

  changes(columns: readonly Column[]): boolean {
    return columns.some(({ index }) => !sameCell(this.values[index], this.row.values[index]));
  }

  relinks(foreignKey: ForeignKey): boolean {
    const { parents, released } = this.row;
    return (
      this.parents?.get(foreignKey) !== parents?.get(foreignKey) ||
      (this.released?.has(foreignKey) ?? false) !== (released?.has(foreignKey) ?? false) ||
      this.changes(foreignKey.columns)
    );
  }

  set(column: Column, cell: Cell): void {
    if (sameCell(this.values[column.index], cell)) return;
    this.values[column.index] = cell;
    for (const foreignKey of column.entity.foreignKeys) {
      if (foreignKey.columns.includes(column)) this.lookUp(foreignKey);
    }
  }

  lookUp(foreignKey: ForeignKey): void {
    this.parents?.delete(foreignKey);
    (this.unresolved ??= new Set()).add(foreignKey);
  }

  point(foreignKey: ForeignKey, parent: Row, cells: readonly Cell[]): void {
    const { child, columns, toParent } = foreignKey;
    if (cells.includes(null)) {
      throw badInput(
        `${toParent.label} cannot point at a ${parent.entity.name} whose key is null. Give it one first.`,
      );
    }
    for (const [n, column] of columns.entries()) {
      if (sameCell(this.values[column.index], cells[n])) continue;
      const sharing = child.foreignKeys.filter((key) => key !== foreignKey && key.columns.includes(column));
      const given = sharing.find(
        (key) => this.parents?.has(key) && this.parents.get(key) !== this.row.parents?.get(key),
      );
      if (given) {
        // Two parents may spell a shared value differently, as with citext.
        if (tokenOf([column], [cells[n]]) === tokenOf([column], [this.values[column.index]])) continue;
        throw badInput(
          `${toParent.label} and ${given.toParent.label} share a column, so their rows must agree on it.`,
        );
      }
      this.values[column.index] = cells[n];
      for (const key of sharing) this.lookUp(key);
    }
    this.unresolved?.delete(foreignKey);
    (this.parents ??= new Map()).set(foreignKey, parent);
  }

  detach(foreignKey: ForeignKey): void {
    const position = foreignKey.toChildren.position?.column;
    for (const column of foreignKey.clearable) this.set(column, null);
    if (position?.nullable) this.set(position, null);
    this.released?.delete(foreignKey);
  }

  release(foreignKey: ForeignKey): void {
    (this.released ??= new Set()).add(foreignKey);
  }

  reorder(relation: OrderedRelation): void {
    this.touch(relation.foreignKey);
    this.reordered = true;
  }

  touch(foreignKey: ForeignKey): void {
    (this.touched ??= new Set()).add(foreignKey);
  }
}

/** All that an edit will do, worked out before any of it is done, so that hooks can run first. */
export class Plan {
  readonly steps = new Map<Row, Step>();
  readonly placements: Placement[] = [];
  /** Deleted rows that nothing may point at once the plan is applied. */
  readonly restrictions: { readonly foreignKey: ForeignKey; readonly parents: readonly Row[] }[] = [];
  /** What it has read besides its rows. Two edits with a claim in common do not run together. */
  readonly claims: (string | Row)[] = [];
  /** Items that count against the limit, beyond those that the input named. */
  cost = 0;

  constructor(
    readonly edit: Edit,
    /** Its hooks have begun. What they have done to a collection since is theirs, and is left alone. */
    readonly resumed: boolean,
  ) {}

  step(row: Row, cascade = false): Step {
    let step = this.steps.get(row);
    if (!step) {
      this.steps.set(row, (step = new Step(row, cascade)));
      if (cascade) this.cost++;
    }
    return step;
  }

  readonly contentOf = (row: Row): RowContent => this.steps.get(row) ?? row;

  shows(row: Row): boolean {
    return isVisible(row.entity, this.contentOf(row));
  }

  /** Puts members side by side, the first at `at`. */
  place(relation: OrderedRelation, owner: Row, carriers: readonly Row[], at: number): void {
    this.placements.push({ relation, owner, carriers, indexes: carriers.map((_, n) => at + n) });
  }

  point(child: Step, foreignKey: ForeignKey, parent: Row): void {
    child.point(foreignKey, parent, parent.cells(foreignKey.referenced, this.contentOf(parent)));
  }
}
