import {
  type ASTNode,
  coerceInputValue,
  type DocumentNode,
  getNamedType,
  type GraphQLError,
  type GraphQLInputType,
  type GraphQLSchema,
  isInputObjectType,
  Kind,
  typeFromAST,
  TypeInfo,
  visit,
  visitWithTypeInfo,
} from "graphql";
import type { About } from "../../model/about";
import { entityTypes } from "../../model/generated-names";
import { groupBy, memoize } from "../../model/maps";
import type { Model } from "../../model/model";

// graphql-js refuses a missing or mistyped value before it meets its column, and says where only in words. A form
// needs the field as data, so it is looked for again, at a cost to refused requests alone.

/** A field of an input type. */
interface InputField {
  readonly type: string;
  readonly field: string;
}

const places = new WeakMap<GraphQLError, InputField>();
const MISSING_FIELD = /^Field "(?:\w+\.)?(\w+)" of required type/;

/** The entity's field that a refused value was given for, if there is one. */
export function aboutInput(model: Model, error: GraphQLError): About["about"] {
  const place = places.get(error);
  const entity = place && entitiesByInput(model).get(place.type);
  return entity && { entity: entity.name, field: place.field };
}

export function placeLiteralErrors(
  schema: GraphQLSchema,
  document: DocumentNode,
  errors: readonly GraphQLError[],
): void {
  const byNode = groupBy(errors, (error) => error.nodes?.[0]);
  const types = new TypeInfo(schema);
  const around: InputField[] = [];
  const visitor = {
    enter(node: ASTNode): void {
      for (const error of byNode.get(node) ?? []) {
        place(
          error,
          error.message,
          types.getInputType(),
          node.kind === Kind.OBJECT_FIELD ? undefined : around.at(-1),
        );
      }
      if (node.kind !== Kind.OBJECT_FIELD) return;
      around.push({ type: getNamedType(types.getParentInputType())?.name ?? "", field: node.name.value });
    },
    leave({ kind }: ASTNode): void {
      if (kind === Kind.OBJECT_FIELD) around.pop();
    },
  };
  visit(document, visitWithTypeInfo(types, visitor));
}

/** Each variable is coerced once more, which meets its faults in the same order. */
export function placeVariableErrors(
  schema: GraphQLSchema,
  variables: Readonly<Record<string, unknown>>,
  errors: readonly GraphQLError[],
): void {
  for (const [node, own] of groupBy(errors, (error) => error.nodes?.[0])) {
    if (node?.kind !== Kind.VARIABLE_DEFINITION) continue;
    const type = typeFromAST(schema, node.type) as GraphQLInputType;
    try {
      coerceInputValue(variables[node.variable.name.value], type, (path, _value, fault) => {
        const error = own.shift();
        // Throwing is the one way to stop it, and a large input may have any number of faults.
        if (!error) throw fault;
        if (error.message.endsWith(fault.message)) place(error, fault.message, ...follow(type, path));
      });
    } catch {
      // All of this variable's errors have been placed.
    }
  }
}

/** The type at the end of a path, and the last field on it. */
function follow(
  start: GraphQLInputType,
  path: readonly (string | number)[],
): [GraphQLInputType, InputField | undefined] {
  let type = start;
  let last: InputField | undefined;
  for (const field of path) {
    const holder = getNamedType(type);
    if (typeof field === "number" || !isInputObjectType(holder)) continue;
    last = { type: holder.name, field };
    type = holder.getFields()[field].type;
  }
  return [type, last];
}

/** A missing field is reported at the object that lacks it, and any other fault at the value itself. */
function place(
  error: GraphQLError,
  fault: string,
  type: GraphQLInputType | null | undefined,
  field: InputField | undefined,
): void {
  const missing = MISSING_FIELD.exec(fault)?.[1];
  const found = missing && type ? { type: getNamedType(type).name, field: missing } : field;
  if (found) places.set(error, found);
}

const entitiesByInput = memoize(
  ({ entities }: Model) =>
    new Map(
      entities
        .filter(({ hidden }) => !hidden)
        .flatMap((entity) => {
          const { key, create, update } = entityTypes(entity.name);
          return [key, create, update].map((type) => [type, entity] as const);
        }),
    ),
);
