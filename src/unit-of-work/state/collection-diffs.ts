import type { Row } from "../../loading/row";
import { entryOf, PairMap } from "../../model/maps";
import type { Relation } from "../../model/model";
import { endsOf } from "./link";
import type { Journal, Mark } from "./journal";

/** The row that carried an item's link at the start, and the one that does now. */
interface Balance {
  readonly before: Row | undefined;
  after: Row | undefined;
}

export interface Tally {
  readonly items: Map<Row, Balance>;
  /** Members gained, less members lost. */
  growth: number;
}

/** How each collection has changed since a mark in the journal. It reads on from where it last stopped. */
export class Tallies {
  private readonly tallies = new PairMap<Relation, Row, Tally>();
  private next: number;

  constructor(
    private readonly journal: Journal,
    readonly start: Mark,
  ) {
    this.next = start.links;
  }

  all(): PairMap<Relation, Row, Tally> {
    for (const { links } = this.journal; this.next < links.length; this.next++) {
      const { verb, link } = links[this.next];
      for (const { relation, owner, item } of endsOf(link)) {
        const tally = this.tallies.entry(relation, owner, () => ({ items: new Map(), growth: 0 }));
        const balance = entryOf(tally.items, item, () => ({
          before: verb === "append" ? undefined : link.carrier,
          after: undefined,
        }));
        balance.after = verb === "remove" ? undefined : link.carrier;
        tally.growth += Number(verb === "append") - Number(verb === "remove");
      }
    }
    return this.tallies;
  }
}

export function addedAndRemoved(tally: Tally | undefined): { added: Row[]; removed: Row[] } {
  const items = [...(tally?.items ?? [])];
  return {
    added: items.filter(([, { before, after }]) => after && !before).map(([item]) => item),
    removed: items.filter(([, { before, after }]) => before && !after).map(([item]) => item),
  };
}
