import type { Documents } from "../../execution/documents/documents";

interface RequestParts {
  readonly method: string;
  /** The URL's, with its question mark. */
  readonly search: string;
  readonly body: unknown;
}

/** Apollo knows no `documentId`, so it is handed the request as if that document had been sent whole. */
export function withListedDocument(documents: Documents, parts: RequestParts): RequestParts {
  if (!documents.policy.operations) return parts;
  if (parts.method === "GET") {
    const parameters = new URLSearchParams(parts.search);
    const query = documents.textOf(Object.fromEntries(parameters));
    if (query === undefined) return parts;
    parameters.set("query", query);
    return { ...parts, search: `?${parameters.toString()}` };
  }
  const { body } = parts;
  if (typeof body !== "object" || body === null) return parts;
  const query = documents.textOf(body);
  return query === undefined ? parts : { ...parts, body: { ...body, query } };
}
