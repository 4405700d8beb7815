import { randomUUID } from "node:crypto";
import { type FormattedExecutionResult, print } from "graphql";
import type { ExecuteOptions } from "../../api/server";
import { actorOf } from "../../execution/caller";
import { badRequest } from "../../execution/errors/request-error";
import type { MemoryShare } from "../../memory/budget";
import { WEIGHTS } from "../../memory/weights";
import { parseJson, stringifyJson } from "../../sql/values/exact-json";
import { admittedClaims } from "../auth/authentication";
import { parseWithinLimits } from "../http/read-body";
import type { ServerRuntime } from "../start-runtime";
import { type Answer, logAnswer, type Pipeline, refusal } from "./answer";

/** `server.execute`: what a client with these claims would be answered over HTTP. */
export async function execute<Data>(
  runtime: ServerRuntime,
  { answer, reportRefusal }: Pipeline,
  options: ExecuteOptions,
): Promise<FormattedExecutionResult<Data>> {
  const startedAt = performance.now();
  const memory = runtime.memory.open();
  const call = { requestId: randomUUID(), stats: { statements: 0, retries: 0 }, memory };

  async function run(): Promise<Answer> {
    runtime.inFlight.admit();
    memory.take(WEIGHTS.request);
    const { context: entries, idempotencyKey, readAfter } = options;
    const claims = admittedClaims(runtime.config.auth, options.claims);
    const parameters = parametersOf(runtime, options, memory);
    return answer(
      { ...call, claims, actor: actorOf(claims), entries },
      { parameters, idempotencyKey, readAfter },
    );
  }

  try {
    const answered = await run().catch(async (error: unknown) => {
      await reportRefusal?.(error);
      return refusal(runtime, call.requestId, error);
    });
    logAnswer(runtime, call, answered, startedAt);
    return parseJson(answered.body.toString()) as FormattedExecutionResult<Data>;
  } finally {
    memory.close();
  }
}

/** They pass through JSON, so that a `Date` or an `undefined` means what it does from a client. */
function parametersOf(
  { limits }: ServerRuntime,
  { query, documentId, operationName, variables }: ExecuteOptions,
  memory: MemoryShare,
): unknown {
  let json: string;
  try {
    const text = typeof query === "object" ? print(query) : query;
    json = stringifyJson({ query: text, documentId, operationName, variables });
  } catch (error) {
    throw badRequest(`The query and its variables cannot be written as JSON: ${(error as Error).message}.`);
  }
  return parseWithinLimits(json, limits, memory);
}
