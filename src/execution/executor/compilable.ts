/*
 * An operation must give the same response whichever executor runs it. graphql-jit departs from graphql-js in
 * several known cases, each named below, and an operation that has one of them is never compiled.
 */
import {
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  getNamedType,
  getNullableType,
  type GraphQLLeafType,
  type GraphQLNamedType,
  type GraphQLSchema,
  isAbstractType,
  isEnumType,
  isLeafType,
  isObjectType,
  isScalarType,
  Kind,
  type OperationDefinitionNode,
  type SelectionSetNode,
  TypeInfo,
  visit,
  visitWithTypeInfo,
} from "graphql";
import { scalarTypes } from "../../schema/scalars";

type Fragments = Readonly<Record<string, FragmentDefinitionNode>>;

const MAX_CHARACTERS = 10_000;
const MAX_FIELDS = 300;

interface Findings {
  /** The variables that stand inside a literal. */
  readonly nestedVariables: readonly string[];
  /** The scalars and enums in the result. */
  readonly leafTypes: ReadonlySet<GraphQLLeafType>;
}

/** Gives nothing for an operation that is too large to compile, or that graphql-jit could get wrong. */
export function inspectForCompiling(
  schema: GraphQLSchema,
  document: DocumentNode,
  operation: OperationDefinitionNode,
): Findings | undefined {
  if (!document.loc || document.loc.end > MAX_CHARACTERS) return undefined;
  if (fieldsLeft(operation.selectionSet, fragmentsOf(document), MAX_FIELDS) < 0) return undefined;

  const types = new TypeInfo(schema);
  const nestedVariables: string[] = [];
  const leafTypes = new Set<GraphQLLeafType>();
  const resolverOwners = new Map<string, string>();
  let failedChecks = 0;
  const demand = (condition: boolean): void => {
    if (!condition) failedChecks++;
  };
  // It cannot put variables into the literal of a scalar such as JSON.
  const demandStructuredInput = (): void => demand(!isScalarType(getNullableType(types.getInputType())));
  const demandPlainLiteral = (): void => demand(hasPlainValues(getNamedType(types.getInputType())));

  visit(
    document,
    visitWithTypeInfo(types, {
      Field(node) {
        const type = getNamedType(types.getType());
        if (isLeafType(type)) leafTypes.add(type);
        demand(hasPlainKey(node));
        // It cannot await a type resolver, and never answers if one throws.
        demand(!isAbstractType(type) && !isAbstractType(types.getParentType()));
        // It gives `isTypeOf` no context, and does not await it.
        demand(!isObjectType(type) || !type.isTypeOf);
        // It files resolvers under the type's and the field's names, run together.
        const owner = types.getParentType()?.name ?? "";
        demand((resolverOwners.get(owner + node.name.value) ?? owner) === owner);
        resolverOwners.set(owner + node.name.value, owner);
      },
      // Its @skip and @include go wrong in a fragment that is spread more than once.
      Directive: ({ name }) => demand(name.value !== "skip" && name.value !== "include"),
      StringValue: demandPlainLiteral,
      IntValue: demandPlainLiteral,
      FloatValue: demandPlainLiteral,
      BooleanValue: demandPlainLiteral,
      EnumValue: demandPlainLiteral,
      ObjectValue: demandStructuredInput,
      ListValue: () => demand(!isScalarType(getNullableType(types.getParentInputType()))),
      Variable({ name }, _key, parent) {
        // The parent of a list's item is an array, not a node.
        const inList = !parent || !("kind" in parent);
        if (inList || parent.kind === Kind.OBJECT_FIELD) nestedVariables.push(name.value);
      },
    }),
  );
  return failedChecks === 0 ? { nestedVariables, leafTypes } : undefined;
}

/** It reads a literal once, and every request gets that value or a copy. The application's types may give any object. */
function hasPlainValues(type: GraphQLNamedType | undefined): boolean {
  if (isEnumType(type)) {
    return type.getValues().every(({ value }) => typeof value !== "object" || value === null);
  }
  return !isScalarType(type) || scalarTypes.get(type.name) === type;
}

/** It tells fields apart by their paths joined with "_". This also rules out introspection and `__proto__`. */
function hasPlainKey({ alias, name }: FieldNode): boolean {
  if (name.value === "__typename" && !alias) return true;
  if (name.value.startsWith("__") || alias?.value === "_") return false;
  const responseKey = (alias ?? name).value;
  return !responseKey.slice(1).includes("_");
}

/** Fragments are compiled wherever they are spread, so a short document can stand for a great deal of code. */
function fieldsLeft(
  selectionSet: SelectionSetNode | undefined,
  fragments: Fragments,
  budget: number,
): number {
  let left = budget;
  for (const field of selectedFields(selectionSet, fragments)) {
    left = fieldsLeft(field.selectionSet, fragments, left - 1);
    if (left < 0) break;
  }
  return left;
}

/** The fields at one level, through every fragment, whatever its type condition and directives. */
function selectedFields(
  selectionSet: SelectionSetNode | undefined,
  fragments: Fragments,
  visited = new Set<string>(),
): FieldNode[] {
  return (selectionSet?.selections ?? []).flatMap((selection) => {
    if (selection.kind === Kind.FIELD) return [selection];
    if (selection.kind === Kind.INLINE_FRAGMENT) {
      return selectedFields(selection.selectionSet, fragments, visited);
    }
    const name = selection.name.value;
    if (visited.has(name)) return [];
    return selectedFields(fragments[name].selectionSet, fragments, visited.add(name));
  });
}

function fragmentsOf({ definitions }: DocumentNode): Fragments {
  const fragments = definitions.filter((definition) => definition.kind === Kind.FRAGMENT_DEFINITION);
  return Object.fromEntries(fragments.map((fragment) => [fragment.name.value, fragment]));
}
