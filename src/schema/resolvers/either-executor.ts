import { getNullableType, type GraphQLFieldResolver, type GraphQLOutputType, isListType } from "graphql";
import { restoreOperation } from "./operation-as-sent";

type Resolver = GraphQLFieldResolver<unknown, unknown>;

/** The application's own resolver, made to see and give the same whichever executor calls it. */
export function forEitherExecutor(resolve: Resolver, type: GraphQLOutputType): Resolver {
  const call = withOperationAsSent(resolve);
  if (!isListType(getNullableType(type))) return call;
  return (source, args, context, info) => withErrorsAsItems(call(source, args, context, info));
}

export function withOperationAsSent(resolve: Resolver): Resolver {
  return (source, args, context, info) => resolve(source, args, context, restoreOperation(info));
}

/** graphql-jit adds an item to a list for each that is rejected. An item that is an error fails in its own place. */
function withErrorsAsItems(list: unknown): unknown {
  if (list instanceof Promise) return list.then(withErrorsAsItems);
  if (!Array.isArray(list) || !list.some((item) => item instanceof Promise || Array.isArray(item))) {
    return list;
  }
  return list.map((item: unknown) =>
    item instanceof Promise ? item.then(withErrorsAsItems, asError) : withErrorsAsItems(item),
  );
}

function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error("An item of a list was rejected.", { cause: thrown });
}
