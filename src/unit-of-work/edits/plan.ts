import type { Cause } from "../../api/hooks";
import { isVisible, type Row, type RowContent } from "../../loading/row";
import type { ForeignKey } from "../../model/model";
import type { OrderedRelation } from "../../sql/writes/positions";
import type { Origin } from "../state/origin";
import { Step } from "./step";

/** One request to change rows. It is planned again whenever a hook or a lock has changed what it saw. */
export interface Edit {
  readonly origin: Origin;
  readonly cause: Cause;
  /** A revert says all that must happen, and no rule adds to it. */
  readonly isRevert?: boolean;
  /** What it deletes goes for good, even where the entity has soft delete. */
  readonly isPurge?: boolean;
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
  /** What it depends on besides its own rows. Edits whose footprints overlap do not run together. */
  readonly footprint: (string | Row)[] = [];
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
      step = new Step(row, cascade);
      this.steps.set(row, step);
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
