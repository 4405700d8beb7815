/*
 * graphql-js interprets the document anew for every object of a response. graphql-jit compiles it to a
 * function, which pays only for an operation that comes again. So an operation is compiled on its second run,
 * unless graphql-jit would answer it differently.
 */
import {
  type DocumentNode,
  type ExecutionResult,
  type GraphQLSchema,
  type OperationDefinitionNode,
} from "graphql";
import { type CompiledQuery, compileQuery, isCompiledQuery } from "graphql-jit";
import { LRUCache } from "lru-cache";
import { entryOf } from "../../model/maps";
import { tracesResolvers } from "../../telemetry/graphql-instrumentation";
import { type Variables, withPassThroughVariables } from "../variables/coerce-variables";
import { inspectForCompiling } from "./compilable";
import { serializersOf, withStandardErrors } from "./compiled-errors";

const MAX_COMPILED = 200;

export interface Executable {
  readonly schema: GraphQLSchema;
  readonly document: DocumentNode;
  readonly operation: OperationDefinitionNode;
  readonly variables: Variables;
  readonly context: object;
  readonly rootValue: unknown;
}

interface Compiled {
  readonly query: CompiledQuery["query"];
  readonly nestedVariables: readonly string[];
}

interface Cache {
  /** "seen": it has run once, and is compiled if it comes again. "declined": it cannot be compiled. */
  readonly uncompiled: WeakMap<OperationDefinitionNode, "seen" | "declined">;
  readonly compiled: LRUCache<OperationDefinitionNode, Compiled>;
}

const caches = new WeakMap<GraphQLSchema, Cache>();

/**
 * Runs a frequent operation through graphql-jit. Gives `undefined` for one that is graphql-js's to run.
 * graphql-jit would go on to a mutation's next field after a resolver's error, but `wrapResolver` stops first.
 */
export function runCompiled(executable: Executable): Promise<ExecutionResult> | undefined {
  const { variables, context, rootValue } = executable;
  const compiled = tracesResolvers() ? undefined : compiledFor(executable);
  // Inside a literal, graphql-jit turns a variable that was left out into null, and lets null pass for a value.
  if (!compiled || compiled.nestedVariables.some((name) => (variables[name] ?? null) === null)) {
    return undefined;
  }
  return Promise.resolve(compiled.query(rootValue, context, variables)).then(withStandardErrors);
}

function compiledFor(executable: Executable): Compiled | undefined {
  const { uncompiled, compiled } = cacheOf(executable.schema);
  const known = compiled.get(executable.operation);
  if (known) return known;
  const state = uncompiled.get(executable.operation);
  if (state === undefined) uncompiled.set(executable.operation, "seen");
  if (state !== "seen") return undefined;
  const fresh = compile(executable);
  if (fresh) compiled.set(executable.operation, fresh);
  else uncompiled.set(executable.operation, "declined");
  return fresh;
}

function cacheOf(schema: GraphQLSchema): Cache {
  return entryOf(caches, schema, () => {
    const uncompiled: Cache["uncompiled"] = new WeakMap();
    // An operation that was pushed out starts over, so a full cache does not compile on every request.
    return {
      uncompiled,
      compiled: new LRUCache({ max: MAX_COMPILED, dispose: (_, key) => void uncompiled.delete(key) }),
    };
  });
}

function compile({ schema, document, operation }: Executable): Compiled | undefined {
  const findings = inspectForCompiling(schema, document, operation);
  if (!findings) return undefined;
  const { nestedVariables, leafTypes } = findings;
  const options = { customSerializers: serializersOf(leafTypes) };
  const result = compileQuery(schema, withPassThroughVariables(document, operation), undefined, options);
  return isCompiledQuery(result) ? { query: result.query, nestedVariables } : undefined;
}
