/*
 * Executors are given a copy of the operation whose variables have other types, so that they do not coerce them
 * again. The application's own code must see the operation that the client sent.
 */
import type { GraphQLResolveInfo, OperationDefinitionNode } from "graphql";

const originals = new WeakMap<OperationDefinitionNode, OperationDefinitionNode>();

export function standsFor(copy: OperationDefinitionNode, original: OperationDefinitionNode): void {
  originals.set(copy, original);
}

/** In place, since each call of a resolver has its own `info`, to which plugins may add. */
export function restoreOperation(info: GraphQLResolveInfo): GraphQLResolveInfo {
  const operation = originals.get(info.operation);
  return operation ? Object.assign(info, { operation }) : info;
}
