import {
  defaultFieldResolver,
  getNamedType,
  type GraphQLField,
  type GraphQLInterfaceType,
  type GraphQLObjectType,
  type GraphQLSchema,
  isInterfaceType,
  isIntrospectionType,
  isLeafType,
  isObjectType,
} from "graphql";
import { executionOf } from "../context/execution-context";
import { noteUsersField } from "../context/users-fields";
import type { CompositeDefinition, FieldDefinition, Resolve, TypeDefinition } from "../definitions";
import type { UserClass } from "../type-graphql/user-classes";
import { forEitherExecutor, withOperationAsSent } from "./either-executor";
import { asRootMutation } from "./root-mutation";
import { wrapResolver } from "./wrap-resolver";

type Field = GraphQLField<unknown, unknown>;

/**
 * Gives generated fields their resolvers directly. type-graphql's own wrappers would copy every input into
 * class instances, and add several calls to each column of each row. The user's fields keep theirs.
 */
export function attachResolvers(
  schema: GraphQLSchema,
  definitions: readonly TypeDefinition[],
  userClasses: ReadonlyMap<string, UserClass>,
): void {
  const composites = definitions.filter((definition) => definition.kind !== "enum");
  const definitionsByName = new Map(composites.map((definition) => [definition.name, definition]));

  for (const type of Object.values(schema.getTypeMap())) {
    if (isIntrospectionType(type) || !(isObjectType(type) || isInterfaceType(type))) continue;
    const definition = definitionsByName.get(definitionNameOf(schema, type));
    const generated = new Map(definition?.fields.map((field) => [field.name, field]));
    if (definition) completeType(type, definition, userClasses.get(type.name), generated);
    if (isInterfaceType(type)) continue;
    for (const field of Object.values(type.getFields())) {
      const resolve = resolverOf(field, generated.get(field.name));
      if (generated.has(field.name)) field.subscribe = undefined;
      else noteUsersField(field);
      field.subscribe &&= withOperationAsSent(field.subscribe);
      const isMutation = type === schema.getMutationType();
      field.resolve = resolve && wrapResolver(isMutation ? asRootMutation(resolve) : resolve, field.type);
    }
  }
}

/** The root of subscriptions may have left its name to a type of the user's, which has no definition. */
function definitionNameOf(schema: GraphQLSchema, type: GraphQLObjectType | GraphQLInterfaceType): string {
  if (type === schema.getSubscriptionType()) return "Subscription";
  return type.name === "Subscription" ? "" : type.name;
}

function completeType(
  type: GraphQLObjectType | GraphQLInterfaceType,
  { description, resolveType }: CompositeDefinition,
  userClass: UserClass | undefined,
  generated: ReadonlyMap<string, FieldDefinition>,
): void {
  // type-graphql has no way to describe the root types.
  type.description ??= description;
  if (resolveType && isInterfaceType(type)) {
    type.resolveType = (object: object, context) => resolveType(object, executionOf(context));
  }
  const fields = type.getFields();
  for (const { schemaName, deprecationReason } of userClass?.replaced ?? []) {
    // What a base class declares comes back by inheritance, even if the model hides it.
    if (!generated.has(schemaName)) Reflect.deleteProperty(fields, schemaName);
    else fields[schemaName].deprecationReason ??= deprecationReason;
  }
}

/** Gives nothing for a generated scalar that is a property of its source, which executors read by themselves. */
function resolverOf(field: Field, generated: FieldDefinition | undefined): Resolve | undefined {
  if (!generated) {
    return withUsersContext(forEitherExecutor(field.resolve ?? defaultFieldResolver, field.type));
  }
  if (generated.resolve) return generated.resolve;
  return isLeafType(getNamedType(field.type)) ? undefined : withUsersContext(defaultFieldResolver);
}

function withUsersContext(resolve: NonNullable<Field["resolve"]>): Resolve {
  return (source, args, execution, info) =>
    resolve(execution.rootFor(source), args, execution.session.context, info);
}
