/*
 * A mutation commits only if all of it worked, down to the text of its response. With an `Idempotency-Key`,
 * that response is stored in the same transaction, and a repeat of the request gets it without running again.
 */
import { handled } from "../database/waiting";
import { showsWithheld } from "../history/erase/traces";
import {
  type KeyedRequest,
  reserveKey,
  storeResponse,
  withholdResponse,
} from "../history/storage/idempotency";
import { stringWeight } from "../memory/weights";
import { isDryRun } from "../schema/dry-run";
import type { Session } from "../unit-of-work/session";
import { executeOperation } from "./executor/execute";
import { keyedRequestOf } from "./idempotency-key";
import type { CheckedOperation, OperationResult } from "./request";
import { responseJson } from "./response-json";
import { write, type WriteTransaction } from "./transaction";

/** Carries a failed mutation's errors out through the rollback. */
export class MutationFailed extends Error {
  constructor(readonly errors: readonly unknown[]) {
    super("The mutation failed.");
  }
}

/** A mutation that has run, and may be waiting for its revision's number, which comes with the commit. */
interface Applied {
  readonly revision: Promise<string | undefined> | string | undefined;
  /** The response's data, in which a `_revision` may be this operation's own. */
  readonly dataWith: (revision: string | undefined) => string;
}

interface NewlyApplied extends Applied {
  readonly session: Session;
}

export async function runMutation(checked: CheckedOperation): Promise<OperationResult> {
  const { runtime, caller, request } = checked;
  const operationName = request.operation.name?.value;
  const dryRun = isDryRun(request.operation);
  const keyed = dryRun ? undefined : keyedRequestOf(runtime, caller, request);

  const { result, readAfter } = await write(runtime, caller, { operationName, dryRun }, (transaction) =>
    keyed ? applyOrReplay(checked, transaction, keyed) : apply(checked, transaction),
  );

  const revision = await result.revision;
  const data = result.dataWith(revision);
  if (revision === undefined && readAfter === undefined) return { data };
  return { data, extensions: { revision, readAfter } };
}

async function apply(checked: CheckedOperation, transaction: WriteTransaction): Promise<NewlyApplied> {
  const { history, limits } = checked.runtime;
  const session = await transaction.openSession();
  const { data, errors } = await executeOperation(checked, session);
  if (errors?.length) throw new MutationFailed(errors);

  const json = responseJson(data, limits, checked.caller.memory);
  const { revision } = await transaction.finish(session);
  return {
    session,
    revision,
    dataWith: (number) => history?.fillInRevision(transaction.connection, json, number) ?? json,
  };
}

async function applyOrReplay(
  checked: CheckedOperation,
  transaction: WriteTransaction,
  keyed: KeyedRequest,
): Promise<Applied> {
  const stored = await reserveKey(transaction.connection, keyed);
  if (stored !== undefined) {
    checked.caller.memory.take(stringWeight(stored.data));
    return { revision: stored.revision, dataWith: () => stored.data };
  }

  const applied = await apply(checked, transaction);
  const revision = await applied.revision;
  const data = applied.dataWith(revision);
  const { connection } = transaction;
  const storing = showsWithheld(applied.session, checked.request.text, data)
    ? withholdResponse(connection, keyed)
    : storeResponse(connection, keyed, { data, revision });
  // It travels with the COMMIT, and its failure is reported from there.
  void handled(storing);
  return { revision, dataWith: () => data };
}
