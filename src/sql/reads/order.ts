import { RelataError } from "../../errors/errors";
import type { Column, Raw } from "../../model/column";
import { columnNamed } from "../../model/lookups";
import type { CollectionRelation, Entity } from "../../model/model";
import { allOf, anyOf } from "../conditions";
import type { Parameters } from "../text";

type OrderBy = readonly Readonly<Record<string, "ASC" | "DESC" | null>>[];

export interface OrderTerm {
  /** Of the items, or of the junction. */
  readonly column: Column;
  readonly descending: boolean;
}

/** One sort key of a statement. As in PostgreSQL, null is the greatest value. */
export interface SortKey {
  readonly sql: string;
  readonly sqlType: string;
  readonly nullable: boolean;
  readonly descending: boolean;
}

/** The client's order, then the tie-breaks that make it total. */
export function orderTerms(
  entity: Entity,
  relation: CollectionRelation | undefined,
  orderBy: OrderBy,
): OrderTerm[] {
  const ties = [...(relation?.position ? [relation.position.column] : []), ...identityOf(entity, relation)];
  const terms = [
    ...orderBy.flatMap((entry) => clientTerm(entity, entry)),
    ...ties.map((column) => ({ column, descending: false })),
  ];
  const byColumn = new Map<Column, OrderTerm>();
  for (const term of terms) if (!byColumn.has(term.column)) byColumn.set(term.column, term);
  return [...byColumn.values()];
}

export function orderClause(keys: readonly SortKey[]): string {
  return `ORDER BY ${keys.map(({ sql, descending }) => (descending ? `${sql} DESC` : sql)).join(", ")}`;
}

export function reversed(keys: readonly SortKey[]): SortKey[] {
  return keys.map((key) => ({ ...key, descending: !key.descending }));
}

/** The row comes after the one that has `values`, or, if `inclusive`, is that row. */
export function follows(
  keys: readonly SortKey[],
  values: readonly Raw[],
  inclusive: boolean,
  parameters: Parameters,
): string {
  const bounds = values.map((value, n) => (value === null ? null : parameters.add(value, keys[n].sqlType)));
  const [first] = keys;
  const sign = first.descending ? "<" : ">";
  if (!bounds.includes(null) && keys.every((key) => !key.nullable && key.descending === first.descending)) {
    return `(${keys.map((key) => key.sql).join(", ")}) ${sign}${inclusive ? "=" : ""} (${bounds.join(", ")})`;
  }
  const exact = keys.reduceRight(
    (rest, key, n) => anyOf([beyond(key, bounds[n]), allOf([level(key, bounds[n]), rest])]),
    inclusive ? "TRUE" : "FALSE",
  );
  // It says nothing new, but an index can start from it.
  const seek = bounds[0] !== null && (first.descending || !first.nullable);
  return allOf([seek ? `${first.sql} ${sign}= ${bounds[0]}` : "TRUE", exact]);
}

function beyond({ sql, descending, nullable }: SortKey, bound: string | null): string {
  if (bound === null) return descending ? `${sql} IS NOT NULL` : "FALSE";
  if (descending) return `${sql} < ${bound}`;
  return nullable ? `${sql} > ${bound} OR ${sql} IS NULL` : `${sql} > ${bound}`;
}

function level({ sql }: SortKey, bound: string | null): string {
  return bound === null ? `${sql} IS NULL` : `${sql} = ${bound}`;
}

function clientTerm(entity: Entity, entry: OrderBy[number]): OrderTerm[] {
  const fields = Object.entries(entry).filter(([, direction]) => direction);
  if (fields.length > 1) {
    // GraphQL does not keep the order of an object's fields.
    const list = fields.map(([name, direction]) => `{${name}: ${direction}}`).join(", ");
    throw new RelataError(
      "BAD_USER_INPUT",
      `Each orderBy entry of ${entity.name} takes one field: write [${list}].`,
    );
  }
  return fields.map(([name, direction]) => {
    const column = columnNamed(entity, name);
    if (!column || column.hidden || !column.type.sortable) {
      throw new RelataError("BAD_USER_INPUT", `${entity.name} cannot be ordered by "${name}".`);
    }
    return { column, descending: direction === "DESC" };
  });
}

/** What tells the rows apart. With no key, only all their columns together can. */
function identityOf(entity: Entity, relation: CollectionRelation | undefined): readonly Column[] {
  if (entity.primaryKey.length === 0) return entity.columns;
  if (relation?.kind !== "junction") return entity.primaryKey;
  // The junction's copy of a number sorts alike, and lets its index find a cursor's place.
  const { columns, referenced } = relation.farKey;
  return entity.primaryKey.map((column) => {
    const copy = columns[referenced.indexOf(column)] as Column | undefined;
    const alike = copy?.type.kind === column.type.kind && ["Int", "BigInt", "UUID"].includes(copy.type.kind);
    return alike && !copy.nullable ? copy : column;
  });
}
