import {
  type DocumentNode,
  getNullableType,
  getVariableValues,
  GraphQLFloat,
  type GraphQLSchema,
  type GraphQLType,
  isInputObjectType,
  isListType,
  type OperationDefinitionNode,
  Kind,
  parseType,
  typeFromAST,
} from "graphql";
import { entryOf } from "../../model/maps";
import { standsFor } from "../../schema/resolvers/operation-as-sent";
import { scalars } from "../../schema/scalars";
import { ExactNumber } from "../../sql/values/exact-json";
import { variablesCoercer } from "./coerce-valid";

export type Variables = Readonly<Record<string, unknown>>;

const PASS_THROUGH = parseType(scalars.JSON.name);
const coercers = new WeakMap<OperationDefinitionNode, ReturnType<typeof variablesCoercer>>();
const executables = new WeakMap<OperationDefinitionNode, DocumentNode>();

export function coerceVariables(
  schema: GraphQLSchema,
  operation: OperationDefinitionNode,
  variables: Variables,
  maxErrors: number,
): ReturnType<typeof getVariableValues> {
  const coerced = entryOf(coercers, operation, () => variablesCoercer(schema, operation))(variables);
  if (coerced) return { coerced };
  const definitions = operation.variableDefinitions ?? [];
  const result = getVariableValues(schema, definitions, variables, { maxErrors });
  // Looked for only once the variables have been refused, so that no other request pays for the search.
  const rounded = result.errors && roundFloats(schema, operation, variables);
  return rounded ? getVariableValues(schema, definitions, rounded, { maxErrors }) : result;
}

/**
 * The operation alone, with its variables retyped so that an executor takes coerced values as they are.
 * That spares a second pass over large inputs, and spares graphql-jit from writing a parser for every input
 * type that they can reach, which through filters is most of the schema.
 */
export function withPassThroughVariables(
  document: DocumentNode,
  operation: OperationDefinitionNode,
): DocumentNode {
  return entryOf(executables, operation, () => {
    const variableDefinitions = operation.variableDefinitions?.map((definition) => ({
      ...definition,
      type: PASS_THROUGH,
      defaultValue: undefined,
    }));
    const retyped: OperationDefinitionNode = { ...operation, variableDefinitions };
    standsFor(retyped, operation);
    const fragments = document.definitions.filter(({ kind }) => kind === Kind.FRAGMENT_DEFINITION);
    return { ...document, definitions: [retyped, ...fragments] };
  });
}

/**
 * A request's long numbers arrive with all their digits, in a form that GraphQL's own `Float` refuses.
 * Gives the variables with those in a `Float`'s place rounded, or nothing if there is none.
 */
function roundFloats(
  schema: GraphQLSchema,
  { variableDefinitions = [] }: OperationDefinitionNode,
  variables: Variables,
): Variables | undefined {
  const rounded: ExactNumber[] = [];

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
      if (type !== GraphQLFloat) return value;
      rounded.push(value);
      return value.valueOf();
    }
    if (!isInputObjectType(type) || typeof value !== "object" || value === null || Array.isArray(value)) {
      return value;
    }
    return roundFields(value, (name) => {
      const fields = type.getFields();
      return name in fields ? fields[name].type : undefined;
    });
  }

  const types = new Map(
    variableDefinitions.map(({ variable, type }) => [variable.name.value, typeFromAST(schema, type)]),
  );
  const result = roundFields(variables, (name) => types.get(name));
  return rounded.length > 0 ? result : undefined;
}
