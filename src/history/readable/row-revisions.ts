import type { Entity } from "../../model/model";
import { ChangeLog } from "../storage/change-log";
import type { RevisionLog } from "../storage/revision-log";
import { ALL_ROW_ROLES, VALUE_ROLES } from "../storage/subjects";
import { findCandidates } from "./candidates";
import { candidatesAt, merged, revisionsWith } from "./mentions";
import type { Selection, VisibleRevisions } from "./visible-revisions";

// A row's history is nearly always all the caller's to see, so it is simply read from the newest revision down. But that
// of a row which tenants share is mostly the others' links. Once it looks so, the rest is found from the caller's own rows.

const FIRST_ROUND = 32;
const MOST_MISSES = 16;

export interface RowSearch {
  readonly entity: Entity;
  readonly subject: string;
  readonly after: bigint;
  readonly through: bigint;
}

/** Finds the revisions of one row that have something to show. */
export class RowRevisions {
  /** Without the captured revisions that are not filed yet, which cannot be listed. */
  private readonly stored: ChangeLog;

  constructor(
    private readonly log: ChangeLog,
    private readonly revisions: RevisionLog,
    private readonly visible: VisibleRevisions,
  ) {
    this.stored = new ChangeLog(log.connection, log.format);
  }

  /** The ids of at least `count` of them, if there are so many, newest first. */
  async newest({ entity, subject, after, through }: RowSearch, count: number): Promise<bigint[]> {
    const select: Selection = (block) => this.log.about(block, subject, ALL_ROW_ROLES);
    const found: bigint[] = [];
    let misses = 0;
    for (let limit = Math.min(count, FIRST_ROUND); found.length < count && through > after; limit *= 4) {
      const sources = misses > MOST_MISSES ? await (await this.visible.sources()).beyond(entity) : undefined;
      if (sources) {
        const values = { of: "subjects", subjects: [subject], roles: VALUE_ROLES } as const;
        const rest = await this.visible.inRounds(through, count - found.length, select, async (round) => {
          const span = { ...round, after };
          const links = await findCandidates(this.log, sources, span, { linkedTo: subject });
          return merged(links, await revisionsWith(this.log, [values], span, {}), span);
        });
        return [...found, ...rest];
      }
      const oldest = (await this.revisions.ofSubject.load({ subject, through, limit })).at(limit - 1);
      const floor = oldest && BigInt(oldest.id) > after ? BigInt(oldest.id) - 1n : after;
      const candidates = candidatesAt(await this.stored.locate(subject, ALL_ROW_ROLES, floor, through));
      const visible = await this.visible.first(count - found.length, candidates, select);
      misses += candidates.length - visible.length;
      for (const id of visible) found.push(id);
      through = floor;
    }
    return found;
  }
}
