import { mapKeyAt } from "../../loading/map-key";
import { differAt, type Row } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import { entryOf } from "../../model/maps";
import type { Entity, ForeignKey } from "../../model/model";
import type { LastWrite, TableChanges } from "../../sql/filters/earlier-tables";
import type { Visibility } from "../../sql/filters/visibility";
import type { Entries } from "../state/journal";

/** What the last flush did to the tables, worked out from the journal when a rule asks. */
export class LastFlush implements LastWrite {
  /** Rows that have yet to meet their rules, and so cannot vouch for any with what this flush gave them. */
  unadmitted: ReadonlySet<Row> = new Set();
  private formerValues: Map<Row, Row["stored"]> | undefined;
  private readonly changes = new Map<Entity, TableChanges>();

  constructor(
    private readonly touched: Entries["rows"],
    readonly released: Visibility["released"],
  ) {}

  changesTo(entity: Entity): TableChanges {
    return entryOf(this.changes, entity, () => {
      const rows = this.rowsOf(entity);
      const former = rows.flatMap(([, values]) => (values ? [[...values]] : []));
      for (const foreignKey of entity.foreignKeys) this.followNewKeys(foreignKey, former);
      return {
        former,
        current: rows.flatMap(([{ stored }]) => (stored ? [stored] : [])),
        created: rows.flatMap(([{ stored }, values]) => (stored && !values ? [stored] : [])),
      };
    });
  }

  unadmittedParents({ parent, referenced }: ForeignKey): Omit<TableChanges, "created"> {
    const [former, current]: Raw[][][] = [[], []];
    for (const [row, before] of this.rowsOf(parent)) {
      const { stored } = row;
      if (!stored || !this.unadmitted.has(row)) continue;
      current.push([...stored]);
      if (before) {
        former.push(
          parent.columns.map((column) => (referenced.includes(column) ? stored : before)[column.index]),
        );
      }
    }
    return { former, current };
  }

  /** It was created or given a value, and did not merely lose links. */
  gaveValuesTo(row: Row): boolean {
    if (!this.former.has(row)) return false;
    const before = this.former.get(row);
    const { columns, foreignKeys } = row.entity;
    return columns.some((column) => {
      const value = row.stored?.[column.index];
      const cleared = value === null && foreignKeys.some(({ clearable }) => clearable.includes(column));
      return value !== before?.[column.index] && !cleared && !column.managed;
    });
  }

  private get former(): Map<Row, Row["stored"]> {
    // Reversed, so that each row's first entry is the one that stays.
    this.formerValues ??= new Map(this.touched.toReversed().map(({ row, stored }) => [row, stored]));
    return this.formerValues;
  }

  private rowsOf(entity: Entity): [Row, Row["stored"]][] {
    return [...this.former].filter(([row]) => row.entity === entity);
  }

  /** A parent whose key has changed keeps the children that it had. */
  private followNewKeys({ parent, columns, referenced }: ForeignKey, children: Raw[][]): void {
    const newKeys = new Map<string, Raw[]>();
    for (const [row, values] of this.rowsOf(parent)) {
      if (values && row.stored && differAt(values, row.stored, referenced)) {
        newKeys.set(mapKeyAt(values, referenced), row.storedValues(referenced));
      }
    }
    if (newKeys.size === 0) return;
    for (const values of children) {
      newKeys.get(mapKeyAt(values, columns, referenced))?.forEach((value, n) => {
        values[columns[n].index] = value;
      });
    }
  }
}
