import type { ColumnType, EnumType } from "../column-facts";
import { kindOf } from "../column-kinds";
import { entryOf } from "../maps";
import { enumValues } from "../naming/enum-values";
import { pascalCase, wordsOf } from "../naming/words";
import type { ColumnRow, TypeRow } from "./rows";

/** A column's type, with what the domains above it add. */
export interface ResolvedType {
  readonly type: ColumnType;
  readonly notNull: boolean;
  readonly default: string | null;
  readonly checks: readonly string[];
  /** The role may name the type, as a cast must. */
  readonly mayUse: boolean;
}

export class TypeCatalogue {
  private readonly rows: Map<number, TypeRow>;
  private readonly enums = new Map<number, EnumType>();

  constructor(rows: readonly TypeRow[]) {
    this.rows = new Map(rows.map((row) => [row.oid, row]));
  }

  of(column: ColumnRow): ResolvedType {
    const resolved = this.resolve(column.type, column.modifier, column.nondeterministic);
    let { type } = resolved;
    // `int[][]` is the same type as `int[]`: only the column records how many dimensions were meant.
    for (let n = 1; n < column.dimensions && type.kind === "List"; n++) type = { ...type, element: type };
    return { ...resolved, type: resolved.mayUse ? type : { ...type, sortable: false } };
  }

  private resolve(oid: number, modifier: number, nondeterministic: boolean): ResolvedType {
    const row = this.rows.get(oid) as TypeRow;
    if (row.base !== null) {
      const base = this.resolve(row.base, row.modifier, nondeterministic);
      return {
        ...base,
        notNull: row.notNull || base.notNull,
        default: row.default ?? base.default,
        checks: [...row.checks, ...base.checks],
      };
    }
    const facts = { notNull: false, default: null, mayUse: row.mayUse };
    if (row.element === null) {
      return { ...facts, type: this.baseType(row, modifier, nondeterministic), checks: [] };
    }

    // An array of a domain keeps the domain in its `sql`: PostgreSQL cannot compare it with any other array.
    const { type: element, checks } = this.resolve(row.element, modifier, nondeterministic);
    const array = { name: row.name, sql: row.sql, sortable: element.sortable };
    if (element.kind === "List") return { ...facts, checks, type: { ...array, kind: "Text" } };
    return { ...facts, checks, type: { ...array, kind: "List", element, delimiter: row.delimiter } };
  }

  private baseType(row: TypeRow, modifier: number, nondeterministic: boolean): ColumnType {
    const { operatorSchema } = row;
    const facts = {
      name: row.name,
      sql: row.sql,
      sortable: row.ordered,
      ...(operatorSchema && { operatorSchema }),
    };
    if (row.labels) return { ...facts, kind: "Enum", enum: this.enumOf(row, row.labels) };
    const kind = row.standard ? kindOf(row.name) : "Text";
    if (kind === "Text") return { ...facts, kind };
    const caseInsensitive = row.name === "citext" || nondeterministic;
    return { ...facts, kind, ...limitsOf(row.name, modifier), ...(caseInsensitive && { caseInsensitive }) };
  }

  private enumOf(row: TypeRow, labels: readonly string[]): EnumType {
    return entryOf(this.enums, row.oid, () => ({
      name: pascalCase(wordsOf(row.name)),
      description: row.description ?? undefined,
      values: enumValues(labels),
    }));
  }
}

/** Unpacks `atttypmod`. Lengths are stored with the 4 bytes of a value's header added. */
function limitsOf(
  typeName: string,
  modifier: number,
): { length?: number; precision?: number; scale?: number } {
  if (modifier < 0) return {};
  const packed = modifier - 4;
  if (typeName === "varchar" || typeName === "bpchar") return { length: packed };
  // The scale is an 11-bit signed number.
  if (typeName === "numeric") return { precision: packed >> 16, scale: (packed << 21) >> 21 };
  return { precision: modifier };
}
