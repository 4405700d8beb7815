import { entryOf } from "../../model/maps";
import type { Entity, Model } from "../../model/model";
import type { Revision } from "../history-reader";
import { locationsOf } from "../pages/change-pages";
import type { Block } from "../storage/change-log";
import type { LoggedChange } from "../storage/read-block";
import type { RevisionFilter } from "../storage/revision-filter";
import { type Candidate, findCandidates } from "./candidates";
import type { HistorySight } from "./history-sight";
import { findSources, type Source } from "./sources";

/** So few blocks are quicker to judge than to look up from the caller's rows. */
const FEW_BLOCKS = 64;
const LARGEST_ROUND = 2_000;

/** Those of a revision's changes that count. */
export type Selection = (block: Block) => readonly LoggedChange[];

/** Finds the revisions that have something to show to the caller. No other exists for them. */
export class VisibleRevisions {
  private readonly sources = new Map<Entity | undefined, Promise<Source[]>>();

  constructor(
    private readonly sight: HistorySight,
    private readonly model: Model,
  ) {}

  async among(revisions: readonly Revision[]): Promise<Revision[]> {
    const ids = revisions.map(({ id }) => BigInt(id)).sort((a, b) => Number(a - b));
    const isFew = revisions.reduce((sum, { blocks }) => sum + blocks, 0) <= FEW_BLOCKS;
    const candidates = isFew
      ? revisions.map((revision) => ({ id: BigInt(revision.id), locations: locationsOf(revision) }))
      : await this.candidates(ids[0] - 1n, ids[ids.length - 1]);
    const visible = await this.visible(candidates.filter(({ id }) => ids.includes(id)));
    return revisions.filter(({ id }) => visible.includes(BigInt(id)));
  }

  /** Newest first. */
  async candidates(after: bigint, through: bigint): Promise<Candidate[]> {
    return findCandidates(this.sight.log, await this.sourcesOf(undefined), { after, through, limit: null });
  }

  /** The ids of at least `count` of them, if there are so many, from `through` down. */
  async newest(
    through: bigint,
    count: number,
    filter: RevisionFilter,
    entity: Entity | undefined,
  ): Promise<bigint[]> {
    const { log } = this.sight;
    const sources = await this.sourcesOf(entity);
    const select: Selection = (block) =>
      log.open(block).changes.filter((change) => !entity || concerns(change, entity));
    const found: bigint[] = [];
    for (
      let limit = Math.min(count, LARGEST_ROUND);
      found.length < count;
      limit = Math.min(limit * 4, LARGEST_ROUND)
    ) {
      const candidates = await findCandidates(log, sources, { after: 0n, through, limit }, filter);
      found.push(...(await this.visible(candidates, select)));
      if (candidates.length < limit) break;
      through = candidates[limit - 1].id - 1n;
    }
    return found;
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

  private sourcesOf(entity: Entity | undefined): Promise<Source[]> {
    return entryOf(this.sources, entity, () => findSources(this.sight, this.model, entity));
  }
}

function concerns({ entity, link }: LoggedChange, wanted: Entity): boolean {
  return entity === wanted || link?.relation.owner === wanted || link?.relation.target === wanted;
}
