import type { Raw } from "../model/column-facts";
import { PairMap } from "../model/maps";
import type { Column, Entity } from "../model/model";
import { fromProperty } from "../sql/values/codecs";
import { mapKeyAt, mapKeyOf } from "./map-key";
import { type Cell, differAt, Row } from "./row";
import { blankObject, readProperty, relationsOn, showValues } from "./row-object";
import { isUnread, type Stored, UNREAD } from "./unread";

/** Makes one stored row one `Row`, and one object, for the length of an operation. */
export class IdentityMap {
  /** Rises whenever a known row changes, so that a plan can tell that it is out of date. */
  version = 0;
  private readonly byStoredKey = new PairMap<Entity, string, Row>();
  private readonly byObject = new Map<object, Row>();

  /** The row that `raw` was read from. One with pending changes is locked, so only its gaps can be news. */
  absorb(entity: Entity, raw: readonly Stored[]): Row {
    if (entity.primaryKey.length === 0) return new Row(entity, raw);
    const rows = this.byStoredKey.under(entity);
    const mapKey = mapKeyAt(raw, entity.primaryKey);
    let row = rows.get(mapKey);
    if (!row) {
      rows.set(mapKey, (row = new Row(entity, raw)));
    } else if (row.stored) {
      for (const column of row.isWhole ? [] : entity.columns) {
        const value = raw[column.index];
        if (!isUnread(value)) row.learn(column, value);
      }
      if (!row.pending) this.renew(row, row.stored, raw);
    }
    return row;
  }

  private renew(row: Row, stored: readonly Stored[], raw: readonly Stored[]): void {
    const { stub, entity } = row;
    const values = withKnownValues(raw, stored);
    row.stub = undefined;
    row.stale &&= differAt(values, raw, entity.columns);
    if (!differAt(values, stored, entity.columns)) return;
    if (!stub) this.version++;
    row.track(stored);
    this.show(row, (row.stored = values));
  }

  /** The row with this primary key, without reading it. */
  stub(entity: Entity, key: readonly string[], kind: "known" | "unverified"): Row {
    const rows = this.byStoredKey.under(entity);
    const mapKey = mapKeyOf(entity.primaryKey, key);
    let row = rows.get(mapKey);
    if (!row) rows.set(mapKey, (row = stubOf(entity, key, kind)));
    return row;
  }

  stored(entity: Entity, mapKey: string): Row | undefined {
    return this.byStoredKey.at(entity, mapKey);
  }

  storedRows(entity: Entity): Iterable<Row> {
    return this.byStoredKey.get(entity)?.values() ?? [];
  }

  /** Records what a write left in the table: these values, or no row. */
  written(row: Row, returned: readonly Stored[] | undefined): void {
    const rows = this.byStoredKey.under(row.entity);
    const oldMapKey = row.stored && mapKeyAt(row.stored, row.entity.primaryKey);
    if (oldMapKey !== undefined && rows.get(oldMapKey) === row) rows.delete(oldMapKey);
    const raw = returned && row.stored ? afterUpdate(row, row.track(row.stored), returned) : returned;
    row.stored = raw;
    if (!raw) return;
    rows.set(mapKeyAt(raw, row.entity.primaryKey), row);
    this.show(row, raw);
  }

  /** Gives the row new values, on its object too. */
  show(row: Row, values: readonly Cell[]): void {
    const previous = row.track(row.values);
    row.values = values;
    if (row.object) showValues(row, row.object, previous);
  }

  objectOf(row: Row): object {
    return row.object ?? this.attach(row, blankObject(row));
  }

  attach(row: Row, object: object): object {
    showValues(row, object);
    const relations = row.isNew ? relationsOn(row.entity, object) : undefined;
    if (relations?.size) row.broughtAlong = relations;
    this.byObject.set(object, row);
    return (row.object = object);
  }

  rowOf(object: object): Row | undefined {
    return this.byObject.get(object);
  }

  /** A row to read relations from, for an object that a user's resolver loaded by other means. */
  adopt(entity: Entity, object: object): Row {
    const raw = entity.columns.map((column) => {
      const value = readProperty(object, column);
      return value === undefined ? null : fromProperty(column, value);
    });
    const { inheritance } = entity;
    const subtype = inheritance?.subtypes.find(({ target }) => target === object.constructor);
    if (inheritance && subtype) raw[inheritance.discriminator.index] = subtype.label;
    return new Row(entity, raw);
  }
}

/** A gap stays one whatever the update gave, since that need not be what the row's earlier versions held. */
function afterUpdate(row: Row, stored: readonly Stored[], returned: readonly Stored[]): readonly Stored[] {
  const values = withKnownValues(returned, stored);
  if (values !== returned) {
    const { hasTriggers, columns } = row.entity;
    const isKept = ({ index }: Column): boolean => values[index] !== returned[index];
    row.stale ||= columns.some(
      (column) => isKept(column) && (hasTriggers || column.generated === "computed"),
    );
  }
  return row.isWhole ? values : values.map((value, n) => (isUnread(row.values[n]) ? UNREAD : value));
}

/** A stub's other columns are `undefined`, and so not known. */
function withKnownValues(raw: readonly Stored[], known: readonly (Stored | undefined)[]): readonly Stored[] {
  if (!raw.includes(UNREAD)) return raw;
  return raw.map((value, n) => (isUnread(value) && known[n] !== undefined ? known[n] : value));
}

function stubOf(entity: Entity, key: readonly string[], kind: Row["stub"]): Row {
  const raw = new Array<Raw>(entity.columns.length);
  for (let n = 0; n < key.length; n++) raw[entity.primaryKey[n].index] = key[n];
  const row = new Row(entity, raw);
  row.stub = kind;
  return row;
}
