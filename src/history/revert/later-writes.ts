import type { Column } from "../../model/model";
import type { NetChange } from "../../unit-of-work/changes/net-change";
import type { ChangeLog } from "../storage/change-log";
import type { LoggedChange } from "../storage/read-block";
import { VALUE_ROLES } from "../storage/subjects";
import type { Period } from "./later-changes";
import type { Undo } from "./undos";

/** What history has recorded of a revision's rows since. */
export class LaterWrites {
  constructor(
    private readonly log: ChangeLog,
    private readonly period: Period,
  ) {}

  /** The changes that can have left stamps in the column, oldest first: those undone since, and those of triggers. */
  async stampsIn(undo: Undo, column: Column): Promise<NetChange[]> {
    const later = await this.changesOf(undo);
    return later.filter((change) => this.isCancelled(change) || change.automatic?.includes(column));
  }

  async hasChanged(undo: Undo): Promise<boolean> {
    return (await this.changesOf(undo)).some((change) => !this.isCancelled(change));
  }

  private isCancelled({ revision }: LoggedChange): boolean {
    return this.period.cancelled.has(revision);
  }

  private changesOf({ entity, key }: Undo): Promise<LoggedChange[]> {
    const subject = this.log.format.subjects.row(entity, key);
    return this.log.changesAfter(this.period.revision, subject, VALUE_ROLES);
  }
}
