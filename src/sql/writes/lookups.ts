import type { Statement } from "../../database/connection";
import type { Column, Entity, ForeignKey, UniqueIndex } from "../../model/model";
import { allOf } from "../conditions";
import { whenCondition } from "../filters/when";
import { smallValuesOf } from "../large-values";
import {
  columnOf,
  columnsOf,
  equalColumns,
  equalTuple,
  Parameters,
  sqlTypesOf,
  tableOf,
  type Tuples,
  tupleSource,
  tupleValues,
} from "../text";
import { lockClause, type LockMode } from "./locks";
import { fromTemplate } from "./templates";

/** Columns that rows are looked up by. */
export interface Index {
  readonly entity: Entity;
  readonly columns: readonly Column[];
  /** The columns whose types the looked-up values have: for a foreign key, the parent's. */
  readonly comparedAs: readonly Column[];
  readonly unique: boolean;
  /** For a polymorphic foreign key, the values that the rows must have as well. */
  readonly when?: ForeignKey["when"];
  /** Set where equal columns are not what makes two rows match. */
  readonly definition?: UniqueIndex;
}

export interface SelectOptions {
  readonly lock: LockMode;
  readonly wait: boolean;
  /** Reads this parent of each row too. */
  readonly include?: ForeignKey;
  readonly limit?: number;
}

/** Gives each row's small values, then the included parent's, then the number of the tuple that it matched. */
export function selectRows(index: Index, tuples: Tuples, options: SelectOptions): Statement {
  const { lock, wait, include, limit } = options;
  const values = tupleValues(index.columns.length, tuples);
  values.push(...(index.when ?? []).map(({ value }) => value));
  if (limit !== undefined) values.push(limit);
  const variant = [
    lock,
    wait,
    include && index.entity.foreignKeys.indexOf(include),
    tuples.length === 1,
    limit === undefined,
  ].join();
  return fromTemplate(index, variant, values, () => ({
    text: selectRowsText(index, tuples, options),
    about: { entity: index.entity.name, action: "read", fields: index.columns.map(({ name }) => name) },
  }));
}

function selectRowsText(
  { entity, columns, comparedAs, unique, when = [] }: Index,
  tuples: Tuples,
  { lock, wait, include, limit }: SelectOptions,
): string {
  const list = [smallValuesOf("t", entity)];
  let from = `${tupleSource(sqlTypesOf(comparedAs), tuples, "k")} JOIN ${tableOf(entity)} t ON ${equalTuple("t", columns, "k")}`;
  when.forEach(({ column }, n) => {
    from += ` AND ${columnOf("t", column)} = $${columns.length + n + 1}::${column.type.sql}`;
  });
  if (include) {
    list.push(smallValuesOf("p", include.parent));
    from += ` JOIN ${tableOf(include.parent)} p ON ${equalColumns("p", include.referenced, "t", include.columns)}`;
  }
  const several = tuples.length !== 1 || !unique;
  const order = lock !== "none" && several ? ` ORDER BY ${columnsOf("t", entity.primaryKey)}` : "";
  const bound = limit === undefined ? "" : ` LIMIT $${columns.length + when.length + 1}::int8`;
  return `SELECT ${list.join(", ")}, k.n FROM ${from}${order}${bound}${lockClause(lock, "t", wait)}`;
}

/** Locks, in the order of their keys, the rows that any of the lookups finds. */
export function lockRows(
  entity: Entity,
  lookups: readonly { index: Index; tuples: Tuples }[],
  lock: LockMode,
): Statement {
  const parameters = new Parameters();
  const found = lookups.map(({ index, tuples }) => {
    const source = parameters.tuples(sqlTypesOf(index.comparedAs), tuples, "k");
    const matches = allOf([equalTuple("f", index.columns, "k"), whenCondition(index, "f", parameters)]);
    return `SELECT ${columnsOf("f", entity.primaryKey)} FROM ${source} JOIN ${tableOf(entity)} f ON ${matches}`;
  });
  const key = columnsOf("t", entity.primaryKey);
  return {
    text: `SELECT FROM ${tableOf(entity)} t WHERE (${key}) IN (${found.join(" UNION ALL ")}) ORDER BY ${key}${lockClause(lock, "t", true)}`,
    values: parameters.values,
  };
}

/**
 * Gives the numbers of the parents that some other row, outside `ignored`, points at. With `pin`, only a
 * row that nobody is changing counts, and it is held as it is until the transaction ends.
 */
export function selectReferenced(
  foreignKey: ForeignKey,
  parents: Tuples,
  ignored: Tuples,
  pin: boolean,
): Statement {
  const { child, columns, referenced } = foreignKey;
  const parameters = new Parameters();
  const source = parameters.tuples(sqlTypesOf(referenced), parents, "k");
  const conditions = [equalTuple("c", columns, "k"), whenCondition(foreignKey, "c", parameters)];
  if (child === foreignKey.parent) conditions.push(`(${equalTuple("c", referenced, "k")}) IS NOT TRUE`);
  if (ignored.length > 0) {
    const keys = parameters.tuples(sqlTypesOf(child.primaryKey), ignored, "i");
    const names = child.primaryKey.map((_, n) => `v${n}`).join(", ");
    // NOT IN hashes the list once for all parents. A key holds no null, so it means what it says.
    conditions.push(`(${columnsOf("c", child.primaryKey)}) NOT IN (SELECT ${names} FROM ${keys})`);
  }
  const lock = pin ? " FOR SHARE SKIP LOCKED" : "";
  return {
    text: `SELECT k.n FROM ${source}, LATERAL (SELECT FROM ${tableOf(child)} c WHERE ${allOf(conditions)} LIMIT 1${lock}) c`,
    values: parameters.values,
    about: { entity: child.name, action: "read", fields: [] },
  };
}

/** Gives `count` values of a column's default, as that many inserts would draw them. */
export function selectDefaults(column: Column, count: number): Statement {
  return {
    text: `SELECT (${column.defaultSql ?? "NULL"})::${column.type.sql} FROM generate_series(1, $1::int4)`,
    values: [count],
  };
}
