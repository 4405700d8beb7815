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
import { attemptOf } from "../context/execution-context";
import type { CompositeSpec, FieldSpec, Resolve, TypeSpec } from "../definitions";
import { endingField, supervise } from "./wrap-resolver";
import type { UserClass } from "../type-graphql/user-classes";

type Field = GraphQLField<unknown, unknown>;

/**
 * Gives generated fields their resolvers directly. type-graphql's own wrappers would copy every input into
 * class instances, and add several calls to each column of each row. The user's fields keep theirs.
 */
export function attachResolvers(
  schema: GraphQLSchema,
  specs: readonly TypeSpec[],
  userClasses: ReadonlyMap<string, UserClass>,
): void {
  const specsByName = new Map(
    specs.flatMap((spec) => (spec.kind === "enum" ? [] : [[spec.name, spec] as const])),
  );
  for (const type of Object.values(schema.getTypeMap())) {
    if (isIntrospectionType(type) || !(isObjectType(type) || isInterfaceType(type))) continue;
    const spec = specsByName.get(type.name);
    const generated = new Map(spec?.fields.map((field) => [field.name, field]));
    if (spec) completeType(type, spec, userClasses.get(type.name), generated);
    if (isInterfaceType(type)) continue;
    for (const field of Object.values(type.getFields())) {
      const resolve = resolverOf(field, generated.get(field.name));
      const isMutation = type === schema.getMutationType();
      field.resolve = resolve && supervise(isMutation ? endingField(resolve) : resolve, field.type);
    }
  }
}

function completeType(
  type: GraphQLObjectType | GraphQLInterfaceType,
  { description, resolveType }: CompositeSpec,
  userClass: UserClass | undefined,
  generated: ReadonlyMap<string, FieldSpec>,
): void {
  // type-graphql has no way to describe the root types.
  type.description ??= description;
  if (resolveType && isInterfaceType(type)) {
    type.resolveType = (object: object, context) => resolveType(object, attemptOf(context));
  }
  const fields = type.getFields();
  for (const { schemaName, deprecationReason } of userClass?.replaced ?? []) {
    // What a base class declares comes back by inheritance, even if the model hides it.
    if (!generated.has(schemaName)) Reflect.deleteProperty(fields, schemaName);
    else fields[schemaName].deprecationReason ??= deprecationReason;
  }
}

function resolverOf(field: Field, spec: FieldSpec | undefined): Resolve | undefined {
  if (spec?.resolve) return spec.resolve;
  if (spec && isLeafType(getNamedType(field.type))) return undefined;
  const resolve = (spec ? undefined : field.resolve) ?? defaultFieldResolver;
  return (source, args, attempt, info) => resolve(source, args, attempt.session.context, info);
}
