/*
 * From a request's text to a valid document: parse, measure, validate. Each step could be made to run out of
 * time or memory by a small text, so each is bounded before it starts, or as it runs.
 */
import {
  type ASTNode,
  type DocumentNode,
  type FragmentDefinitionNode,
  GraphQLError,
  type GraphQLSchema,
  isNonNullType,
  Kind,
  NoFragmentCyclesRule,
  NoSchemaIntrospectionCustomRule,
  type OperationDefinitionNode,
  parse,
  specifiedRules,
  validate,
  type ValidationRule,
  visit,
} from "graphql";
import type { MemoryShare } from "../../memory/budget";
import { placeLiteralErrors } from "../errors/input-fields";
import { RequestError } from "../errors/request-error";
import { type Limits, tooManySelections } from "../limits";
import { BoundedLexer } from "./bounded-lexer";
import { measureDocument, type OperationMeasures } from "./measure-document";

/** A document that is within the limits, and valid. */
export interface PreparedDocument {
  readonly document: DocumentNode;
  readonly fragments: ReadonlyMap<string, FragmentDefinitionNode>;
  readonly measuresByOperation: ReadonlyMap<OperationDefinitionNode, OperationMeasures>;
}

// Locations triple a tree's size, and an error scans the text once for each node that it points at.
const MAX_LOCATED_LENGTH = 16_384;
const MAX_LOCATED_COMPARISONS = 2_000;
const MAX_COMMENTS = 200_000;

export interface Preparation {
  readonly schema: GraphQLSchema;
  readonly limits: Limits;
  readonly introspection: boolean;
  readonly memory: MemoryShare;
}

export function prepareDocument(
  preparation: Preparation,
  text: string,
  located = text.length <= MAX_LOCATED_LENGTH,
): PreparedDocument {
  const { schema, limits, introspection } = preparation;
  const document = parseBounded(preparation, text, located);
  const definitions = document.definitions.filter((node) => node.kind === Kind.FRAGMENT_DEFINITION);
  // The search for cycles recurses through fragments, and each operation's check visits them all.
  if (document.definitions.length > Math.max(limits.selections / 10, 100)) throw tooManySelections(limits);
  if (definitions.length > 0) {
    refuseInvalid(
      schema,
      document,
      validate(schema, { ...document, definitions }, [NoFragmentCyclesRule], { maxErrors: 1 }),
    );
  }

  const fragments = new Map(definitions.map((node) => [node.name.value, node]));
  const { measuresByOperation, comparisons } = measureDocument(document, fragments, limits);
  if (located && comparisons > MAX_LOCATED_COMPARISONS) return prepareDocument(preparation, text, false);

  const rules = [...specifiedRules, noteRequiredVariables(measuresByOperation)];
  if (!introspection) rules.push(NoSchemaIntrospectionCustomRule);
  // A message may print a whole argument.
  refuseInvalid(schema, document, validate(schema, document, rules, { maxErrors: located ? 50 : 3 }));
  return { document, fragments, measuresByOperation };
}

export function parseBounded({ limits, memory }: Preparation, text: string, located: boolean): DocumentNode {
  const lexer = new BoundedLexer(text, limits, memory);
  try {
    return parse(lexer.source, { lexer, noLocation: !located, maxComments: MAX_COMMENTS });
  } catch (error) {
    throw error instanceof GraphQLError ? new RequestError("GRAPHQL_PARSE_FAILED", [error]) : error;
  }
}

/** A default lets a nullable variable stand in a required place. Validation is what finds those places. */
function noteRequiredVariables(measuresByOperation: PreparedDocument["measuresByOperation"]): ValidationRule {
  return (context) => ({
    OperationDefinition(operation) {
      for (const { node, type } of context.getRecursiveVariableUsages(operation)) {
        if (isNonNullType(type)) measuresByOperation.get(operation)?.neverNull.add(node.name.value);
      }
      return false;
    },
  });
}

function refuseInvalid(schema: GraphQLSchema, document: DocumentNode, errors: readonly GraphQLError[]): void {
  if (errors.length === 0) return;
  placeLiteralErrors(schema, document, errors);
  nameArguments(document, errors);
  throw new RequestError("GRAPHQL_VALIDATION_FAILED", errors);
}

/** graphql-js says what is wrong with a literal, but not which field it was given for. */
function nameArguments(document: DocumentNode, errors: readonly GraphQLError[]): void {
  const byNode = new Map<ASTNode | undefined, GraphQLError>(errors.map((error) => [error.nodes?.[0], error]));
  const path: string[] = [];
  visit(document, {
    enter(node) {
      const error = path.length > 0 ? byNode.get(node) : undefined;
      if (error) error.message += ` (at ${path.join(".")})`;
      if (node.kind === Kind.ARGUMENT || node.kind === Kind.OBJECT_FIELD) path.push(node.name.value);
    },
    leave({ kind }) {
      if (kind === Kind.ARGUMENT || kind === Kind.OBJECT_FIELD) path.pop();
    },
  });
}
