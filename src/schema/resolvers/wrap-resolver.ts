/*
 * What holds for every resolver, generated or the user's own: it does not start once the execution has
 * stopped, its objects count toward the response's limit, and its error is reported to the execution, which
 * may stop for it. Plain column fields have no resolver, and so pay nothing for this.
 */
import {
  getNamedType,
  getNullableType,
  type GraphQLFieldResolver,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  isLeafType,
  isListType,
} from "graphql";
import { Row } from "../../loading/row";
import { valueWeight, WEIGHTS } from "../../memory/weights";
import { type ExecutionContext, executionOf } from "../context/execution-context";
import { type Weight, weightOf } from "../context/response-budget";
import type { Resolve } from "../definitions";

type Resolver = (
  source: unknown,
  args: unknown,
  execution: ExecutionContext,
  info: GraphQLResolveInfo,
) => unknown;

export function wrapResolver(
  resolve: Resolve,
  type: GraphQLOutputType,
): GraphQLFieldResolver<unknown, unknown> {
  const counted = isLeafType(getNamedType(type))
    ? countingLoads(resolve as Resolver)
    : countingObjects(resolve as Resolver, isListType(getNullableType(type)));

  return (source, args, context, info) => {
    const execution = executionOf(context);
    if (execution.abandoned) return execution.abandoned;
    try {
      const result = counted(source, args, execution, info);
      if (!isThenable(result)) return asSource(execution, result);
      execution.hold(WEIGHTS.load, info);
      return result.then(
        (value) => {
          execution.letGo(WEIGHTS.load);
          return asSource(execution, value);
        },
        (error: unknown) => execution.fail(error, info),
      );
    } catch (error) {
      return execution.fail(error, info);
    }
  };
}

/** A to-one gives its reader's answer as it is, which saves a promise for every row. */
function asSource(execution: ExecutionContext, value: unknown): unknown {
  return value instanceof Row ? (execution.abandoned ?? execution.sourceOf(value)) : value;
}

/** A value that has to be waited for, such as `totalCount`, takes as much memory meanwhile as an object. */
function countingLoads(resolve: Resolver): Resolver {
  return (source, args, execution, info) => {
    const result = resolve(source, args, execution, info);
    if (!isThenable(result)) return held(execution, result, info);
    execution.countObjects(1, info);
    return result.then((value) => held(execution, value, info));
  };
}

/** A value such as JSON or bytes is decoded anew for each field that shows it. */
function held(execution: ExecutionContext, value: unknown, info: GraphQLResolveInfo): unknown {
  if (typeof value === "string" || typeof value === "object") execution.hold(valueWeight(value), info);
  return value;
}

function countingObjects(resolve: Resolver, isList: boolean): Resolver {
  return (source, args, execution, info) => {
    const weight = weightOf(info);
    // The first object is counted in advance, which also bounds the loads that wait at any one time.
    execution.countObjects(weight.own, info);
    execution.hold(weight.bytes, info);
    if (execution.abandoned) return execution.abandoned;

    const result = resolve(source, args, execution, info);
    if (!isList) return result;
    // Two steps, so that all the lists of one batch are counted before the executor starts on any of them.
    return Promise.resolve(result)
      .then((items) => {
        if (Array.isArray(items)) execution.budget.addItems(items.length, weight);
        execution.checkBudget(info);
        if (Array.isArray(items) && !execution.abandoned) execution.hold(items.length * weight.bytes, info);
        return items;
      })
      .then((items) => afterPause(execution, items, weight));
  };
}

function afterPause(execution: ExecutionContext, items: unknown, weight: Weight): unknown {
  if (execution.abandoned) return execution.abandoned;
  const pause = Array.isArray(items) ? execution.budget.pauseBefore(items.length, weight) : undefined;
  return pause ? pause.then(() => execution.abandoned ?? items) : items;
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";
}
