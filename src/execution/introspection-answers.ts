/*
 * Every tool asks for the whole schema, again and again, and for a thousand tables the answer is tens of megabytes
 * that take seconds to make. It is the same for every caller, so it is made once. Tools word the question
 * differently, so a few answers are kept, as bytes, which lie outside the heap.
 */
import type { GraphQLSchema } from "graphql";
import { LRUCache } from "lru-cache";
import { entryOf } from "../model/maps";
import type { Limits } from "./limits";
import type { OperationRequest, OperationResult } from "./request";
import { responseText } from "./result-json";
import type { Runtime } from "./runtime";

const MAX_ANSWERS = 8;
const MAX_QUESTION_LENGTH = 20_000;
/** Shorter answers are quickly made, and must not push the others out. Any whole schema's is longer. */
const MIN_ANSWER_LENGTH = 16_384;
const [BEFORE_DATA, AFTER_DATA] = responseText({ data: "\0" }).split("\0");

const answersBySchema = new WeakMap<GraphQLSchema, IntrospectionAnswers>();

export function introspectionAnswersOf({ schema, limits }: Runtime): IntrospectionAnswers {
  return entryOf(answersBySchema, schema, () => new IntrospectionAnswers(limits));
}

class IntrospectionAnswers {
  private readonly answers: LRUCache<string, Buffer>;

  constructor({ responseBytes }: Limits) {
    this.answers = new LRUCache({
      max: MAX_ANSWERS,
      maxSize: responseBytes,
      sizeCalculation: (bytes) => bytes.length,
    });
  }

  find(request: OperationRequest): OperationResult | undefined {
    const key = keyOf(request);
    const bytes = key === undefined ? undefined : this.answers.get(key);
    return bytes && resultIn(bytes);
  }

  /** Gives the result to send, which for one that is kept is the one that later callers get. */
  keep(request: OperationRequest, result: OperationResult): OperationResult {
    const key = keyOf(request);
    if (key === undefined || result.errors || result.data.length < MIN_ANSWER_LENGTH) return result;
    this.answers.set(key, Buffer.from(responseText({ data: result.data })));
    return this.find(request) ?? result;
  }
}

function keyOf({ text, operation }: OperationRequest): string | undefined {
  if (operation.variableDefinitions?.length || text.length > MAX_QUESTION_LENGTH) return undefined;
  return `${operation.name?.value ?? ""} ${text}`;
}

function resultIn(sharedResponse: Buffer): OperationResult {
  return {
    sharedResponse,
    get data() {
      return sharedResponse.toString("utf8", BEFORE_DATA.length, sharedResponse.length - AFTER_DATA.length);
    },
  };
}
