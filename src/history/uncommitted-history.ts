import { randomUUID } from "node:crypto";

/** What one operation has done to history that no stored revision shows yet. */
export class UncommittedHistory {
  /** The revisions that it has reverted. */
  readonly reverted: bigint[] = [];
  /** The subjects that its own revision mentions, once that has been sent. */
  mentioned: readonly string[] = [];
  private mark: string | undefined;

  /**
   * A payload's `_revision` is often the operation's own, whose id must not be drawn while later fields may
   * still take locks or take the change back. So the response holds a stand-in until then.
   */
  standIn(subject: string, storedRevision: string): string {
    return `${(this.mark ??= randomUUID())} ${subject} ${storedRevision}`;
  }

  /** Replaces the stand-ins in a response's JSON. */
  fillInRevision(json: string, revision: string | undefined): string {
    if (this.mark === undefined) return json;
    const changed = new Set(this.mentioned);
    return json.replaceAll(
      new RegExp(`${this.mark} (\\S+) (\\d+)`, "g"),
      (_, subject: string, stored: string) =>
        revision !== undefined && changed.has(subject) ? revision : stored,
    );
  }
}
