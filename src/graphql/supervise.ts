import {
  getNamedType,
  getNullableType,
  type GraphQLFieldResolver,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  isLeafType,
  isListType,
} from "graphql";
import { collectFields } from "graphql/execution/collectFields";
import { type Attempt, attemptOf } from "./attempt";
import { objectWeight } from "./selections";
import type { Resolve } from "./specs";

type Run = (source: unknown, args: unknown, attempt: Attempt, info: GraphQLResolveInfo) => unknown;

/**
 * Puts a resolver under its attempt: it does not start once the attempt has stopped, its objects are
 * counted, and in a mutation its error stops everything. Plain column fields have no resolver to wrap.
 */
export function supervise(resolve: Resolve, type: GraphQLOutputType): GraphQLFieldResolver<unknown, unknown> {
  const run = counting(resolve as Run, type);
  return (source, args, context, info) => {
    const attempt = attemptOf(context);
    if (attempt.abandoned) return attempt.abandoned;
    if (!attempt.atomic) return run(source, args, attempt, info);
    try {
      const result = run(source, args, attempt, info);
      return isThenable(result) ? result.then(undefined, (error) => attempt.stop(error, info)) : result;
    } catch (error) {
      return attempt.stop(error, info);
    }
  };
}

/** A root mutation field, generated or not, is written to the database before its payload is read. */
export function endingField(resolve: Resolve): Resolve {
  return async (source, args, attempt, info) => {
    attempt.forgetHistory();
    const result = await resolve(source, args, attempt, info);
    if (attempt.abandoned) return attempt.abandoned;
    await attempt.session.endField(info.path.key === lastFieldKey(attempt, info));
    attempt.forgetHistory();
    return result;
  };
}

function counting(run: Run, type: GraphQLOutputType): Run {
  if (isLeafType(getNamedType(type))) return run;
  const isList = isListType(getNullableType(type));
  return (source, args, attempt, info) => {
    const weight = objectWeight(info);
    // The first object is counted in advance, which also bounds the loads that wait at any one time.
    attempt.produce(weight, info);
    if (attempt.abandoned) return attempt.abandoned;
    const result = run(source, args, attempt, info);
    if (!isList) return result;
    const countItems = (items: unknown): unknown => {
      if (Array.isArray(items)) attempt.produce((items.length - 1) * weight, info);
      return attempt.abandoned ?? items;
    };
    return isThenable(result) ? result.then(countItems) : countItems(result);
  };
}

const lastFieldKeys = new WeakMap<Attempt, string | undefined>();

function lastFieldKey(attempt: Attempt, info: GraphQLResolveInfo): string | undefined {
  if (!lastFieldKeys.has(attempt)) {
    const { schema, fragments, variableValues, parentType, operation } = info;
    const fields = collectFields(schema, fragments, variableValues, parentType, operation.selectionSet);
    lastFieldKeys.set(attempt, [...fields].findLast(([, [{ name }]]) => name.value !== "__typename")?.[0]);
  }
  return lastFieldKeys.get(attempt);
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";
}
