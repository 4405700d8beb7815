import type { Raw } from "../model/column";
import { PairMap } from "../model/maps";
import type { Entity } from "../model/model";
import { fromProperty } from "../sql/values/codecs";
import { mapKeyAt, mapKeyOf } from "./map-key";
import { type Cell, differAt, Row } from "./row";
import { blankObject, readProperty, relationsOn, showValues } from "./row-object";

/** Makes one stored row one `Row`, and one object, for the length of an operation. */
export class IdentityMap {
  /** Rises whenever a known row changes, so that a plan can tell that it is out of date. */
  version = 0;
  private readonly byStoredKey = new PairMap<Entity, string, Row>();
  private readonly byObject = new Map<object, Row>();

  /** The row that `raw` was read from. One with pending changes is locked, so it has nothing to learn. */
  absorb(entity: Entity, raw: readonly Raw[]): Row {
    if (entity.primaryKey.length === 0) return new Row(entity, raw);
    const rows = this.byStoredKey.under(entity);
    const mapKey = mapKeyAt(raw, entity.primaryKey);
    let row = rows.get(mapKey);
    if (!row) {
      rows.set(mapKey, (row = new Row(entity, raw)));
    } else if (row.stored && !row.pending) {
      const { stored, stub } = row;
      row.stub = undefined;
      row.stale = false;
      if (!differAt(raw, stored, entity.columns)) return row;
      if (!stub) this.version++;
      this.show(row, (row.stored = raw));
    }
    return row;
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
  written(row: Row, raw: readonly Raw[] | undefined): void {
    const rows = this.byStoredKey.under(row.entity);
    const oldMapKey = row.stored && mapKeyAt(row.stored, row.entity.primaryKey);
    if (oldMapKey !== undefined && rows.get(oldMapKey) === row) rows.delete(oldMapKey);
    row.stored = raw;
    if (!raw) return;
    rows.set(mapKeyAt(raw, row.entity.primaryKey), row);
    this.show(row, raw);
  }

  /** Gives the row new values, on its object too. */
  show(row: Row, values: readonly Cell[]): void {
    const previous = row.values;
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

function stubOf(entity: Entity, key: readonly string[], kind: Row["stub"]): Row {
  const raw = new Array<Raw>(entity.columns.length);
  for (let n = 0; n < key.length; n++) raw[entity.primaryKey[n].index] = key[n];
  const row = new Row(entity, raw);
  row.stub = kind;
  return row;
}
