import type { Row } from "../../loading/row";
import type { Stored } from "../../loading/unread";
import type { OrderedRelation } from "../../sql/writes/positions";
import type { Link, LinkVerb } from "./link";

export interface LinkEntry {
  readonly verb: LinkVerb | "keep";
  readonly link: Link;
}

/** What one flush did to one list: the indexes, before and after, of the rows that its edits named. */
export interface OrderEntry {
  readonly relation: OrderedRelation;
  readonly owner: Row;
  readonly from: ReadonlyMap<Row, number>;
  readonly to: ReadonlyMap<Row, number>;
  /** The rows were appended to a list that was not counted. */
  readonly estimated?: boolean;
}

export interface Entries {
  /** Each row that may have changed, with what the table held at that moment. */
  readonly rows: readonly { readonly row: Row; readonly stored: readonly Stored[] | undefined }[];
  readonly links: readonly LinkEntry[];
  readonly orders: readonly OrderEntry[];
}

export type Mark = Readonly<Record<keyof Entries, number>>;

/** All that has happened, in order. Writing to it is cheap; net changes are worked out only when asked for. */
export class Journal implements Entries {
  readonly rows: Entries["rows"][number][] = [];
  readonly links: LinkEntry[] = [];
  readonly orders: OrderEntry[] = [];
  /** Where the last flush ended. */
  flushed: Mark = { rows: 0, links: 0, orders: 0 };

  touch(row: Row): void {
    this.rows.push({ row, stored: row.stored });
  }

  link(verb: LinkEntry["verb"], link: Link): void {
    // A new or deleted row was noted when it changed.
    if (link.carrier.stored && link.carrier.state === "live") this.touch(link.carrier);
    this.links.push({ verb, link });
  }

  mark(): Mark {
    return { rows: this.rows.length, links: this.links.length, orders: this.orders.length };
  }

  unflushedLinks(): LinkEntry[] {
    return this.links.slice(this.flushed.links);
  }

  between(start: Mark, end = this.mark()): Entries {
    return {
      rows: this.rows.slice(start.rows, end.rows),
      links: this.links.slice(start.links, end.links),
      orders: this.orders.slice(start.orders, end.orders),
    };
  }
}
