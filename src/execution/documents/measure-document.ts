import {
  type ArgumentNode,
  type DocumentNode,
  type ExecutableDefinitionNode,
  type FieldNode,
  type FragmentDefinitionNode,
  Kind,
  type OperationDefinitionNode,
  type SelectionNode,
  type SelectionSetNode,
} from "graphql";
import { type Limits, selectionTooDeep, tooManySelections } from "../limits";
import { literalSize } from "./input-size";

/** What one operation amounts to with its fragments written out. */
export interface Footprint {
  /** Of all literal arguments together. */
  argumentBytes: number;
  readonly variableUses: Map<string, number>;
  /** Filled in by validation: the variables that are used where null is not allowed. */
  readonly neverNull: Set<string>;
  /** The root fields' names. */
  readonly roots: Set<string>;
}

interface Measurements {
  readonly footprints: ReadonlyMap<OperationDefinitionNode, Footprint>;
  /** An estimate of the pairs that validation will compare to see whether fields merge. */
  readonly comparisons: number;
}

interface Walk {
  readonly limits: Limits;
  readonly fragments: ReadonlyMap<string, FragmentDefinitionNode>;
  readonly reached: Set<ExecutableDefinitionNode>;
  readonly argumentSizes: Map<ArgumentNode, ArgumentSize>;
  footprint: Footprint;
  selections: number;
  comparisons: number;
}

interface ArgumentSize {
  readonly bytes: number;
  /** How often each is used. */
  readonly variables: ReadonlyMap<string, number>;
}

/** The fields that one object is asked for, by response key, and the fragments that bring them. */
interface Level {
  readonly fields: Map<string, { nodes: Set<FieldNode>; argumentBytes: number }>;
  readonly spreads: Set<string>;
}

const COMPARISONS_PER_SELECTION = 10;
/** How many of validation's cheaper steps, such as a lookup or a printed byte, count as one comparison. */
const STEPS_PER_COMPARISON = 10;
const MAX_FRAGMENT_NESTING = 100;

/**
 * Applies the limits on a document's shape. It runs before validation, parts of which take quadratic
 * or exponential time, and it stops at the first limit, so its own time is bounded by them.
 * Fragments must not form a cycle.
 */
export function measureDocument(
  document: DocumentNode,
  fragments: ReadonlyMap<string, FragmentDefinitionNode>,
  limits: Limits,
): Measurements {
  const walk: Walk = {
    limits,
    fragments,
    reached: new Set(),
    argumentSizes: new Map(),
    footprint: emptyFootprint(),
    selections: 0,
    comparisons: 0,
  };
  const footprints = new Map<OperationDefinitionNode, Footprint>();
  for (const node of document.definitions) {
    if (node.kind === Kind.OPERATION_DEFINITION) footprints.set(node, measureDefinition(walk, node));
  }
  // Validation also looks into the fragments that nothing uses.
  for (const node of document.definitions) {
    if (node.kind === Kind.FRAGMENT_DEFINITION && !walk.reached.has(node)) measureDefinition(walk, node);
  }
  return { footprints, comparisons: walk.comparisons };
}

function emptyFootprint(): Footprint {
  return { argumentBytes: 0, variableUses: new Map(), neverNull: new Set(), roots: new Set() };
}

function measureDefinition(walk: Walk, definition: ExecutableDefinitionNode): Footprint {
  const footprint = (walk.footprint = emptyFootprint());
  measureLevel(walk, [definition.selectionSet], 1);
  if (definition.kind === Kind.FRAGMENT_DEFINITION) return footprint;

  for (const { variable, defaultValue } of definition.variableDefinitions ?? []) {
    if (!defaultValue) continue;
    const input = { subject: `The default of "$${variable.name.value}"`, limits: walk.limits };
    const uses = footprint.variableUses.get(variable.name.value) ?? 0;
    footprint.argumentBytes += uses * literalSize(input, defaultValue, () => undefined);
  }
  return footprint;
}

