import type { Raw } from "../model/column-facts";
import { entryOf } from "../model/maps";
import type { Column, Entity } from "../model/model";
import type { Row } from "./row";
import { requireRead } from "./unread";

interface Index {
  readonly rows: Map<string, Row>;
  /** How many of the entity's rows it covers. */
  size: number;
}

/** The rows that one reader has found visible. They are indexed only when a to-one asks for them. */
export class KnownRows {
  private readonly rows = new Map<Entity, Row[]>();
  private readonly indexes = new Map<readonly Column[], Index>();

  /** The list to add the entity's rows to. */
  of(entity: Entity): Row[] {
    return entryOf(this.rows, entity, () => []);
  }

  /** By `keyText` of a unique key. */
  by(entity: Entity, columns: readonly Column[]): ReadonlyMap<string, Row> {
    const index = entryOf(this.indexes, columns, () => ({ rows: new Map<string, Row>(), size: 0 }));
    for (const rows = this.of(entity); index.size < rows.length; index.size++) {
      const key = keyText(rows[index.size], columns);
      if (key !== null) index.rows.set(key, rows[index.size]);
    }
    return index.rows;
  }
}

/** A row's stored values in `columns` as one string, or null if any of them is. */
export function keyText(row: Row, columns: readonly Column[]): string | null {
  if (columns.length === 1) return requireRead(columns[0], row.stored?.[columns[0].index]) ?? null;
  const values = row.storedValues(columns);
  return values.includes(null) ? null : joinKey(values);
}

/** No value in PostgreSQL's text holds a NUL. */
export function joinKey(values: readonly Raw[]): string {
  return values.join("\0");
}

export function splitKey(key: string): string[] {
  return key.split("\0");
}
