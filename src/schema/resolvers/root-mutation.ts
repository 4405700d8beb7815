/*
 * A mutation's resolver only edits the unit of work, but its payload is read from the database. So between
 * the two, every root mutation field, generated or the user's own, has its edits written.
 */
import type { GraphQLResolveInfo } from "graphql";
import { collectFields } from "graphql/execution/collectFields";
import type { ExecutionContext } from "../context/execution-context";
import type { Resolve } from "../definitions";
import { showsFormerValues } from "./former-values";

export function asRootMutation(resolve: Resolve): Resolve {
  return async (source, args, execution, info) => {
    execution.forgetHistory();
    const { state } = execution.session.work;
    state.showsFormerValues = showsFormerValues(info);
    state.isLastField = isLastField(execution, info);
    const result = await resolve(source, args, execution, info);
    if (execution.abandoned) return execution.abandoned;
    await execution.session.endField(state.isLastField);
    execution.forgetHistory();
    return result;
  };
}

function isLastField(execution: ExecutionContext, info: GraphQLResolveInfo): boolean {
  execution.lastFieldKey ??= lastFieldKey(info);
  return info.path.key === execution.lastFieldKey;
}

/** Not counting `__typename`, which has no resolver. */
function lastFieldKey(info: GraphQLResolveInfo): string | undefined {
  const { schema, fragments, variableValues, parentType, operation } = info;
  const nodesByKey = collectFields(schema, fragments, variableValues, parentType, operation.selectionSet);
  const last = [...nodesByKey].findLast(([, nodes]) => nodes[0].name.value !== "__typename");
  return last?.[0];
}
