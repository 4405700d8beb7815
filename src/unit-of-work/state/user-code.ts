import type { Row } from "../../loading/row";
import type { Column, Raw } from "../../model/column";
import { entryOf } from "../../model/maps";
import { assignedValues } from "./assignments";

type Values = Map<Column, Raw>;

/**
 * Resolvers and hooks assign to the same objects, with different authority. An assignment is the server's
 * only if it appeared while a hook had the object.
 */
export class HookAssignments {
  private running = 0;
  /** The rows that the running hooks were given, with what had been assigned to each before. */
  private readonly lent = new Map<Row, Values>();
  private readonly made = new Map<Row, Values>();

  lend(row: Row): void {
    if (!this.lent.has(row)) this.lent.set(row, assignedValues(row));
  }

  async during(hooks: () => Promise<unknown>): Promise<void> {
    this.running++;
    await hooks().finally(() => this.running--);
    if (this.running > 0) return;
    for (const [row, before] of this.lent) {
      for (const [column, value] of assignedValues(row)) {
        if (before.get(column) !== value) entryOf(this.made, row, () => new Map()).set(column, value);
      }
    }
    this.lent.clear();
  }

  /** Splits what is assigned to a row, which is about to be saved, by who assigned it. */
  take(row: Row): { byCaller: boolean; columns: Values }[] {
    const assigned = [...assignedValues(row)];
    const made = this.made.get(row);
    this.made.delete(row);
    return [true, false].flatMap((byCaller) => {
      const part = assigned.filter(([column, value]) => (made?.get(column) !== value) === byCaller);
      return part.length > 0 ? [{ byCaller, columns: new Map(part) }] : [];
    });
  }
}
