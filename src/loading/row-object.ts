import { relationNamed } from "../model/lookups";
import type { Column, Entity, Relation } from "../model/model";
import { toProperty } from "../sql/values/codecs";
import { type Cell, Placeholder, type Row } from "./row";
import { requireRead } from "./unread";

type Properties = Record<string, unknown>;

/** An instance of the row's class, with only what its constructor gives. */
export function blankObject(row: Row): object {
  const target = row.subtype?.target ?? row.entity.target;
  return target ? (Reflect.construct(target, []) as object) : {};
}

/** Shows the row's values on `object`: all of them, or those that differ from `previous`. */
export function showValues(row: Row, object: object, previous?: readonly Cell[]): void {
  const subtype = row.entity.inheritance && row.subtype;
  for (const column of row.entity.columns) {
    const cell = row.values[column.index];
    if (previous && cell === previous[column.index]) continue;
    if (subtype && column.subtypes?.includes(subtype) === false) continue;
    writeProperty(object, column, propertyOf(column, cell));
  }
}

export function propertyOf(column: Column, cell: Cell): unknown {
  return cell === undefined || cell instanceof Placeholder
    ? undefined
    : toProperty(column, requireRead(column, cell));
}

/** What an object holds under the names of its entity's relations. Arrays are copied. */
export function relationsOn(entity: Entity, object: object): Map<Relation, unknown> {
  const values = new Map<Relation, unknown>();
  for (const [name, value] of Object.entries(object) as [string, unknown][]) {
    const relation = value === undefined ? undefined : relationNamed(entity, name);
    if (!relation || entity.columns.some((column) => (column.property?.path[0] ?? column.name) === name)) {
      continue;
    }
    values.set(relation, Array.isArray(value) ? value.slice() : value);
  }
  return values;
}

export function readProperty(object: object, column: Column): unknown {
  if (!column.property) return (object as Properties)[column.name];
  return column.property.path.reduce<unknown>(
    (holder, step) => (holder as Properties | null)?.[step],
    object,
  );
}

export function writeProperty(object: object, column: Column, value: unknown): void {
  const path = column.property?.path;
  if (!path || (path.length === 1 && path[0] === column.name)) {
    (object as Properties)[column.name] = value;
    return;
  }
  let holder = object as Properties;
  for (const step of path.slice(0, -1)) holder = (holder[step] ??= {}) as Properties;
  holder[path[path.length - 1]] = value;
  // A renamed or embedded column is also found under its field name.
  if (Object.hasOwn(object, column.name)) return;
  Object.defineProperty(object, column.name, {
    get: () => readProperty(object, column),
    set: (next: unknown) => {
      writeProperty(object, column, next);
    },
  });
}
