import type { Row } from "../../loading/row";
import { PairMap } from "../../model/maps";
import type { Entity } from "../../model/model";
import type { Index } from "../../sql/writes/lookups";
import { exactKeyIn } from "./equality";
import type { Lookup } from "./indexes";

/**
 * New rows that were made because a lookup found none. A sibling hook that looks for the same key must get the same
 * row. Another operation may insert it first, and then the unique violation is a lost race and no mistake.
 */
export class OptimisticInserts {
  private readonly entities = new Set<Entity>();
  private readonly byKey = new PairMap<Index, string, Row>();

  add(row: Row, lookups: readonly Lookup[] = []): void {
    this.entities.add(row.entity);
    // Whether a row is in a partial index at all is not known here.
    for (const { index, cells } of lookups.filter((lookup) => !lookup.index.definition?.predicate)) {
      this.byKey.under(index).set(exactKeyIn(index, cells), row);
    }
  }

  hasAny(entity: Entity): boolean {
    return this.entities.has(entity);
  }

  /** The row made for one of these keys, also while the foreign keys in that key are yet to be assigned. */
  find(lookups: readonly Lookup[]): Row | undefined {
    for (const { index, cells } of lookups) {
      const mapKey = exactKeyIn(index, cells);
      const row = this.byKey.at(index, mapKey);
      const held = index.columns.map((column, n) =>
        row?.values[column.index] === undefined ? cells[n] : row.values[column.index],
      );
      if (row?.visible && exactKeyIn(index, held) === mapKey) return row;
    }
    return undefined;
  }

  clear(): void {
    this.entities.clear();
    this.byKey.clear();
  }
}
