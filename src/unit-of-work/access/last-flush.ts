import { mapKeyAt } from "../../loading/map-key";
import { differAt, type Row } from "../../loading/row";
import { isUnread, type Stored } from "../../loading/unread";
import type { Raw } from "../../model/column-facts";
import { entryOf } from "../../model/maps";
import type { Entity, ForeignKey } from "../../model/model";
import type { LastWrite, RowChanges, TableChanges } from "../../sql/filters/earlier-tables";
import type { PartOfWrite } from "../../sql/filters/unadmitted-tables";
import type { Visibility } from "../../sql/filters/visibility";
import type { Entries } from "../state/journal";

/** A row, and what the table held for it before. */
type Written = [Row, Row["stored"]];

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
    return entryOf(this.changes, entity, () => this.changesAmong(entity, this.rowsOf(entity)));
  }

  unadmittedParents(foreignKey: ForeignKey): RowChanges {
    return this.only(this.unadmitted).parents(foreignKey);
  }

  /** What it did to these rows. */
  only(rows: ReadonlySet<Row>): PartOfWrite {
    const written = (entity: Entity): Written[] => this.rowsOf(entity).filter(([row]) => rows.has(row));
    return {
      rows: (entity) => this.changesAmong(entity, written(entity)),
      parents: (foreignKey) => underPresentKeys(foreignKey, written(foreignKey.parent)),
    };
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

  private changesAmong(entity: Entity, rows: readonly Written[]): TableChanges {
    const former = rows.flatMap(([, values]) => (values ? [forRules(values)] : []));
    for (const foreignKey of entity.foreignKeys) this.followNewKeys(foreignKey, former);
    return {
      former,
      current: rows.flatMap(([{ stored }]) => (stored ? [forRules(stored)] : [])),
      created: rows.flatMap(([{ stored }, values]) => (stored && !values ? [forRules(stored)] : [])),
    };
  }

  private rowsOf(entity: Entity): Written[] {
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

/** Every column that a rule names has been read, so a gap is in one that the statement never looks at. */
function forRules(values: readonly Stored[]): Raw[] {
  return values.map((value) => (isUnread(value) ? null : value));
}

function underPresentKeys({ parent, referenced }: ForeignKey, parents: readonly Written[]): RowChanges {
  const [former, current]: Raw[][][] = [[], []];
  for (const [{ stored }, before] of parents) {
    if (!stored) continue;
    current.push(forRules(stored));
    if (before) {
      former.push(
        forRules(
          parent.columns.map((column) => (referenced.includes(column) ? stored : before)[column.index]),
        ),
      );
    }
  }
  return { former, current };
}
