/*
 * An attempt is one try of an operation's transaction. When it fails, the caller must learn which of three
 * things is true: nothing was stored and another attempt may succeed, nothing was stored and the error stands,
 * or the connection broke during the COMMIT and nobody knows.
 */
import { LostRace } from "../../errors/errors";
import type { Connection } from "../connection";
import type { Deadline } from "../deadline";
import { outage, outcomeUnknown } from "../failures";
import { StatementError } from "../statement-error";
import { GRACE_MS, succeedsWithin } from "../waiting";
import type { Transaction } from "./transaction";

export type TransactionWork<T> = (connection: Connection) => Promise<T>;

/** How an attempt ends once its work has returned. Gives the position in the log after its commit, if asked to. */
export type Ending = (transaction: Transaction, deadline: Deadline) => Promise<string | undefined>;

export interface Completed<T> {
  readonly result: T;
  /** Where there are replicas: what a later read must give, to be sure of seeing this write. */
  readonly readAfter?: string;
}

export type Outcome<T> =
  | ({ readonly kind: "done" } & Completed<T>)
  /** Nothing was stored, and the work may run again. */
  | { readonly kind: "lost race" | "stale connection"; readonly cause: unknown };

/** Runs `work` once. However that goes, the transaction ends and its connection is given back. */
export async function runAttempt<T>(
  transaction: Transaction,
  deadline: Deadline,
  work: TransactionWork<T>,
  ending: Ending,
): Promise<Outcome<T>> {
  try {
    const result = await deadline.race(work(transaction));
    deadline.check();
    return { kind: "done", result, readAfter: await ending(transaction, deadline) };
  } catch (error) {
    return recover(transaction, deadline, error);
  }
}

async function recover(
  transaction: Transaction,
  deadline: Deadline,
  error: unknown,
): Promise<Outcome<never>> {
  if (deadline.error && !transaction.commitSent) {
    // Until its statements are answered, the connection keeps their rows alive, and all that waits for them.
    if (transaction.client.isBusy) transaction.memory.holdUntil(transaction.client.run("ROLLBACK"));
    transaction.abandon();
    throw deadline.error;
  }
  // An error in answer to COMMIT proves nothing by itself: the server may be going down, with the commit stored.
  const confirmed = await transaction.rollBack();
  if (transaction.commitSent && !confirmed) throw outcomeUnknown(error);
  deadline.check();

  // The transaction's own record decides, because `work` may have wrapped the error or reported another.
  const { failure, client } = transaction;
  if (failure && client.lost) {
    if (!transaction.wasAnswered) return { kind: "stale connection", cause: client.lost };
    throw outage(client.lost);
  }
  if (transaction.isWorthRetrying) return { kind: "lost race", cause: failure };
  if (error instanceof LostRace) return { kind: "lost race", cause: error };
  throw error;
}

/** A read has its answer already, so it does not wait for its transaction to end. */
export const endRead: Ending = (transaction) => {
  const { failure } = transaction;
  // A query may answer with errors beside its data, so a plain refusal is for the work to report.
  if (failure && (transaction.isWorthRetrying || !(failure instanceof StatementError))) throw failure;
  void transaction.rollBack();
  return Promise.resolve(undefined);
};

export const endDryRun: Ending = async (transaction, deadline) => {
  await deadline.race(transaction.checkDeferred());
  await transaction.rollBack();
  return undefined;
};

export function endWithCommit(positionQuery?: string): Ending {
  return async (transaction, deadline) => {
    const commit = transaction.commit(positionQuery);
    try {
      return await deadline.race(commit);
    } catch (error) {
      if (error !== deadline.error) throw error;
      return awaitLateCommit(transaction, commit);
    }
  };
}

/** A COMMIT cannot be called back, and only its answer tells what happened: wait, then cancel, then hang up. */
async function awaitLateCommit<T>(transaction: Transaction, commit: Promise<T>): Promise<T> {
  const settled = Promise.allSettled([commit]);
  if (!(await succeedsWithin(GRACE_MS, settled))) {
    void transaction.client.cancel();
    if (!(await succeedsWithin(GRACE_MS, settled))) transaction.client.disconnect();
  }
  return commit;
}
