import type { IdentityMap } from "../../loading/identity-map";
import { meetsWhen } from "../../loading/polymorphism";
import { type Cell, differAt, NO_PARENTS, pick, type Row, type RowContent } from "../../loading/row";
import { addTo, PairMap } from "../../model/maps";
import type { Entity } from "../../model/model";
import type { Index } from "../../sql/writes/lookups";
import type { Equality } from "./equality";
import { fillsIndex } from "./indexes";

type Buckets = Map<string, Row[]>;

const NONE: readonly Row[] = [];

/** The rows with changes that the next flush will write, findable by their new values. */
export class PendingRows {
  /** Rows that have left a collection and wait to be decided. They outlast a flush. */
  readonly released = new Set<Row>();
  private byEntity = new Map<Entity, Row[]>();
  /** Built when an index is first asked for, and kept up from then on. */
  private indexes = new PairMap<Entity, Index, Buckets>();

  private equalityVersion = 0;

  constructor(
    private readonly rows: IdentityMap,
    private readonly equality: Equality,
  ) {}

  entities(): Entity[] {
    return [...this.byEntity.keys()];
  }

  /** Grows as rows change. */
  of(entity: Entity): readonly Row[] {
    return this.byEntity.get(entity) ?? NONE;
  }

  /** The pending rows, other than deleted ones, that now hold these values. */
  find(index: Index, cells: readonly Cell[]): readonly Row[] {
    if (!this.byEntity.has(index.entity)) return NONE;
    if (this.equalityVersion !== this.equality.version) {
      this.equalityVersion = this.equality.version;
      this.indexes.clear();
    }
    const buckets = this.indexes.entry(index.entity, index, () => {
      const built: Buckets = new Map();
      for (const row of this.of(index.entity)) this.enter(built, index, row);
      return built;
    });
    const mapKey = this.equality.keyIn(index, cells);
    if (mapKey === undefined) return NONE;
    // Rows are never taken out of a bucket: leaving a large collection would cost its length each time.
    const holds = (row: Row): boolean => this.mapKeyIn(index, row) === mapKey && meetsWhen(index, row.values);
    const rows = buckets.get(mapKey)?.filter(holds) ?? NONE;
    return rows.length > 1 ? [...new Set(rows)] : rows;
  }

  change(row: Row, { state, parents, released, values }: RowContent): void {
    const wasFindable = row.pending && row.state === "live";
    const former = row.values;
    if (!row.pending) addTo(this.byEntity, row.entity, row);
    if (row.released && !(state === "live" && released)) this.released.delete(row);
    row.pending = true;
    row.state = state;
    row.parents = parents;
    row.released = state === "live" ? released : undefined;
    this.rows.show(row, values);
    this.rows.version++;
    if (row.released) this.released.add(row);
    this.indexes.get(row.entity)?.forEach((buckets, index) => {
      if (!wasFindable || differAt(values, former, index.columns)) this.enter(buckets, index, row);
    });
  }

  /** After a flush. */
  clear(): void {
    for (const rows of this.byEntity.values()) {
      for (const row of rows) {
        row.pending = false;
        row.rewritten = undefined;
        row.parents = NO_PARENTS;
        if (row.stored) this.rows.show(row, row.stored);
      }
    }
    this.byEntity = new Map();
    this.indexes = new PairMap();
  }

  private enter(buckets: Buckets, index: Index, row: Row): void {
    const mapKey = this.mapKeyIn(index, row);
    if (mapKey !== undefined) addTo(buckets, mapKey, row);
  }

  private mapKeyIn(index: Index, row: Row): string | undefined {
    const cells = pick(row.values, index.columns);
    return row.state === "live" && fillsIndex(index, cells) ? this.equality.keyIn(index, cells) : undefined;
  }
}
