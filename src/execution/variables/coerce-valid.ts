/*
 * graphql-js works out each value's type and path anew, in case it has an error to report, and for a list of
 * items that is most of its cost. These coercers give the same result for valid values, and throw for any
 * other without saying why: graphql-js is then asked.
 */
import {
  type GraphQLInputField,
  type GraphQLInputObjectType,
  type GraphQLInputType,
  type GraphQLSchema,
  isInputObjectType,
  isListType,
  isNonNullType,
  type OperationDefinitionNode,
  typeFromAST,
  valueFromAST,
} from "graphql";
import { memoize } from "../../model/maps";

type Values = Record<string, unknown>;
type Coerce = (value: unknown) => unknown;

interface Field {
  readonly name: string;
  readonly type: GraphQLInputType;
  readonly getDefault: () => unknown;
}

const INVALID = new Error("The value is left to graphql-js.");

export function variablesCoercer(
  schema: GraphQLSchema,
  { variableDefinitions = [] }: OperationDefinitionNode,
): (variables: Values) => Values | undefined {
  const fields = variableDefinitions.map(({ variable, type: node, defaultValue }): Field => {
    const type = typeFromAST(schema, node) as GraphQLInputType;
    // Made anew for each request, since a resolver may change its arguments.
    return { name: variable.name.value, type, getDefault: () => valueFromAST(defaultValue, type) };
  });
  const coerce = fieldsCoercer(fields);
  return (variables) => {
    try {
      return coerce(variables);
    } catch {
      return undefined;
    }
  };
}

const coercerOf = memoize((type: GraphQLInputType): Coerce => {
  const coerce = presentCoercer(type);
  const nullable = !isNonNullType(type);
  return (value) => {
    if (value === null && nullable) return null;
    const coerced = value === null || value === undefined ? undefined : coerce(value);
    if (coerced === undefined) throw INVALID;
    return coerced;
  };
});

/** Its coercer gives `undefined` for a value of the wrong kind. */
function presentCoercer(type: GraphQLInputType): Coerce {
  if (isNonNullType(type)) return presentCoercer(type.ofType);
  if (isListType(type)) {
    const coerceItem = coercerOf(type.ofType);
    return (value) => (Array.isArray(value) ? value.map(coerceItem) : undefined);
  }
  return isInputObjectType(type) ? objectCoercer(type) : (value): unknown => type.parseValue(value);
}

function objectCoercer(type: GraphQLInputObjectType): Coerce {
  const fields = type.getFields();
  // Made on first use, since input types refer to each other in circles.
  let coerce: ((values: Values) => Values) | undefined;
  return (value) => {
    if (typeof value !== "object" || Array.isArray(value) || type.isOneOf) return undefined;
    for (const name in value) if (!(name in fields)) return undefined;
    coerce ??= fieldsCoercer(Object.values(fields).map(fieldOf));
    return coerce(value as Values);
  };
}

function fieldOf({ name, type, defaultValue }: GraphQLInputField): Field {
  return { name, type, getDefault: () => defaultValue };
}

function fieldsCoercer(fields: readonly Field[]): (values: Values) => Values {
  const parts = fields.map(({ name, type, getDefault }) => ({
    name,
    getDefault,
    required: isNonNullType(type),
    coerce: coercerOf(type),
  }));
  return (values) => {
    const coerced = Object.create(null) as Values;
    for (const { name, getDefault, required, coerce } of parts) {
      const value = Object.hasOwn(values, name) ? coerce(values[name]) : getDefault();
      if (value !== undefined) coerced[name] = value;
      else if (required) throw INVALID;
    }
    return coerced;
  };
}
