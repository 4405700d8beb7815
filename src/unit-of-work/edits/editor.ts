import type { Cause, Operation } from "../../api/hooks";
import type { Relation } from "../../model/model";
import type { Turn } from "./edit-queue";

/** Who is using the unit of work: a resolver, or one call of a hook. */
export interface Scope {
  /** Access rules bind the caller; hooks and cleanup act for the server. */
  readonly byCaller: boolean;
  /** The edit that the hook runs for. */
  readonly cause?: Cause;
  readonly depth: number;
  /** Why it may not edit, if so. */
  readonly readOnly?: string;
  readonly turn: Turn;
}

export function causeIn(scope: Scope, operation: Operation, relation?: Relation, tag?: unknown): Cause {
  return {
    operation,
    ...(relation && { relation: relation.label }),
    ...(tag !== undefined && { tag }),
    ...(scope.cause && { parent: scope.cause }),
  };
}
