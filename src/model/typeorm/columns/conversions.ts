import type { ColumnType, Property } from "../../column";
import { type ColumnMetadata, driverOf } from "../metadata";

type Transformer = NonNullable<Property["transformer"]>;

/** As TypeORM does it: writing runs the user's transformers in order and then packs; reading does the reverse. */
export function conversions(column: ColumnMetadata, type: ColumnType): Transformer {
  const steps = [column.transformer ?? [], packing(column) ?? []].flat();
  return {
    to: (value) =>
      asTheDriverWould(
        type,
        steps.reduce((result, step): unknown => step.to(result), value),
      ),
    from: (stored) => steps.reduceRight((result, step): unknown => step.from(result), stored),
  };
}

/** Types that TypeORM packs into text. */
export function packedShape(column: ColumnMetadata): Pick<Property, "scalar" | "list"> | undefined {
  const { type, hstoreType } = column;
  if (type === "simple-array") return { scalar: "String", list: true };
  return type === "simple-json" || (type === "hstore" && hstoreType === "object")
    ? { scalar: "JSON" }
    : undefined;
}

function packing(column: ColumnMetadata): Transformer | undefined {
  if (packedShape(column)) {
    const driver = driverOf(column);
    const bare = Object.assign(Object.create(column) as ColumnMetadata, { transformer: undefined });
    return {
      to: (value): unknown => driver.preparePersistentValue(value, bare),
      from: (stored): unknown => driver.prepareHydratedValue(stored, bare),
    };
  }
  const members = column.enum;
  if (!members) return undefined;
  const each =
    (convert: (value: unknown) => unknown) =>
    (value: unknown): unknown =>
      Array.isArray(value) ? value.map(convert) : convert(value);
  return {
    to: each((value) => (typeof value === "number" ? String(value) : value)),
    from: each((label) => members.find((member) => String(member) === label) ?? label),
  };
}

const DAY_AND_MORE = /^(\d{4}-\d\d-\d\d)[T ]\d/;
const WITH_OFFSET = /:\d\d(\.\d+)?(Z|[+-]\d\d(:?\d\d)?)$/i;

/** Transformers count on TypeORM and PostgreSQL to take a near miss, such as an instant for a `date`. */
function asTheDriverWould(type: ColumnType, value: unknown): unknown {
  switch (type.kind) {
    case "List":
      return Array.isArray(value) ? value.map((element) => asTheDriverWould(type.element, element)) : value;
    case "Date":
      return typeof value === "string" ? (DAY_AND_MORE.exec(value)?.[1] ?? value) : value;
    case "DateTime":
    case "LocalDateTime": {
      if (typeof value !== "string") return value;
      const isExact = DAY_AND_MORE.test(value) && WITH_OFFSET.test(value) === (type.kind === "DateTime");
      return isExact || Number.isNaN(Date.parse(value)) ? value : new Date(value);
    }
    case "Boolean":
      return value === 0 || value === 1 ? value === 1 : value;
    case "String":
      return typeof value === "boolean" ? String(value) : value;
    case "Bytes":
      if (typeof value !== "string") return value;
      return value.startsWith("\\x") ? Buffer.from(value.slice(2), "hex") : Buffer.from(value);
    default:
      return value;
  }
}
