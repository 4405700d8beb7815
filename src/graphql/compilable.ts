import {
  type DocumentNode,
  type FieldNode,
  getNamedType,
  getNullableType,
  type GraphQLSchema,
  isAbstractType,
  isScalarType,
  Kind,
  type OperationDefinitionNode,
  OperationTypeNode,
  type SelectionSetNode,
  TypeInfo,
  visit,
  visitWithTypeInfo,
} from "graphql";
import { type Fragments, fragmentsOf, selectedFields } from "./selections";

const MAX_CHARACTERS = 10_000;
const MAX_FIELDS = 300;

export interface Findings {
  /** The variables that stand inside a literal. */
  readonly nestedVariables: readonly string[];
}

/** Gives nothing for an operation that is too large to compile, or that graphql-jit could get wrong. */
export function inspectForCompiling(
  schema: GraphQLSchema,
  document: DocumentNode,
  operation: OperationDefinitionNode,
): Findings | undefined {
  if (operation.operation !== OperationTypeNode.QUERY) return undefined;
  if (!document.loc || document.loc.end > MAX_CHARACTERS) return undefined;
  if (fieldsLeft(operation.selectionSet, fragmentsOf(document), MAX_FIELDS) < 0) return undefined;

  const types = new TypeInfo(schema);
  const nestedVariables: string[] = [];
  const resolverOwners = new Map<string, string>();
  let safe = true;
  const require = (condition: boolean): void => void (safe &&= condition);
  // It cannot put variables into the literal of a scalar such as JSON.
  const requireStructuredInput = (): void => require(!isScalarType(getNullableType(types.getInputType())));

  visit(
    document,
    visitWithTypeInfo(types, {
      Field(node) {
        require(hasPlainKey(node));
        // It cannot await a type resolver, and never answers if one throws.
        require(!isAbstractType(getNamedType(types.getType())) && !isAbstractType(types.getParentType()));
        // It files resolvers under the type's and the field's names, run together.
        const owner = types.getParentType()?.name ?? "";
        require((resolverOwners.get(owner + node.name.value) ?? owner) === owner);
        resolverOwners.set(owner + node.name.value, owner);
      },
      // Its @skip and @include go wrong in a fragment that is spread more than once.
      Directive: ({ name }) => require(name.value !== "skip" && name.value !== "include"),
      ObjectValue: requireStructuredInput,
      ListValue: () => require(!isScalarType(getNullableType(types.getParentInputType()))),
      Variable({ name }, _key, parent) {
        if (!parent || !("kind" in parent) || parent.kind === Kind.OBJECT_FIELD)
          nestedVariables.push(name.value);
      },
    }),
  );
  return safe ? { nestedVariables } : undefined;
}

/** It tells fields apart by their paths joined with "_". This also rules out introspection and `__proto__`. */
function hasPlainKey({ alias, name }: FieldNode): boolean {
  if (name.value === "__typename" && !alias) return true;
  return !name.value.startsWith("__") && !(alias ?? name).value.includes("_", 1) && alias?.value !== "_";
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
