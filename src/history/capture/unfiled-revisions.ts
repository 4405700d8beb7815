import { addTo } from "../../model/maps";
import type { Location, Unfiled } from "../storage/change-log";
import type { CapturedRevision } from "../storage/record";
import { ALL_ROW_ROLES, Role, tableOfSubject } from "../storage/subjects";

/** Captured revisions that have their ids and are not stored yet, to be searched as the stored ones are. */
export class UnfiledRevisions implements Unfiled {
  private readonly contents = new Map<bigint, readonly string[]>();
  private readonly mentions = new Map<string, Location[]>();

  /** Oldest first. */
  constructor(revisions: readonly CapturedRevision[]) {
    for (const { id, contents, mentions } of revisions) {
      this.contents.set(id, contents);
      for (const [n, block] of mentions.blocks.entries()) {
        addTo(this.mentions, mentions.roles[n] + mentions.subjects[n], { revision: id, block });
      }
    }
  }

  get isEmpty(): boolean {
    return this.contents.size === 0;
  }

  locate(subject: string, roles: readonly Role[], after: bigint, through: bigint): Location[] {
    if (this.isEmpty) return [];
    const locations = roles.flatMap((role) => this.mentions.get(role + subject) ?? []);
    return locations.filter(({ revision }) => revision > after && revision <= through);
  }

  contentAt({ revision, block }: Location): string | null {
    return this.contents.get(revision)?.[block - 1] ?? null;
  }

  /** A row's `_revision`, where `stored` is the newest stored revision that changed it. */
  newest(subject: string, stored: string, through: bigint): string {
    const after = BigInt(stored);
    const later = [
      ...this.locate(subject, ALL_ROW_ROLES, after, through),
      ...this.locate(tableOfSubject(subject), [Role.gap], after, through),
    ];
    return String(later.reduce((newest, { revision }) => (revision > newest ? revision : newest), after));
  }
}

export const NOTHING_UNFILED = new UnfiledRevisions([]);
