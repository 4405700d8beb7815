import type { IncomingMessage } from "node:http";
import { badRequest, RequestError } from "../../execution/errors/request-error";
import { inputTooDeep, itemAllowance, type Limits, tooManyItems } from "../../execution/limits";
import type { MemoryShare } from "../../memory/budget";
import { closingQuote, parsedWeight } from "../../memory/weights";
import { parseJson } from "../../sql/values/exact-json";
import { decodeText, EncodingError } from "../decode-text";
import { isJsonType } from "./negotiation";
import { readBytes } from "./read-bytes";

const CHARSET = /;\s*charset\s*=\s*"?([\w.:-]{1,40})/i;
const CONTAINERS_PER_ITEM = 6;
const VALUES_PER_ITEM = 20;

/** Gives a request's JSON, or `undefined` if it has none. */
export async function readBody(
  request: IncomingMessage & { body?: unknown },
  limits: Limits,
  memory: MemoryShare,
): Promise<unknown> {
  const contentType = request.headers["content-type"] ?? "";
  if (request.method !== "POST" || !isJsonType(contentType)) return undefined;
  const isUnread = request.readable && request.socket.readable;
  const body: unknown = isUnread ? await readBytes(request, limits.bodyBytes, memory) : request.body;

  if (body === undefined) {
    throw badRequest(
      "The application has read the request's body, and left none in request.body. Mount Relata before its parser.",
    );
  }
  // Anything but bytes was parsed by the application that mounts this server.
  if (!Buffer.isBuffer(body)) return body;
  request.body = undefined;
  return parseBody(body, CHARSET.exec(contentType)?.[1], limits, memory);
}

export function parseBody(
  bytes: Buffer,
  charset: string | undefined,
  limits: Limits,
  memory: MemoryShare,
): unknown {
  try {
    return parseWithinLimits(decodeText(bytes, charset), limits, memory);
  } catch (error) {
    if (error instanceof EncodingError) {
      throw new RequestError("BAD_REQUEST", `The request body ${error.message}`, 415);
    }
    const { name, message } = error as Error;
    if (name !== "SyntaxError") throw error;
    throw new RequestError("BAD_REQUEST", `The request body is not valid JSON: ${message}.`);
  }
}

export function parseWithinLimits(json: string, limits: Limits, memory: MemoryShare): unknown {
  checkShape(json, limits);
  memory.take(parsedWeight(json));
  return parseJson(json);
}

/** A value can cost two bytes to send and fifty to hold, so values are counted before any is built. */
function checkShape(json: string, limits: Limits): void {
  // The envelope adds two levels, a batch a third, and a list may sit between any two objects.
  const maxDepth = 2 * limits.inputDepth + 4;
  const items = itemAllowance(limits);
  const outerCommas: number[] = [];
  let commas = 0;
  let values = 0;
  let containers = 0;
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '"') {
      at = closingQuote(json, at);
    } else if (character === ",") {
      commas++;
      values++;
      if (commas >= items || values > VALUES_PER_ITEM * items) throw tooManyItems("The request", limits);
    } else if (character === "{" || character === "[") {
      outerCommas.push(commas);
      containers++;
      if (outerCommas.length > maxDepth) throw inputTooDeep("A variable", limits);
      if (containers > CONTAINERS_PER_ITEM * items) throw tooManyItems("The request", limits);
      commas = 0;
    } else if (character === "}" || character === "]") {
      commas = outerCommas.pop() ?? 0;
    }
  }
}
