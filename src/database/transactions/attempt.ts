import { LostRace } from "../../errors/errors";
import type { Connection } from "../connection";
import type { Deadline } from "../deadline";
import { outage, outcomeUnknown } from "../failures";
import { StatementError } from "../statement-error";
import type { Transaction } from "./transaction";
import { GRACE_MS, succeedsWithin } from "../waiting";

export type TransactionWork<T> = (connection: Connection) => Promise<T>;

/** How an attempt ends once its work has returned. Gives a token for reading its writes, if there is one. */
export type Ending = (transaction: Transaction, deadline: Deadline) => Promise<string | undefined>;

export type Outcome<T> =
  | { readonly kind: "done"; readonly result: T; readonly token?: string }
  /** Nothing was stored, and the work may run again. */
  | { readonly kind: "lost race" | "stale connection"; readonly cause: unknown };

/** Runs `work` once. However that goes, the transaction ends and its connection is given back. */
export async function attempt<T>(
  transaction: Transaction,
  deadline: Deadline,
  work: TransactionWork<T>,
  ending: Ending,
): Promise<Outcome<T>> {
  try {
    const result = await deadline.race(work(transaction));
    deadline.check();
    return { kind: "done", result, token: await ending(transaction, deadline) };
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
    transaction.abandon();
    throw deadline.error;
  }
  // An error in answer to COMMIT proves nothing by itself: the server may be going down, with the commit stored.
  const confirmed = await transaction.rollBack();
  if (transaction.commitSent && !confirmed) throw outcomeUnknown(error);
  deadline.check();

  // The transaction's own record decides, because `work` may have wrapped the error or reported another.
  const { failure, line } = transaction;
  if (failure && line.lost) {
    if (!transaction.wasAnswered) return { kind: "stale connection", cause: line.lost };
    throw outage(line.lost);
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
  await deadline.race(transaction.rehearseCommit());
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
      return outlast(transaction, commit);
    }
  };
}

/** A COMMIT cannot be called back, and only its answer tells what happened: wait, then cancel, then hang up. */
async function outlast<T>(transaction: Transaction, commit: Promise<T>): Promise<T> {
  const settled = Promise.allSettled([commit]);
  if (!(await succeedsWithin(GRACE_MS, settled))) {
    void transaction.line.cancel();
    if (!(await succeedsWithin(GRACE_MS, settled))) transaction.line.cut();
  }
  return commit;
}
