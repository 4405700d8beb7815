import type { Entity, ForeignKey } from "../../model/model";
import type { Editor } from "../edits/editor";
import { assign, type Assignment } from "../edits/row-edits";
import { causeIn } from "../state/origin";
import type { Work } from "../work";
import { isPartOfKey } from "./named-rows";

/** Column changes that wait to be made, so that those of neighbouring items become one edit. */
export class AssignmentBatch {
  private assignments: Assignment[] = [];
  private operation: "create" | "update" = "create";

  constructor(
    private readonly work: Work,
    private readonly editor: Editor,
    private readonly tag: unknown,
  ) {}

  /** One edit has one cause, so what waits for another operation is applied first. */
  async add(assignment: Assignment, operation: "create" | "update"): Promise<void> {
    if (assignment.columns.size === 0 && !assignment.destination) return;
    if (operation !== this.operation) await this.apply();
    this.operation = operation;
    this.assignments.push(assignment);
  }

  async apply(): Promise<void> {
    const { work, editor, assignments } = this;
    if (assignments.length === 0) return;
    this.assignments = [];
    await assign(work, editor, assignments, causeIn(editor, this.operation, undefined, this.tag));
  }

  /** A row whose foreign keys are still waiting cannot be found by a key that contains one. */
  async applyBeforeSearch(entity: Entity): Promise<void> {
    const matters = (key: ForeignKey): boolean =>
      key.toChildren.keyBy !== undefined || isPartOfKey(entity, key);
    if (entity.foreignKeys.some(matters)) await this.apply();
  }
}
