import type { DescribedRows } from "../../database/connection";
import type { ColumnType, Raw } from "../../model/column-facts";
import { kindOf } from "../../model/column-kinds";
import { decodeValue } from "./decode-value";

/** The built-in types that are more than text, each with its OID and that of its array. Those never change. */
const BUILT_IN: readonly (readonly [name: string, oid: number, arrayOid: number])[] = [
  ["bool", 16, 1000],
  ["bytea", 17, 1001],
  ["name", 19, 1003],
  ["int8", 20, 1016],
  ["int2", 21, 1005],
  ["int4", 23, 1007],
  ["text", 25, 1009],
  ["json", 114, 199],
  ["float4", 700, 1021],
  ["float8", 701, 1022],
  ["bpchar", 1042, 1014],
  ["varchar", 1043, 1015],
  ["date", 1082, 1182],
  ["timestamp", 1114, 1115],
  ["timestamptz", 1184, 1185],
  ["numeric", 1700, 1231],
  ["uuid", 2950, 2951],
  ["jsonb", 3802, 3807],
];

const TYPES: ReadonlyMap<number, ColumnType> = new Map(
  BUILT_IN.flatMap(([name, oid, arrayOid]): [number, ColumnType][] => {
    const facts = { name, sql: name, sortable: false };
    const element: ColumnType = { ...facts, kind: kindOf(name) };
    return [
      [oid, element],
      [arrayOid, { ...facts, kind: "List", element, delimiter: "," }],
    ];
  }),
);

/** Each row as an object by column name, whose values have the forms that a reflected row's have. */
export function decodeRows({ fields, rows }: DescribedRows): Record<string, unknown>[] {
  const types = fields.map(({ dataTypeID }) => TYPES.get(dataTypeID));
  const valueOf = (raw: Raw, type: ColumnType | undefined): unknown =>
    raw === null || !type ? raw : decodeValue(type, raw);
  return rows.map((row) => Object.fromEntries(row.map((raw, n) => [fields[n].name, valueOf(raw, types[n])])));
}
