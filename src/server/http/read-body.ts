import { type Request, raw, type Response } from "express";
import { RequestError } from "../../execution/errors/request-error";
import {
  inputTooDeep,
  itemAllowance,
  limitExceeded,
  type Limits,
  tooManyItems,
} from "../../execution/limits";
import { parseJson } from "../../sql/values/exact-json";
import { decodeText, EncodingError } from "../decode-text";

const JSON_TYPE = /^application\/json\s*(?:;|$)/i;
const CHARSET = /;\s*charset\s*=\s*"?([\w.:-]{1,40})/i;
const CONTAINERS_PER_ITEM = 6;
const VALUES_PER_ITEM = 20;

/** Gives a request's JSON, or `undefined` if it has none. */
export function bodyReader(limits: Limits): (request: Request, response: Response) => Promise<unknown> {
  const readBytes = raw({ type: () => true, limit: limits.bodyBytes });

  return async (request, response) => {
    const contentType = request.headers["content-type"] ?? "";
    if (request.method !== "POST" || !JSON_TYPE.test(contentType)) return undefined;
    const failure = await new Promise<unknown>((resolve) => {
      // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- it is an IncomingMessage, typed as an interface
      readBytes(request, response, resolve);
    });
    if (failure) throw unreadable(failure as Error, limits);

    // Anything but bytes was parsed by the application that mounts this server.
    const body: unknown = request.body;
    if (!Buffer.isBuffer(body)) return body;
    request.body = undefined;
    return parseBody(body, CHARSET.exec(contentType)?.[1], limits);
  };
}

function unreadable({ status, message }: Error & { status?: number }, { bodyBytes }: Limits): RequestError {
  if (status !== 413) {
    return new RequestError(
      "BAD_REQUEST",
      `The request body cannot be read: ${message}.`,
      status === 415 ? 415 : 400,
    );
  }
  const error = limitExceeded(
    `The request body has more than ${bodyBytes} bytes.`,
    "Send less at once",
    "bodyBytes",
  );
  return new RequestError("LIMIT_EXCEEDED", error.message, 413);
}

function parseBody(bytes: Buffer, charset: string | undefined, limits: Limits): unknown {
  try {
    const text = decodeText(bytes, charset);
    checkShape(text, limits);
    return parseJson(text);
  } catch (error) {
    if (error instanceof EncodingError) {
      throw new RequestError("BAD_REQUEST", `The request body ${error.message}`, 415);
    }
    const { name, message } = error as Error;
    if (name !== "SyntaxError") throw error;
    throw new RequestError("BAD_REQUEST", `The request body is not valid JSON: ${message}.`);
  }
}

/** A value can cost two bytes to send and fifty to hold, so values are counted before any is built. */
function checkShape(json: string, limits: Limits): void {
  // The envelope adds two levels, and a list may sit between any two objects.
  const maxDepth = 2 * limits.inputDepth + 3;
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

function closingQuote(json: string, opening: number): number {
  let at = opening + 1;
  while (at < json.length && json[at] !== '"') at += json[at] === "\\" ? 2 : 1;
  return at;
}
