import {
  type DocumentNode,
  type ExecutionResult,
  GraphQLError,
  type GraphQLSchema,
  type OperationDefinitionNode,
} from "graphql";
import { type CompiledQuery, compileQuery, isCompiledQuery } from "graphql-jit";
import { LRUCache } from "lru-cache";
import { entryOf } from "../../model/maps";
import { inspectForCompiling } from "./compilable";
import { takingCoercedVariables, type Variables } from "../variables/coerce-variables";

const MAX_COMPILED = 200;

export interface Run {
  readonly schema: GraphQLSchema;
  readonly document: DocumentNode;
  readonly operation: OperationDefinitionNode;
  readonly variables: Variables;
  readonly context: object;
}

interface Compiled {
  readonly query: CompiledQuery["query"];
  readonly nestedVariables: readonly string[];
}

interface Cache {
  readonly met: WeakMap<OperationDefinitionNode, "seen" | "declined">;
  readonly compiled: LRUCache<OperationDefinitionNode, Compiled>;
}

const caches = new WeakMap<GraphQLSchema, Cache>();

/**
 * Runs a frequent operation through graphql-jit. Gives `undefined` for one that is graphql-js's to run.
 * graphql-jit would go on to a mutation's next field after a resolver's error, but `supervise` stops first.
 */
export function runCompiled(run: Run): Promise<ExecutionResult> | undefined {
  const { variables, context } = run;
  const compiled = compiledFor(run);
  // Inside a literal, graphql-jit turns a variable that was left out into null, and lets null pass for a value.
  if (!compiled || compiled.nestedVariables.some((name) => (variables[name] ?? null) === null)) {
    return undefined;
  }
  return Promise.resolve(compiled.query(undefined, context, variables)).then(withStandardErrors);
}

function compiledFor(run: Run): Compiled | undefined {
  const { met, compiled } = cacheOf(run.schema);
  const known = compiled.get(run.operation);
  if (known) return known;
  const state = met.get(run.operation);
  if (state === undefined) met.set(run.operation, "seen");
  if (state !== "seen") return undefined;
  const made = compile(run);
  if (made) compiled.set(run.operation, made);
  else met.set(run.operation, "declined");
  return made;
}

function cacheOf(schema: GraphQLSchema): Cache {
  return entryOf(caches, schema, () => {
    const met: Cache["met"] = new WeakMap();
    // An operation that was pushed out starts over, so a full cache does not compile on every request.
    return { met, compiled: new LRUCache({ max: MAX_COMPILED, dispose: (_, key) => void met.delete(key) }) };
  });
}

function compile({ schema, document, operation }: Run): Compiled | undefined {
  const findings = inspectForCompiling(schema, document, operation);
  if (!findings) return undefined;
  const result = compileQuery(schema, takingCoercedVariables(document, operation));
  return isCompiledQuery(result) ? { query: result.query, ...findings } : undefined;
}

/** graphql-jit has an error class of its own, and reports every error below a null, not just the first. */
function withStandardErrors(result: ExecutionResult): ExecutionResult {
  if (!result.errors) return result;
  const byNull = new Map<string, GraphQLError>();
  for (const { message, path, locations, originalError } of result.errors) {
    const position = nulledPosition(result.data, path ?? []);
    if (byNull.has(position)) continue;
    const error = new GraphQLError(message, { path, originalError: originalError ?? new Error(message) });
    byNull.set(position, Object.assign(error, { locations }));
  }
  return { errors: [...byNull.values()], data: result.data };
}

function nulledPosition(data: unknown, path: readonly (string | number)[]): string {
  let depth = 0;
  for (let value = data; value && depth < path.length; depth++) {
    value = (value as Record<string | number, unknown>)[path[depth]];
  }
  return path.slice(0, depth).join(".");
}
