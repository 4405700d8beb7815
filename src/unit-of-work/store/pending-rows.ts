import type { IdentityMap } from "../../loading/identity-map";
import { entryOf, PairMap } from "../../model/maps";
import { type Cell, isComplete, pick, type Row, type RowContent } from "../../loading/row";
import { tokenOf } from "../../loading/token";
import type { Entity } from "../../model/model";
import type { Index } from "../../sql/writes/lookups";

type Buckets = Map<string, Row[]>;

/** The rows with changes that the next flush will write, findable by their new values. */
export class PendingRows {
  /** Rows that have left a collection and wait to be decided. They outlast a flush. */
  readonly released = new Set<Row>();
  private byEntity = new Map<Entity, Set<Row>>();
  /** Built when an index is first asked for, and kept up from then on. */
  private indexes = new PairMap<Entity, Index, Buckets>();

  constructor(private readonly rows: IdentityMap) {}

  get isEmpty(): boolean {
    return this.byEntity.size === 0;
  }

  has(row: Row): boolean {
    return this.byEntity.get(row.entity)?.has(row) ?? false;
  }

  entities(): Entity[] {
    return [...this.byEntity.keys()];
  }

  of(entity: Entity): Row[] {
    return [...(this.byEntity.get(entity) ?? [])];
  }

  /** The pending rows, other than deleted ones, that now hold these values. */
  find(index: Index, cells: readonly Cell[]): readonly Row[] {
    if (!this.byEntity.has(index.entity)) return [];
    const buckets = this.indexes.entry(index.entity, index, () => {
      const built: Buckets = new Map();
      for (const row of this.of(index.entity)) enter(built, index, row);
      return built;
    });
    const token = tokenOf(index.comparedAs, cells);
    // Rows are never taken out of a bucket: leaving a large collection would cost its length each time.
    const rows = buckets.get(token)?.filter((row) => tokenIn(index, row) === token) ?? [];
    return rows.length > 1 ? [...new Set(rows)] : rows;
  }

  change(row: Row, content: RowContent): void {
    const pending = entryOf(this.byEntity, row.entity, () => new Set());
    const indexes = [...(this.indexes.get(row.entity) ?? [])];
    const oldTokens = pending.has(row) ? indexes.map(([index]) => tokenIn(index, row)) : [];
    pending.add(row);
    row.state = content.state;
    row.parents = content.parents;
    row.released = content.state === "live" && content.released?.size ? content.released : undefined;
    this.rows.show(row, content.values);
    this.rows.version++;
    if (row.released) this.released.add(row);
    else this.released.delete(row);
    indexes.forEach(([index, buckets], n) => {
      if (tokenIn(index, row) !== oldTokens[n]) enter(buckets, index, row);
    });
  }

  /** After a flush. */
  clear(): void {
    for (const rows of this.byEntity.values()) {
      for (const row of rows) {
        row.parents = undefined;
        if (row.stored) this.rows.show(row, row.stored);
      }
    }
    this.byEntity = new Map();
    this.indexes = new PairMap();
  }
}

function enter(buckets: Buckets, index: Index, row: Row): void {
  const token = tokenIn(index, row);
  if (token !== undefined) entryOf(buckets, token, () => []).push(row);
}

function tokenIn({ columns, comparedAs }: Index, row: Row): string | undefined {
  const cells = pick(row.values, columns);
  return row.state === "live" && isComplete(cells) ? tokenOf(comparedAs, cells) : undefined;
}
