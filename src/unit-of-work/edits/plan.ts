import type { Cause } from "../../api/hooks";
import { isVisible, type Row, type RowContent } from "../../loading/row";
import type { ForeignKey } from "../../model/model";
import type { OrderedRelation } from "../../sql/writes/positions";
import type { Scope } from "./editor";
import { Step } from "./step";

/** One request to change rows. It is planned again whenever a hook or a lock has changed what it saw. */
export interface Edit {
  readonly scope: Scope;
  readonly cause: Cause;
  /** A revert: it says all that must happen, and no rule adds to it. */
  readonly exact?: boolean;
  plan(plan: Plan): Promise<void>;
}

interface Placement {
  readonly relation: OrderedRelation;
  readonly owner: Row;
  readonly carriers: readonly Row[];
  readonly indexes: readonly number[];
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
