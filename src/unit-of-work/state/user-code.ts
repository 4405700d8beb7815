import type { IdentityMap } from "../../loading/identity-map";
import type { Row } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import { entryOf, groupBy } from "../../model/maps";
import type { Column } from "../../model/model";
import { assignedValues } from "./assignments";
import { FlushGate } from "./flush-gate";
import type { Origin } from "./origin";

type Values = Map<Column, Raw>;

/** Without this, a row that is kept beyond its operation would pass for a new one, and be stored again. */
const retired = new WeakSet<object>();

export function isRetired(object: object): boolean {
  return retired.has(object);
}

/**
 * What resolvers and hooks hold: the row objects that they may assign to, and their `afterCommit` effects.
 *
 * Both assign to the same objects, with different authority. An assignment is the server's only if it appeared
 * while a hook had the object.
 */
export class UserCode {
  readonly effects: (() => unknown)[] = [];
  /** The `After…` events of TypeORM's listeners, which the next flush owes. */
  readonly afterWrite: (() => Promise<void>)[] = [];
  /** Keeps a resolver's own flushes apart from its other calls. */
  readonly flushGate = new FlushGate();
  /** It has sent a statement of its own since the last flush, so any row may have changed. */
  sentStatements = false;
  /** Each row whose object was handed out, with whoever got it last. */
  readonly handedOut = new Map<Row, Origin>();

  private runningHooks = 0;
  /** The rows that the running hooks were given, with what had been assigned to each before. */
  private readonly lentToHooks = new Map<Row, Values>();
  private readonly assignedByHooks = new Map<Row, Values>();
  /** New links that hooks were given before they were made. What is assigned to one shows only afterwards. */
  private readonly lentAsDrafts = new Set<Row>();

  constructor(
    private readonly rows: IdentityMap,
    /** Without access rules it does not matter who assigned a value. */
    private readonly tracksAuthority: boolean,
  ) {}

  /** Every object that users' code gets passes through here. */
  handOut(origin: Origin, row: Row): object {
    this.handedOut.set(row, origin);
    if (this.tracksAuthority && row.state === "draft") this.lentAsDrafts.add(row);
    this.creditDraftToHooks(row);
    if (this.tracksAuthority && !origin.byCaller && !this.lentToHooks.has(row)) {
      this.lentToHooks.set(row, assignedValues(row));
    }
    return this.rows.objectOf(row);
  }

  async whileHooksRun(hooks: () => Promise<unknown>): Promise<void> {
    this.runningHooks++;
    await hooks().finally(() => this.runningHooks--);
    if (this.runningHooks > 0) return;
    for (const [row, before] of this.lentToHooks) {
      for (const [column, value] of assignedValues(row)) {
        if (before.get(column) === value) continue;
        entryOf(this.assignedByHooks, row, () => new Map()).set(column, value);
      }
    }
    this.lentToHooks.clear();
  }

  /** Splits what is assigned to a row, which is about to be saved, by who assigned it. */
  takeAssignments(row: Row): { byCaller: boolean; columns: Values }[] {
    this.creditDraftToHooks(row);
    const byHooks = this.assignedByHooks.get(row);
    this.assignedByHooks.delete(row);
    const parts = groupBy(assignedValues(row), ([column, value]) => byHooks?.get(column) !== value);
    return [true, false].flatMap((byCaller) => {
      const part = parts.get(byCaller);
      return part ? [{ byCaller, columns: new Map(part) }] : [];
    });
  }

  retireObjects(): void {
    for (const { object, stored } of this.handedOut.keys()) if (object && stored) retired.add(object);
  }

  /** Until it is handed out again, only hooks can have assigned to it. */
  private creditDraftToHooks(row: Row): void {
    if (row.visible && this.lentAsDrafts.delete(row)) this.assignedByHooks.set(row, assignedValues(row));
  }
}
