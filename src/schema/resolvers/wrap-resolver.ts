import {
  getNamedType,
  getNullableType,
  type GraphQLFieldResolver,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  isLeafType,
  isListType,
  Kind,
} from "graphql";
import { collectFields } from "graphql/execution/collectFields";
import { type Attempt, attemptOf } from "../context/execution-context";
import { weightOf } from "../context/response-budget";
import type { Resolve } from "../definitions";

type Run = (source: unknown, args: unknown, attempt: Attempt, info: GraphQLResolveInfo) => unknown;

/**
 * Puts a resolver under its attempt: it does not start once the attempt has stopped, its objects are
 * counted, and so are its errors. Plain column fields have no resolver to wrap.
 */
export function supervise(resolve: Resolve, type: GraphQLOutputType): GraphQLFieldResolver<unknown, unknown> {
  const run = counting(resolve as Run, type);
  return (source, args, context, info) => {
    const attempt = attemptOf(context);
    if (attempt.abandoned) return attempt.abandoned;
    try {
      const result = run(source, args, attempt, info);
      return isThenable(result)
        ? result.then(undefined, (error: unknown) => attempt.fail(error, info))
        : result;
    } catch (error) {
      return attempt.fail(error, info);
    }
  };
}

/** A root mutation field, generated or not, is written to the database before its payload is read. */
export function endingField(resolve: Resolve): Resolve {
  return async (source, args, attempt, info) => {
    attempt.forgetHistory();
    const result = await resolve(source, args, attempt, info);
    if (attempt.abandoned) return attempt.abandoned;
    await attempt.session.endField(isLastField(attempt, info));
    attempt.forgetHistory();
    return result;
  };
}

function counting(run: Run, type: GraphQLOutputType): Run {
  if (isLeafType(getNamedType(type))) return countingLoads(run);
  const isList = isListType(getNullableType(type));
  return (source, args, attempt, info) => {
    const weight = weightOf(info);
    // The first object is counted in advance, which also bounds the loads that wait at any one time.
    attempt.produce(weight.own, info);
    if (attempt.abandoned) return attempt.abandoned;
    const result = run(source, args, attempt, info);
    if (!isList) return result;
    // Two steps, so that all the lists of one batch are counted before the executor starts on any of them.
    return Promise.resolve(result)
      .then((items) => {
        if (Array.isArray(items)) attempt.budget.addItems(items.length, weight);
        attempt.checkBudget(info);
        return items;
      })
      .then((items) => {
        const turn =
          Array.isArray(items) && !attempt.abandoned && attempt.budget.turnFor(items.length, weight);
        return turn ? turn.then(() => attempt.abandoned ?? items) : (attempt.abandoned ?? items);
      });
  };
}

/** A value that has to be waited for, such as `totalCount`, takes as much memory meanwhile as an object. */
function countingLoads(run: Run): Run {
  return (source, args, attempt, info) => {
    const result = run(source, args, attempt, info);
    if (isThenable(result)) attempt.produce(1, info);
    return result;
  };
}

function isLastField(attempt: Attempt, info: GraphQLResolveInfo): boolean {
  const { schema, fragments, variableValues, parentType, operation } = info;
  const { selections } = operation.selectionSet;
  if (selections.length === 1 && selections[0].kind === Kind.FIELD) return true;
  if (attempt.lastFieldKey === undefined) {
    const fields = collectFields(schema, fragments, variableValues, parentType, operation.selectionSet);
    attempt.lastFieldKey = [...fields].findLast(([, [{ name }]]) => name.value !== "__typename")?.[0];
  }
  return info.path.key === attempt.lastFieldKey;
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";
}
