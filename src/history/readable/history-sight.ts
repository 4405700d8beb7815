import type { Raw } from "../../model/column-facts";
import { entryOf } from "../../model/maps";
import type { Entity } from "../../model/model";
import { type Concealed, seenPart } from "../../unit-of-work/changes/seen-part";
import type { Session } from "../../unit-of-work/session";
import { presentChange } from "../pages/present-change";
import { deletingRevision } from "../past/deletion-log";
import { pastKeyOf } from "../past/past-key";
import type { PastRow } from "../past/past-tables";
import type { ChangeLog } from "../storage/change-log";
import type { LoggedChange } from "../storage/read-block";
import { isPlainJunction } from "../storage/subjects";
import { KeyHolders } from "./key-holders";
import { PastRules } from "./past-rules";
import { admitsAllRows, type Concealment, type ReadRule, ReadRules } from "./read-rules";

// The one judge of what a caller may see of history. A row that is still there is judged as it is now, and a deleted
// one as it stood just before it went. Whatever cannot be judged is not shown.

export class HistorySight {
  readonly rules: ReadRules;
  readonly holders: KeyHolders;
  private readonly pastRules: PastRules;
  private readonly byRevision = new Map<string, Promise<Concealment>>();
  private readonly deleted = new Map<string, Promise<Concealment>>();

  constructor(
    session: Session,
    readonly log: ChangeLog,
  ) {
    this.rules = new ReadRules(session);
    this.holders = new KeyHolders(log, session.work.state.journal);
    this.pastRules = new PastRules(log);
  }

  /** Those of the changes that the caller may see, less the fields that they may not read. */
  async shown(changes: readonly LoggedChange[]): Promise<LoggedChange[]> {
    const parts = await Promise.all(changes.filter(presentChange).map((change) => this.shownPart(change)));
    return parts.filter((part) => part !== undefined);
  }

  /** For a row that was read as it stood after the revision `moment`. */
  ofPastRow(row: PastRow, moment: bigint): Promise<Concealment> {
    return isPlainJunction(row.entity)
      ? this.ofPlainLink(row, moment)
      : this.ofHolder(row.entity, row.key, moment + 1n);
  }

  private async shownPart(change: LoggedChange): Promise<LoggedChange | undefined> {
    const { entity, key, link, revision, before } = change;
    const [carrier, owner, item] = await Promise.all([
      isPlainJunction(entity)
        ? this.ofPlainLink(rowIn(change), before ? revision - 1n : revision)
        : this.ofHolder(entity, key, revision),
      link && this.ofHolder(link.relation.owner, link.ownerKey, revision),
      link && this.ofHolder(link.relation.target, link.itemKey, revision),
    ]);
    const concealed: Concealed = (_entity, asked) =>
      asked === key ? carrier : asked === link?.ownerKey ? owner : item;
    const part = seenPart(change, concealed, concealed);
    const presented = part && presentChange(part);
    // An update with no field to show would still tell that something hidden changed.
    const isEmpty = presented?.kind === "UPDATE" && Object.keys(presented.after ?? {}).length === 0;
    return presented && !isEmpty ? { ...change, ...part } : undefined;
  }

  /** For the row that held the key in `revision`. */
  private ofHolder(entity: Entity, key: readonly Raw[], revision: bigint): Promise<Concealment> {
    const subject = this.log.format.subjects.row(entity, key);
    return entryOf(this.byRevision, `${subject} ${revision}`, () =>
      this.byRule(entity, async (rule) => {
        const fate = await this.holders.fateOf(entity, subject, revision);
        if (fate === "stored") return this.ofStored(rule, key, subject);
        if (fate === "unknown" || rule.isSecured) return unjudged(rule);
        return entryOf(this.deleted, `${subject} ${fate.revision}`, () =>
          this.pastRules.judge(rule, rowIn(fate), fate.revision - 1n),
        );
      }),
    );
  }

  private async ofStored(rule: ReadRule, key: readonly Raw[], subject: string): Promise<Concealment> {
    const { entity } = rule;
    const stored = await this.rules.judgeStored(rule, key);
    if (!stored) return unjudged(rule);
    if (!stored.isSoftDeleted || !entity.history) return stored.concealment;
    return entryOf(this.deleted, subject, async () => {
      const deletion = await deletingRevision(this.log, entity, key);
      if (deletion === undefined) return stored.concealment;
      const row = await this.pastRules.rowAt(entity, key, deletion - 1n);
      return row ? this.pastRules.judge(rule, row, deletion - 1n) : stored.concealment;
    });
  }

  /** Such a row has no history of its own to tell what became of it, so its rule is asked at the moment given. */
  private ofPlainLink(row: PastRow, moment: bigint): Promise<Concealment> {
    return this.byRule(row.entity, async (rule) =>
      rule.isSecured
        ? (await this.rules.judgeStored(rule, row.key))?.concealment
        : this.pastRules.judge(rule, row, moment),
    );
  }

  /** Calls `judge` only if the answer depends on the row. */
  private async byRule(
    entity: Entity,
    judge: (rule: ReadRule) => Promise<Concealment>,
  ): Promise<Concealment> {
    const rule = await this.rules.of(entity);
    if (rule.row.verdict === false) return undefined;
    const isSameForAll =
      admitsAllRows(rule) && [...rule.fields.values()].every(({ verdict }) => verdict === false);
    return isSameForAll ? unjudged(rule) : judge(rule);
  }
}

/** What can be said without a look at the row. */
function unjudged(rule: ReadRule): Concealment {
  return admitsAllRows(rule) ? [...rule.fields.keys()] : undefined;
}

/** The row of a change that holds all its values. */
function rowIn({ entity, key, before, after }: LoggedChange): PastRow {
  const past = entity.columns.map((column) => (before ?? after)?.get(column));
  return { entity, key, pastKey: pastKeyOf(entity.primaryKey, key), today: undefined, past };
}
