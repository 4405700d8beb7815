import type { IncomingMessage } from "node:http";
import { badRequest, RequestError } from "../../execution/errors/request-error";
import type { OperationRequest } from "../../execution/request";
import { parseJson } from "../../sql/values/exact-json";
import { isJsonType } from "./negotiation";

const TEXTS = ["query", "documentId", "operationName"];
const OBJECTS = ["variables", "extensions"];

/** The parameters in a GET request's URL, as a POST's body would have them. */
export function parametersOfGet({ url = "", headers }: IncomingMessage): Record<string, unknown> {
  // Some browsers send certain types to other sites without asking first.
  if (headers["content-type"] !== undefined && !isJsonType(headers["content-type"])) {
    throw new RequestError(
      "BAD_REQUEST",
      "A GET request may have no Content-Type but application/json.",
      415,
    );
  }
  const search = new URLSearchParams(searchOf(url));
  const parameters: Record<string, unknown> = {};
  for (const name of TEXTS) parameters[name] = onlyValue(search, name);
  for (const name of OBJECTS) parameters[name] = jsonValue(search, name);
  return parameters;
}

export function operationHeaders({
  headers,
}: IncomingMessage): Pick<OperationRequest, "idempotencyKey" | "readAfter"> {
  return {
    idempotencyKey: headers["idempotency-key"]?.toString(),
    readAfter: headers["relata-read-after"]?.toString(),
  };
}

/** With its question mark. */
export function searchOf(url: string): string {
  return url.includes("?") ? url.slice(url.indexOf("?")) : "";
}

function onlyValue(search: URLSearchParams, name: string): string | undefined {
  const values = search.getAll(name);
  if (values.length > 1) throw badRequest(`The parameter "${name}" is given more than once.`);
  return values.at(0);
}

function jsonValue(search: URLSearchParams, name: string): unknown {
  const text = onlyValue(search, name);
  try {
    return text ? parseJson(text) : undefined;
  } catch {
    throw badRequest(`The parameter "${name}" is not valid JSON.`);
  }
}
