import type { OperationDefinitionNode } from "graphql";
import type { ReadAfter } from "../database/database";
import type { MeteredCaller } from "./caller";
import type { PreparedDocument } from "./documents/prepare-document";
import type { Runtime } from "./runtime";
import type { Variables } from "./variables/coerce-variables";

/** What a transport asks to have run. */
export interface OperationRequest {
  readonly text: string;
  readonly prepared: PreparedDocument;
  /** One of the prepared document's own nodes, by which a frequent operation is recognised and compiled. */
  readonly operation: OperationDefinitionNode;
  /** As the client sent them. */
  readonly variables: Variables;
  readonly idempotencyKey: string | undefined;
  readonly readAfter: ReadAfter | undefined;
}

/** A request that has passed every check that needs no database. */
export interface CheckedOperation {
  readonly runtime: Runtime;
  readonly caller: MeteredCaller;
  readonly request: OperationRequest;
  /** Coerced to their types. */
  readonly variables: Variables;
  /** The event that a subscription is executed for. */
  readonly rootValue?: unknown;
}

export interface OperationResult {
  /** Already JSON: a mutation's result that cannot be written must fail before the commit, not after it. */
  readonly data: string;
  /** The whole response, if it is made once and sent to all who ask. */
  readonly sharedResponse?: Buffer;
  readonly errors?: readonly unknown[];
  readonly extensions?: { readonly revision?: string; readonly readAfter?: string };
}
