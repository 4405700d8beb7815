import {
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  type GraphQLResolveInfo,
  Kind,
  type SelectionSetNode,
} from "graphql";

export type Fragments = Readonly<Record<string, FragmentDefinitionNode>>;

const REPEATS_PER_OBJECT = 4;

const weights = new WeakMap<readonly FieldNode[], number>();

/**
 * How many objects each result of a field counts as. One, unless aliases repeat its fields: with enough
 * of those, a few objects would fill the memory that the limit is there to protect.
 */
export function objectWeight({ fieldNodes, fragments }: GraphQLResolveInfo): number {
  let weight = weights.get(fieldNodes);
  if (weight === undefined) {
    const fields = fieldNodes.flatMap(({ selectionSet }) => selectedFields(selectionSet, fragments));
    const keys = new Set(fields.map(({ alias, name }) => (alias ?? name).value));
    const names = new Set(fields.map(({ name }) => name.value));
    weight = 1 + Math.max(0, Math.floor((keys.size - names.size) / REPEATS_PER_OBJECT));
    weights.set(fieldNodes, weight);
  }
  return weight;
}

/** The fields at one level, through every fragment, whatever its type condition and directives. */
export function selectedFields(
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

export function fragmentsOf({ definitions }: DocumentNode): Fragments {
  const fragments = definitions.filter((definition) => definition.kind === Kind.FRAGMENT_DEFINITION);
  return Object.fromEntries(fragments.map((fragment) => [fragment.name.value, fragment]));
}
