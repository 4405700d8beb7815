import type { CollectionRelation } from "../../model/model";
import type { OrderedRelation } from "../../sql/writes/positions";
import {
  lengthOf,
  Run,
  type Segment,
  storedSegments,
  totalLength,
} from "../../unit-of-work/state/lists/list-layout";
import { type Step, undoSteps } from "./list-steps";
import type { Member } from "./past-collections";
import type { PastQuestions } from "./past-questions";
import type { PastRow, RowKey, RowVersions } from "./past-tables";
import type { StoredMembers } from "./stored-members";

/** A past collection, as its difference from today's. */
export interface ListDelta {
  length(): Promise<number>;
  /** The carriers at these indexes. */
  slice(start: number, end: number): Promise<RowKey[]>;
}

/** The links of one owner that have changed since the moment. */
interface ChangedLinks {
  readonly owner: PastRow;
  /** Those of them that were members then, and those that are today. */
  readonly past: readonly Member[];
  readonly today: readonly Member<RowVersions>[];
  readonly stored: StoredMembers;
}

/** For a collection in the order of its items' keys, or one in which nothing has changed. */
export class MergedDelta implements ListDelta {
  private storedLength: Promise<number> | undefined;

  constructor(
    private readonly links: ChangedLinks,
    private readonly relation: CollectionRelation,
    private readonly questions: PastQuestions,
  ) {}

  async length(): Promise<number> {
    this.storedLength ??= this.links.stored.count(this.links.owner, this.relation);
    return (await this.storedLength) + this.links.past.length - this.links.today.length;
  }

  async slice(start: number, end: number): Promise<RowKey[]> {
    const { relation } = this;
    const { past: gone, today: added } = this.links;
    // No member is further from its index than there are changes. One more shows where the slice lies among them.
    const from = Math.max(0, start - gone.length - 1);
    const stored = await this.links.stored.slice(this.links.owner, relation, {
      start: from,
      end: end + added.length,
    });
    if (gone.length + added.length === 0) return stored.slice(start - from).map(({ carrier }) => carrier);

    const items = [...stored, ...gone, ...added].map(({ item }) => item);
    const compare = await this.questions.keyOrder(relation.target, items);
    const isSkipped = ({ item }: Member<RowKey>): boolean =>
      from > 0 && (stored.length === 0 || compare(item, stored[0].item) < 0);
    const first = from + gone.filter(isSkipped).length - added.filter(isSkipped).length;
    const isAdded = new Set(added.map(({ carrier }) => carrier.pastKey));
    return [
      ...stored.filter(({ carrier }) => !isAdded.has(carrier.pastKey)),
      ...gone.filter((each) => !isSkipped(each)),
    ]
      .sort((a, b) => compare(a.item, b.item))
      .slice(start - first, end - first)
      .map(({ carrier }) => carrier);
  }
}

/** For an ordered list, laid out as the changed links and runs of today's ranks. */
export class RearrangedDelta implements ListDelta {
  /** By pastKey: those of the changed links, and of the slices that have been read. */
  private readonly indexes = new Map<string, number>();
  private readonly placed: { readonly segment: Segment<RowKey>; readonly index: number }[] = [];

  private constructor(
    private readonly links: ChangedLinks,
    private readonly list: OrderedRelation,
    private readonly segments: readonly Segment<RowKey>[],
    /** Appending at the end renumbers nothing, so gaps in the stored positions were there then too. */
    readonly onlyGrew: boolean,
  ) {
    let index = 0;
    for (const segment of segments) {
      this.placed.push({ segment, index });
      if (!(segment instanceof Run)) this.indexes.set(segment.pastKey, index);
      index += lengthOf(segment);
    }
  }

  /** Absent if a change has no step, as when it was recorded before the relation had an order. */
  static async of(
    links: ChangedLinks,
    list: OrderedRelation,
    steps: readonly Step[],
  ): Promise<RearrangedDelta | undefined> {
    const carriers = links.today.map(({ carrier }) => carrier);
    const { length, ranks } = await links.stored.ranks(links.owner, list, carriers);
    const own = new Map(
      carriers.flatMap(({ pastKey }) =>
        ranks.has(pastKey) ? [[pastKey, ranks.get(pastKey) ?? 0] as const] : [],
      ),
    );
    const members = new Map(links.past.map(({ carrier }) => [carrier.pastKey, carrier]));
    const segments = undoSteps(storedSegments(own, 0, length), steps).flatMap(
      (segment): Segment<RowKey> | [] => (segment instanceof Run ? segment : (members.get(segment) ?? [])),
    );
    if (segments.filter((segment) => !(segment instanceof Run)).length !== members.size) return undefined;

    const lengthThen = totalLength(segments);
    const onlyGrew =
      steps.every(({ from }) => from === undefined) &&
      [...own].every(([pastKey, rank]) => members.has(pastKey) || rank >= lengthThen);
    return new RearrangedDelta(links, list, segments, onlyGrew);
  }

  length(): Promise<number> {
    return Promise.resolve(totalLength(this.segments));
  }

  async slice(start: number, end: number): Promise<RowKey[]> {
    const parts = this.placed.flatMap(({ segment, index }): Segment<RowKey> | [] => {
      const [from, to] = [Math.max(start, index), Math.min(end, index + lengthOf(segment))];
      if (from >= to) return [];
      return segment instanceof Run ? new Run(segment.rank + from - index, to - from) : segment;
    });
    // Runs keep their order, and only changed links lie between them.
    const runs = parts.filter((part) => part instanceof Run);
    const [first, last] = [runs.at(0), runs.at(-1)];
    const ranks = first && last && { start: first.rank, end: last.rank + last.length };
    const stored = ranks ? await this.links.stored.slice(this.links.owner, this.list, ranks) : [];
    const carriers = parts.flatMap((part) => {
      if (!(part instanceof Run)) return part;
      const at = part.rank - runs[0].rank;
      return stored.slice(at, at + part.length).map(({ carrier }) => carrier);
    });
    carriers.forEach(({ pastKey }, n) => this.indexes.set(pastKey, start + n));
    return carriers;
  }

  /** Absent if it was no member. */
  async indexOf(carrier: RowKey): Promise<number | undefined> {
    const known = this.indexes.get(carrier.pastKey);
    if (known !== undefined) return known;
    const rank = (await this.links.stored.ranks(this.links.owner, this.list, [carrier])).ranks.get(
      carrier.pastKey,
    );
    for (const { segment, index } of this.placed) {
      if (rank === undefined || !(segment instanceof Run)) continue;
      if (rank >= segment.rank && rank < segment.rank + segment.length) return index + rank - segment.rank;
    }
    return undefined;
  }
}
