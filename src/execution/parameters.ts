import { getOperationAST } from "graphql";
import type { MemoryShare } from "../memory/budget";
import type { Documents, DocumentSource } from "./documents/documents";
import { badRequest, unresolvedOperation } from "./errors/request-error";
import type { OperationRequest } from "./request";
import type { Variables } from "./variables/coerce-variables";

type JsonObject = Readonly<Record<string, unknown>>;

/** What a client sends to ask for one operation, on any transport. */
export interface OperationParameters extends DocumentSource {
  readonly operationName: string | undefined;
  readonly variables: Variables;
  readonly extensions: JsonObject | undefined;
}

/** The operation that a client's JSON asks for. */
export function operationRequestOf(
  documents: Documents,
  json: unknown,
  memory: MemoryShare,
): OperationRequest {
  const parameters = checkParameters(json);
  return preparedRequestOf(documents, parameters, documents.textOf(parameters), memory);
}

export function preparedRequestOf(
  documents: Documents,
  parameters: OperationParameters,
  text: string,
  memory: MemoryShare,
): OperationRequest {
  const prepared = documents.prepare(text, memory);
  documents.persist(parameters);
  const operation = getOperationAST(prepared.document, parameters.operationName);
  if (!operation) throw unresolvedOperation(parameters.operationName);
  const { variables } = parameters;
  return { text, prepared, operation, variables, idempotencyKey: undefined, readAfter: undefined };
}

export function checkParameters(json: unknown): OperationParameters {
  if (!isObject(json)) throw badRequest("The request must be a JSON object, sent as application/json.");
  const extensions = optionalObject(json.extensions, "extensions");
  return {
    query: optionalText(json.query, "query"),
    // Clients of graphql-ws and graphql-sse have no place for it but `extensions`.
    documentId: json.documentId ?? extensions?.documentId,
    hash: persistedHashOf(extensions),
    operationName: optionalText(json.operationName, "operationName"),
    variables: optionalObject(json.variables, "variables") ?? {},
    extensions,
  };
}

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function persistedHashOf(extensions: JsonObject | undefined): string | undefined {
  const persisted = optionalObject(extensions?.persistedQuery, "extensions.persistedQuery");
  if (!persisted) return undefined;
  if (persisted.version === 1 && typeof persisted.sha256Hash === "string") return persisted.sha256Hash;
  throw badRequest("extensions.persistedQuery needs version 1, and a sha256Hash.");
}

function optionalText(value: unknown, name: string): string | undefined {
  if (value === undefined || value === null || value === "") return undefined;
  if (typeof value !== "string") throw badRequest(`${name} must be a string.`);
  return value;
}

function optionalObject(value: unknown, name: string): JsonObject | undefined {
  if (value === undefined || value === null) return undefined;
  if (!isObject(value)) throw badRequest(`${name} must be an object.`);
  return value;
}
