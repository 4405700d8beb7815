/*
 * Parts of validation take quadratic or exponential time: twenty fragments that each spread the next twice
 * stand for a million fields. So the limits on a document's shape are applied first, by a walk that stops at
 * the first limit, and whose own time is therefore bounded by them.
 */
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
export interface OperationMeasures {
  /** Of all literal arguments together. */
  argumentBytes: number;
  readonly variableUses: Map<string, number>;
  /** Filled in by validation: the variables that are used where null is not allowed. */
  readonly neverNull: Set<string>;
  /** The root fields' names. */
  readonly roots: Set<string>;
}

interface Measurements {
  readonly measuresByOperation: ReadonlyMap<OperationDefinitionNode, OperationMeasures>;
  /** An estimate of the pairs that validation will compare to see whether fields merge. */
  readonly comparisons: number;
}

interface Walk {
  readonly limits: Limits;
  readonly fragments: ReadonlyMap<string, FragmentDefinitionNode>;
  readonly reached: Set<ExecutableDefinitionNode>;
  readonly argumentSizes: Map<ArgumentNode, ArgumentSize>;
  measures: OperationMeasures;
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

/** Fragments must not form a cycle. */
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
    measures: emptyMeasures(),
    selections: 0,
    comparisons: 0,
  };
  const measuresByOperation = new Map<OperationDefinitionNode, OperationMeasures>();
  for (const node of document.definitions) {
    if (node.kind === Kind.OPERATION_DEFINITION) measuresByOperation.set(node, measureDefinition(walk, node));
  }
  // Validation also looks into the fragments that nothing uses.
  for (const node of document.definitions) {
    if (node.kind === Kind.FRAGMENT_DEFINITION && !walk.reached.has(node)) measureDefinition(walk, node);
  }
  return { measuresByOperation, comparisons: walk.comparisons };
}

function emptyMeasures(): OperationMeasures {
  return { argumentBytes: 0, variableUses: new Map(), neverNull: new Set(), roots: new Set() };
}

function measureDefinition(walk: Walk, definition: ExecutableDefinitionNode): OperationMeasures {
  const measures = emptyMeasures();
  walk.measures = measures;
  measureLevel(walk, [definition.selectionSet], 1);
  if (definition.kind === Kind.FRAGMENT_DEFINITION) return measures;

  for (const { variable, defaultValue } of definition.variableDefinitions ?? []) {
    if (!defaultValue) continue;
    const input = { subject: `The default of "$${variable.name.value}"`, limits: walk.limits };
    const uses = measures.variableUses.get(variable.name.value) ?? 0;
    measures.argumentBytes += uses * literalSize(input, defaultValue, () => undefined);
  }
  return measures;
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
      if (depth === 1) walk.measures.roots.add(name.value);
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
  const { measures } = walk;
  let total = 0;
  for (const argument of [...own, ...directives.flatMap((directive) => directive.arguments ?? [])]) {
    const { bytes, variables } = sizeOf(walk, argument);
    total += bytes;
    for (const [name, uses] of variables) {
      measures.variableUses.set(name, (measures.variableUses.get(name) ?? 0) + uses);
    }
  }
  measures.argumentBytes += total;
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
