import {
  getNullableType,
  GraphQLFloat,
  type GraphQLSchema,
  type GraphQLType,
  isInputObjectType,
  isListType,
  type OperationDefinitionNode,
  typeFromAST,
} from "graphql";
import { ExactNumber } from "../sql/exact-json";

type Variables = Readonly<Record<string, unknown>>;

/**
 * A request's long numbers arrive with all their digits, in a form that GraphQL's own `Float` refuses.
 * Gives the variables with those in a `Float`'s place rounded, or nothing if there is none.
 */
export function roundFloatVariables(
  schema: GraphQLSchema,
  { variableDefinitions = [] }: OperationDefinitionNode,
  variables: Variables,
): Variables | undefined {
  let rounded = false;

  function roundFields(values: object, typeOf: (name: string) => GraphQLType | undefined): Variables {
    return Object.fromEntries(
      Object.entries(values).map(([name, value]) => [name, round(value, typeOf(name))]),
    );
  }

  function round(value: unknown, declared: GraphQLType | undefined): unknown {
    const type = getNullableType(declared);
    if (isListType(type)) {
      return Array.isArray(value) ? value.map((item) => round(item, type.ofType)) : round(value, type.ofType);
    }
    if (value instanceof ExactNumber) {
      rounded ||= type === GraphQLFloat;
      return type === GraphQLFloat ? value.valueOf() : value;
    }
    if (!isInputObjectType(type) || typeof value !== "object" || value === null || Array.isArray(value))
      return value;
    return roundFields(value, (name) => type.getFields()[name]?.type);
  }

  const types = new Map(
    variableDefinitions.map(({ variable, type }) => [variable.name.value, typeFromAST(schema, type)]),
  );
  const result = roundFields(variables, (name) => types.get(name));
  return rounded ? result : undefined;
}
