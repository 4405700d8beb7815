import { RelataError } from "../../errors/errors";
import { equalIn } from "../../loading/map-key";
import type { Raw } from "../../model/column-facts";
import { entryOf } from "../../model/maps";
import type { Column, Entity } from "../../model/model";
import { encodeKey } from "../../sql/values/keys";
import type { Registry } from "../storage/registry";
import { encodedTraces } from "./encoded-traces";
import type { Erasure } from "./erase-in-block";
import { tracesOf } from "./traces";

/** The row that a user names. Only the primary key will do, since any other may have belonged to several rows. */
export function erasedKey(entity: Entity, input: unknown): Raw[] {
  const fields = entity.primaryKey.map(({ name }) => name).join(" and ");
  const isObject = typeof input === "object" && input !== null && !Array.isArray(input);
  const given = isObject ? encodeKey(entity, input) : new Map<Column, Raw>();
  const key = entity.primaryKey.map((column) => given.get(column) ?? null);
  if (key.length > 0 && given.size === key.length && !key.includes(null)) return key;
  const remedy =
    key.length > 0 ? `Give an object with ${fields}, and nothing else.` : "It has none, and so no history.";
  throw new RelataError("BAD_USER_INPUT", `A row of ${entity.name} is erased by its primary key. ${remedy}`);
}

/** One row, with all the values that it is known to have had. */
export class ErasedRow implements Erasure {
  readonly hasTellingKey: boolean;
  private readonly values = new Map<Column, Set<Raw>>();

  constructor(
    private readonly registry: Registry,
    readonly entity: Entity,
    readonly key: readonly Raw[],
  ) {
    this.hasTellingKey = entity.primaryKey.some(isTelling);
    this.add(entity.primaryKey.map((column, n) => [column, key[n]]));
  }

  add(values: Iterable<readonly [Column, Raw]>): void {
    for (const [column, value] of values) entryOf(this.values, column, () => new Set()).add(value);
  }

  isRow(columnIds: readonly number[], values: readonly Raw[]): boolean {
    const { primaryKey } = this.entity;
    return primaryKey.every((column, n) => {
      const place = columnIds.indexOf(this.registry.idOf(column));
      return place >= 0 && equalIn(column, values[place], this.key[n]);
    });
  }

  isCopy(columnId: number, value: Raw): boolean {
    const column = this.registry.column(columnId);
    if (!column || value === null) return false;
    return this.entity.referencedBy.some(({ columns, referenced }) => {
      // Of several columns, the last is taken for the row's own. The others are shared, as a tenant's name is.
      const original = referenced[referenced.length - 1];
      if (columns.at(-1) !== column || !isTelling(original)) return false;
      return [...(this.values.get(original) ?? [])].some((held) => equalIn(original, held, value));
    });
  }

  /** Numbers that only join rows, and flags, would be found in nearly every response. */
  traces(): string[] {
    const joins = new Set([
      ...this.entity.primaryKey,
      ...this.entity.foreignKeys.flatMap(({ columns }) => columns),
    ]);
    const isCommon = (column: Column): boolean =>
      column.type.kind === "Boolean" ||
      column.managed === "position" ||
      (joins.has(column) && !isTelling(column));
    const keyColumns = new Set(this.entity.uniqueKeys.flatMap(({ columns }) => columns));
    const traces = [...this.values].flatMap(([column, values]) => {
      const plain = isCommon(column) ? [] : [...values].flatMap((value) => tracesOf(column, value));
      return keyColumns.has(column) ? [...plain, ...plain.flatMap(encodedTraces)] : plain;
    });
    return [...new Set(traces)];
  }
}

function isTelling({ type }: Column): boolean {
  return type.kind !== "Int" && type.kind !== "BigInt" && type.kind !== "UUID";
}
