/*
 * Apollo Client's batch link sends a list of operations in one request. Each is answered as if it had come alone,
 * with the request's headers, in a transaction of its own. They run in order, so a batch takes one connection,
 * and none starts once the others have used up the time or the response's size that one operation gets.
 */
import type { MeteredCaller } from "../../execution/caller";
import { badRequest } from "../../execution/errors/request-error";
import { limitExceeded, type Limits } from "../../execution/limits";
import type { Runtime } from "../../execution/runtime";
import { stringWeight } from "../../memory/weights";
import { type Answer, type Answerer, logAnswer, type Question, refusal } from "./answer";

export type BatchAnswer = Pick<Answer, "status" | "headers" | "body">;

export async function answerBatch(
  runtime: Runtime,
  answer: Answerer,
  caller: MeteredCaller,
  questions: readonly Question[],
): Promise<BatchAnswer> {
  checkSize(questions.length, runtime.limits);
  const batchStartedAt = performance.now();
  const headers = new Map<string, string>();
  let texts = "";
  let written: string | undefined;

  for (const question of questions) {
    const startedAt = performance.now();
    const member = { ...caller, stats: { statements: 0, retries: 0 }, memory: runtime.memory.open() };
    let answered: Answer;
    try {
      runtime.inFlight.admit();
      caller.signal?.throwIfAborted();
      checkSpent(startedAt - batchStartedAt, texts.length, runtime.limits);
      answered = await answer(member, { ...question, readAfter: written ?? question.readAfter });
    } catch (error) {
      answered = refusal(runtime, caller.requestId, error);
    } finally {
      member.memory.close();
    }
    logAnswer(runtime, member, answered, startedAt);

    const text = answered.body.toString();
    caller.memory.keepOnly(caller.memory.held + stringWeight(text));
    texts += `${texts && ","}${text}`;
    written = answered.readAfter ?? written;
    for (const [name, value] of answered.headers ?? []) headers.set(name, value);
  }
  // What one operation's answer allows caches to do need not hold for the others.
  headers.delete("cache-control");
  // Under any other status, a client would fail the operations that worked as well.
  return { status: 200, headers, body: `[${texts}]\n` };
}

function checkSize(size: number, { batchSize }: Limits): void {
  if (size === 0) throw badRequest("The batch has no operations.");
  if (size <= batchSize) return;
  throw limitExceeded(`The batch has more than ${batchSize} operations.`, "Send fewer at once", "batchSize");
}

function checkSpent(ms: number, bytes: number, { timeoutMs, responseBytes }: Limits): void {
  const outcome = "so this one was not run.";
  if (ms >= timeoutMs) {
    const problem = `The batch's earlier operations took ${timeoutMs} ms or more, ${outcome}`;
    throw limitExceeded(problem, "Send it again", "timeoutMs");
  }
  if (bytes >= responseBytes) {
    const problem = `The batch's earlier responses have ${responseBytes} bytes or more, ${outcome}`;
    throw limitExceeded(problem, "Send it again", "responseBytes");
  }
}