function measureLevel(walk: Walk, sets: readonly SelectionSetNode[], depth: number): void {
  if (depth > walk.limits.selectionDepth) throw selectionTooDeep(walk.limits);
  const level: Level = { fields: new Map(), spreads: new Set() };
  for (const set of sets) collect(walk, level, set, 0);
  // Each fragment is checked against the other fragments and the fields beside it.
  countComparisons(
    walk,
    (level.spreads.size * (level.spreads.size + level.fields.size)) / STEPS_PER_COMPARISON,
  );

  for (const { nodes, argumentBytes } of level.fields.values()) {
    // Each of a pair's arguments is printed to be compared.
    countComparisons(walk, (nodes.size - 1) * (nodes.size / 2 + argumentBytes / STEPS_PER_COMPARISON));
    const children: SelectionSetNode[] = [];
    for (const { name, selectionSet } of nodes) {
      if (depth === 1) walk.footprint.roots.add(name.value);
      if (selectionSet) children.push(selectionSet);
    }
    if (children.length > 0) measureLevel(walk, children, depth + 1);
  }
}

function collect(walk: Walk, level: Level, set: SelectionSetNode, nesting: number): void {
  if (nesting > MAX_FRAGMENT_NESTING) throw tooManySelections(walk.limits);
  for (const selection of set.selections) {
    if (++walk.selections > walk.limits.selections) throw tooManySelections(walk.limits);
    const argumentBytes = measureArguments(walk, selection);

    if (selection.kind === Kind.FIELD) {
      const key = (selection.alias ?? selection.name).value;
      const field = level.fields.get(key) ?? { nodes: new Set(), argumentBytes: 0 };
      field.nodes.add(selection);
      field.argumentBytes += argumentBytes;
      level.fields.set(key, field);
    } else if (selection.kind === Kind.INLINE_FRAGMENT) {
      collect(walk, level, selection.selectionSet, nesting + 1);
    } else {
      const fragment = walk.fragments.get(selection.name.value);
      level.spreads.add(selection.name.value);
      if (!fragment) continue;
      walk.reached.add(fragment);
      collect(walk, level, fragment.selectionSet, nesting + 1);
    }
  }
}

function measureArguments(walk: Walk, selection: SelectionNode): number {
  const own = selection.kind === Kind.FIELD ? (selection.arguments ?? []) : [];
  const directives = selection.directives ?? [];
  walk.selections += directives.length;
  const { footprint } = walk;
  let total = 0;
  for (const argument of [...own, ...directives.flatMap((directive) => directive.arguments ?? [])]) {
    const { bytes, variables } = sizeOf(walk, argument);
    total += bytes;
    for (const [name, uses] of variables) {
      footprint.variableUses.set(name, (footprint.variableUses.get(name) ?? 0) + uses);
    }
  }
  footprint.argumentBytes += total;
  // Fragments may repeat a field with very many arguments or variables.
  countComparisons(walk, own.length / STEPS_PER_COMPARISON);
  return total;
}

function sizeOf(walk: Walk, argument: ArgumentNode): ArgumentSize {
  let size = walk.argumentSizes.get(argument);
  if (!size) {
    const variables = new Map<string, number>();
    const input = { subject: `Argument "${argument.name.value}"`, limits: walk.limits };
    const bytes = literalSize(input, argument.value, (name) =>
      variables.set(name, (variables.get(name) ?? 0) + 1),
    );
    size = { bytes, variables };
    walk.argumentSizes.set(argument, size);
  }
  countComparisons(walk, size.variables.size / STEPS_PER_COMPARISON);
  return size;
}

function countComparisons(walk: Walk, pairs: number): void {
  walk.comparisons += pairs;
  if (walk.comparisons > COMPARISONS_PER_SELECTION * walk.limits.selections) {
    throw tooManySelections(walk.limits);
  }
}
