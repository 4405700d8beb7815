import {
  getArgumentValues,
  getNamedType,
  type GraphQLField,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  type GraphQLSchema,
  isEnumType,
  Kind,
  type OperationDefinitionNode,
  SchemaMetaFieldDef,
  type SelectionSetNode,
  TypeMetaFieldDef,
} from "graphql";
import type { PreparedDocument } from "./documents/prepare-document";
import { limitExceeded, type Limits } from "./limits";
import type { Variables } from "./variables/coerce-variables";

type Fields = Partial<Record<string, GraphQLField<unknown, unknown>>>;

const ROOT_FIELDS: Fields = { __schema: SchemaMetaFieldDef, __type: TypeMetaFieldDef };
/** Room for a few times what tools ask about each field, argument and enum value. */
const VALUES_PER_ELEMENT = 40;

/**
 * Introspection's resolvers belong to graphql-js and count nothing, so the answer's size is found first,
 * by a walk that builds no result. However large the schema, it can always be read whole.
 * Gives the number of values in the answer.
 */
export function checkIntrospection(
  schema: GraphQLSchema,
  { fragments }: PreparedDocument,
  operation: OperationDefinitionNode,
  variables: Variables,
  limits: Limits,
): number {
  const info = { schema } as GraphQLResolveInfo;
  const allowed = limits.responseObjects + VALUES_PER_ELEMENT * countElements(schema);
  let values = 0;

  function walk({ selections }: SelectionSetNode, fields: Fields, source: unknown): void {
    for (const selection of selections) {
      values++;
      if (values > allowed) {
        throw limitExceeded(
          "The introspection's answer would be too large.",
          "Ask for less",
          "responseObjects",
        );
      }
      if (selection.kind !== Kind.FIELD) {
        const fragment =
          selection.kind === Kind.INLINE_FRAGMENT ? selection : fragments.get(selection.name.value);
        if (fragment) walk(fragment.selectionSet, fields, source);
        continue;
      }
      const name = selection.name.value;
      const field = Object.hasOwn(fields, name) ? fields[name] : undefined;
      if (!field || !selection.selectionSet) continue;
      const value: unknown = field.resolve?.(
        source,
        getArgumentValues(field, selection, variables),
        null,
        info,
      );
      const inner = (getNamedType(field.type) as GraphQLObjectType).getFields();
      for (const item of [value ?? []].flat()) walk(selection.selectionSet, inner, item);
    }
  }
  walk(operation.selectionSet, ROOT_FIELDS, undefined);
  return values;
}

function countElements(schema: GraphQLSchema): number {
  let count = 0;
  for (const type of Object.values(schema.getTypeMap())) {
    count += 1 + (isEnumType(type) ? type.getValues().length : 0);
    if (!("getFields" in type)) continue;
    for (const field of Object.values<{ name: string; args?: readonly unknown[] }>(type.getFields())) {
      count += 1 + (field.args?.length ?? 0);
    }
  }
  return count;
}
