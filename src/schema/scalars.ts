import { GraphQLScalarType, Kind, specifiedScalarTypes, type ValueNode } from "graphql";
import { parseNumber } from "../sql/values/exact-json";

type Variables = Readonly<Record<string, unknown>> | null | undefined;

/**
 * Relata's scalars, for use in your own type-graphql classes: a schema can hold only one scalar of a name.
 * They pass values through as sent; a value is checked when it meets a column, so that errors name the field.
 */
export const scalars = {
  UUID: scalar("UUID", "A UUID, such as `0b7c5a52-6f0e-4c1d-9d3a-2f6b8e1c4a77`."),
  JSON: scalar("JSON", "Any JSON value. Numbers keep all their digits.", (value) => value),
  Date: scalar("Date", "A calendar date, such as `2030-01-31`.", (value) =>
    value instanceof Date ? value.toISOString().split("T")[0] : value,
  ),
  DateTime: scalar("DateTime", "An instant, to the microsecond, such as `2030-01-31T09:30:00.123456Z`."),
  LocalDateTime: scalar(
    "LocalDateTime",
    "A date and time with no time zone, such as `2030-01-31T09:30:00`.",
    (value) => (value instanceof Date ? value.toISOString().slice(0, -1) : value),
  ),
  Bytes: scalar("Bytes", "Binary data, as base64."),
  BigInt: numeric("BigInt", "A 64-bit integer: a string in results, a string or a number in inputs."),
  Decimal: numeric("Decimal", "An exact decimal: a string in results, a string or a number in inputs."),
} as const;

/** GraphQL's and Relata's, by name. */
export const scalarTypes: ReadonlyMap<string, GraphQLScalarType> = new Map(
  [...specifiedScalarTypes, ...Object.values(scalars)].map((type) => [type.name, type]),
);

function scalar(name: string, description: string, serialize = toText): GraphQLScalarType {
  return new GraphQLScalarType({ name, description, serialize, parseValue: (value) => value, parseLiteral });
}

function numeric(name: string, description: string): GraphQLScalarType {
  return new GraphQLScalarType({
    ...scalar(name, description).toConfig(),
    parseLiteral: (node, variables) =>
      node.kind === Kind.INT || node.kind === Kind.FLOAT ? node.value : parseLiteral(node, variables),
  });
}

/** Generated fields give strings already. The rest is what a user's resolver may return. */
function toText(value: unknown): unknown {
  if (typeof value === "string") return value;
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
  return typeof value === "bigint" || typeof value === "number" ? String(value) : value;
}

function parseLiteral(node: ValueNode, variables: Variables): unknown {
  switch (node.kind) {
    case Kind.NULL:
      return null;
    case Kind.INT:
    case Kind.FLOAT:
      return parseNumber(node.value);
    case Kind.LIST:
      return node.values.map((item) => parseLiteral(item, variables) ?? null);
    case Kind.OBJECT:
      return Object.fromEntries(
        node.fields
          .map(({ name, value }) => [name.value, parseLiteral(value, variables)] as const)
          .filter(([, value]) => value !== undefined),
      );
    case Kind.VARIABLE:
      return variables && Object.hasOwn(variables, node.name.value) ? variables[node.name.value] : undefined;
    default:
      return node.value;
  }
}
