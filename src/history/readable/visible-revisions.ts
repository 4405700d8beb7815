import type { Entity, Model } from "../../model/model";
import type { Revision } from "../history-reader";
import type { Block } from "../storage/change-log";
import type { LoggedChange } from "../storage/read-block";
import type { RevisionFilter } from "../storage/revision-filter";
import { findCandidates } from "./candidates";
import type { HistorySight } from "./history-sight";
import { type Candidate, type Span, wholeRevision } from "./mentions";
import { recentRevisions } from "./recent-revisions";
import { Sources } from "./sources";

/** So few blocks are quicker to judge than to look up from the caller's rows. */
const FEW_BLOCKS = 64;
const LARGEST_ROUND = 2_000;

/** Those of a revision's changes that count. */
export type Selection = (block: Block) => readonly LoggedChange[];

/** Finds the revisions that have something to show to the caller. No other exists for them. */
export class VisibleRevisions {
  private known: Promise<Sources> | undefined;

  constructor(
    private readonly sight: HistorySight,
    private readonly model: Model,
  ) {}

  async among(revisions: readonly Revision[]): Promise<Revision[]> {
    const ids = revisions.map(({ id }) => BigInt(id)).sort((a, b) => Number(a - b));
    const isFew = revisions.reduce((sum, { blocks }) => sum + blocks, 0) <= FEW_BLOCKS;
    const candidates = isFew
      ? revisions.map(wholeRevision)
      : await this.candidates(ids[0] - 1n, ids[ids.length - 1]);
    const visible = await this.visible(candidates.filter(({ id }) => ids.includes(id)));
    return revisions.filter(({ id }) => visible.includes(BigInt(id)));
  }

  /** Newest first. */
  async candidates(after: bigint, through: bigint): Promise<Candidate[]> {
    return findCandidates(this.sight.log, await (await this.sources()).list(undefined), {
      after,
      through,
      limit: null,
    });
  }

  /** The ids of at least `count` of them, if there are so many, from `through` down. */
  async newest(
    through: bigint,
    count: number,
    filter: RevisionFilter,
    entity: Entity | undefined,
  ): Promise<bigint[]> {
    const { log } = this.sight;
    const sources = await this.sources();
    const select: Selection = (block) =>
      log.open(block).changes.filter((change) => !entity || concerns(change, entity));
    const isLarge = count !== Infinity && (await sources.haveManyRows(entity));
    const recent = isLarge ? await recentRevisions(log, through, filter) : [];
    const found = await this.first(count, recent, select);
    const below = recent.length > 0 ? recent[recent.length - 1].id - 1n : through;
    const older = await this.inRounds(below, count - found.length, select, async (span) =>
      findCandidates(log, await sources.list(entity), span, filter),
    );
    return [...found, ...older];
  }

  /** The same, of the candidates that `search` gives. */
  async inRounds(
    through: bigint,
    count: number,
    select: Selection,
    search: (span: Span) => Promise<Candidate[]>,
  ): Promise<bigint[]> {
    const found: bigint[] = [];
    for (let size = count; found.length < count && through > 0n; size *= 4) {
      const limit = Math.min(size, LARGEST_ROUND);
      const candidates = await search({ after: 0n, through, limit });
      found.push(...(await this.visible(candidates, select)));
      through = candidates.length < limit ? 0n : candidates[limit - 1].id - 1n;
    }
    return found;
  }

  sources(): Promise<Sources> {
    return (this.known ??= Sources.of(this.sight, this.model));
  }

  /** The ids of the first `count` candidates that are visible, or of a few more. */
  async first(count: number, candidates: readonly Candidate[], select?: Selection): Promise<bigint[]> {
    const found: bigint[] = [];
    const rest = [...candidates];
    for (let size = count; rest.length > 0 && found.length < count; size *= 4) {
      found.push(...(await this.visible(rest.splice(0, Math.min(size, LARGEST_ROUND)), select)));
    }
    return found;
  }

  private async visible(
    candidates: readonly Candidate[],
    select: Selection = (block) => this.sight.log.open(block).changes,
  ): Promise<bigint[]> {
    const verdicts = await Promise.all(candidates.map((candidate) => this.showsAny(candidate, select)));
    return candidates.filter((_, n) => verdicts[n]).map(({ id }) => id);
  }

  private async showsAny({ locations }: Candidate, select: Selection): Promise<boolean> {
    const rest = [...locations];
    for (let size = 1; rest.length > 0; size *= 4) {
      const changes = (await this.sight.log.load(rest.splice(0, size))).flatMap(select);
      // The first change nearly always settles it.
      for (const some of [changes.slice(0, 1), changes.slice(1)]) {
        if ((await this.sight.shown(some)).length > 0) return true;
      }
    }
    return false;
  }
}

function concerns({ entity, link }: LoggedChange, wanted: Entity): boolean {
  return entity === wanted || link?.relation.owner === wanted || link?.relation.target === wanted;
}
