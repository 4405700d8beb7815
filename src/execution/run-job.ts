import { randomUUID } from "node:crypto";
import type { TransactionOptions } from "../api/server";
import type { UnitOfWork } from "../api/unit-of-work";
import { observeJob } from "../telemetry/operations";
import { actorOf, type Caller, withMemory } from "./caller";
import { explainRefusal } from "./errors/format-errors";
import type { Runtime } from "./runtime";
import { write } from "./transaction";

/** A unit of work with no request around it. */
export async function runJob<T>(
  runtime: Runtime,
  work: (uow: UnitOfWork) => T | Promise<T>,
  { claims, actor = actorOf(claims), operationName, context }: TransactionOptions = {},
): Promise<T> {
  const stats = { statements: 0, retries: 0 };
  const caller: Caller = { requestId: randomUUID(), claims, actor, entries: context, stats };
  return observeJob(operationName, caller, () => commitJob(runtime, caller, operationName, work));
}

async function commitJob<T>(
  runtime: Runtime,
  caller: Caller,
  operationName: string | undefined,
  work: (uow: UnitOfWork) => T | Promise<T>,
): Promise<T> {
  try {
    const { result } = await withMemory(runtime.memory, caller, (metered) =>
      write(runtime, metered, { operationName }, async (transaction) => {
        const session = await transaction.openSession();
        const value = await work(session.context.uow);
        await transaction.finish(session);
        return value;
      }),
    );
    return result;
  } catch (error) {
    throw explainRefusal(runtime.model, error);
  }
}
