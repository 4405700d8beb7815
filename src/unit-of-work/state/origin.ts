import type { Cause, Operation } from "../../api/hooks";
import type { Relation } from "../../model/model";
import { hooksTooDeep } from "./refusals";

/** On whose authority, and for what reason, something is done: by a resolver, or by one call of a hook. */
export interface Origin {
  /** Access rules bind the caller; hooks and cleanup act for the server. */
  readonly byCaller: boolean;
  /** The edit that the hook runs for. */
  readonly cause?: Cause;
  /** How many hooks deep it is. */
  readonly depth: number;
  /** Why it may not edit, if so. */
  readonly readOnly?: string;
}

const MAX_HOOK_DEPTH = 32;

export function causeIn(origin: Origin, operation: Operation, relation?: Relation, tag?: unknown): Cause {
  return {
    operation,
    ...(relation && { relation: relation.label }),
    ...(tag !== undefined && { tag }),
    ...(origin.cause && { parent: origin.cause }),
  };
}

export function checkHookDepth(origin: Origin, cause: Cause): void {
  if (origin.depth > MAX_HOOK_DEPTH) throw hooksTooDeep(cause, MAX_HOOK_DEPTH);
}
