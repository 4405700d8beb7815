import { getOperationAST } from "graphql";
import type { Documents } from "../../execution/documents/documents";
import { RequestError, unresolvedOperation } from "../../execution/errors/request-error";
import type { OperationRequest } from "../../execution/request";
import type { MemoryShare } from "../../memory/budget";
import { parseJson } from "../../sql/values/exact-json";

type Parameters = Readonly<Record<string, unknown>>;

/** The operation that a message of graphql-ws or a request of graphql-sse asks for. */
export function operationRequestOf(
  documents: Documents,
  parameters: unknown,
  memory: MemoryShare,
): OperationRequest {
  if (!isObject(parameters)) throw badRequest("The request must be a JSON object, sent as application/json.");
  const { query, operationName = null, variables = null, extensions } = parameters;
  // Clients of these protocols have no place for it but `extensions`.
  const documentId = parameters.documentId ?? (isObject(extensions) ? extensions.documentId : undefined);
  const text = documents.textOf({ query, documentId }) ?? query;
  if (typeof text !== "string" || text === "") throw badRequest("The request needs a query, as a string.");
  if (operationName !== null && typeof operationName !== "string") {
    throw badRequest("operationName must be a string.");
  }
  if (variables !== null && !isObject(variables)) throw badRequest("variables must be an object.");

  const prepared = documents.prepare(text, memory);
  const operation = getOperationAST(prepared.document, operationName || undefined);
  if (!operation) throw unresolvedOperation(operationName);
  return {
    text,
    prepared,
    operation,
    variables: variables ?? {},
    idempotencyKey: undefined,
    readAfter: undefined,
  };
}

/** The parameters of a GET request, as a POST's body would have them. */
export function parametersInUrl(url: string): Parameters {
  const parameters = Object.fromEntries(
    new URLSearchParams(url.includes("?") ? url.slice(url.indexOf("?")) : ""),
  );
  const jsonOf = (name: string): unknown => {
    try {
      return parameters[name] ? parseJson(parameters[name]) : undefined;
    } catch {
      throw badRequest(`The parameter "${name}" is not valid JSON.`);
    }
  };
  return { ...parameters, variables: jsonOf("variables"), extensions: jsonOf("extensions") };
}

export function isObject(value: unknown): value is Parameters {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function badRequest(problem: string): RequestError {
  return new RequestError("BAD_REQUEST", problem);
}
