import type { Entity, ForeignKey } from "../../model/model";
import { assign, type Assignment } from "../edits/row-edits";
import { causeIn, type Scope } from "../edits/editor";
import type { Work } from "../work";
import { isPartOfKey } from "./named-rows";

/** Column changes that wait to be made, so that those of neighbouring items become one edit. */
export class WaitingColumns {
  private assignments: Assignment[] = [];
  private operation: "create" | "update" = "create";

  constructor(
    private readonly work: Work,
    private readonly scope: Scope,
    private readonly tag: unknown,
  ) {}

  /** One edit has one cause, so what waits for another operation is assigned first. */
  add(assignment: Assignment, operation: "create" | "update"): Promise<void> | undefined {
    if (assignment.columns.size === 0 && !assignment.destination) return undefined;
    const earlier = operation === this.operation ? undefined : this.assign();
    this.operation = operation;
    this.assignments.push(assignment);
    return earlier;
  }

  assign(): Promise<void> | undefined {
    const { work, scope, assignments } = this;
    if (assignments.length === 0) return undefined;
    this.assignments = [];
    return assign(work, scope, assignments, causeIn(scope, this.operation, undefined, this.tag));
  }

  /** A row whose foreign keys are still waiting cannot be found by a key that contains one. */
  assignBeforeSearch(entity: Entity): Promise<void> | undefined {
    const matters = (key: ForeignKey): boolean =>
      key.toChildren.keyBy !== undefined || isPartOfKey(entity, key);
    return this.assignments.length > 0 && entity.foreignKeys.some(matters) ? this.assign() : undefined;
  }
}
