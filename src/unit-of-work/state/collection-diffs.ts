import type { Row } from "../../loading/row";
import { entryOf, PairMap } from "../../model/maps";
import type { Relation } from "../../model/model";
import type { Journal, LinkEntry } from "./journal";
import { type End, endsOf } from "./link";

/** The row that carried an item's link at the start, and the one that does now. */
interface ItemDiff {
  readonly before: Row | undefined;
  after: Row | undefined;
}

export interface CollectionDiff {
  readonly items: Map<Row, ItemDiff>;
  /** Members gained, less members lost. */
  growth: number;
}

/** How each collection has changed since this was made. It reads the journal only when asked, and only once. */
export class CollectionDiffs {
  private readonly diffs = new PairMap<Relation, Row, CollectionDiff>();
  private next: number;

  constructor(private readonly journal: Journal) {
    this.next = journal.links.length;
  }

  all(): PairMap<Relation, Row, CollectionDiff> {
    const { links } = this.journal;
    while (this.next < links.length) {
      const { verb, link } = links[this.next++];
      for (const end of endsOf(link)) this.add(verb, end);
    }
    return this.diffs;
  }

  private add(verb: LinkEntry["verb"], { relation, owner, item, carrier }: End): void {
    const diff = this.diffs.entry(relation, owner, () => ({ items: new Map(), growth: 0 }));
    const before = verb === "append" ? undefined : carrier;
    const itemDiff = entryOf(diff.items, item, () => ({ before, after: undefined }));
    itemDiff.after = verb === "remove" ? undefined : carrier;
    if (verb === "append") diff.growth++;
    if (verb === "remove") diff.growth--;
  }
}

export function addedAndRemoved(diff: CollectionDiff | undefined): { added: Row[]; removed: Row[] } {
  const items = [...(diff?.items ?? [])];
  return {
    added: items.filter(([, { before, after }]) => after && !before).map(([item]) => item),
    removed: items.filter(([, { before, after }]) => before && !after).map(([item]) => item),
  };
}
