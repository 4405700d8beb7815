import { type ServerResponse, STATUS_CODES } from "node:http";
import type { Logger } from "pino";
import { loggable } from "../../execution/errors/loggable";

export const NOT_FOUND = "Not found. The GraphQL endpoint is /graphql.\n";

/** Called for a request that a handler does not answer, or with the error that kept it from answering. */
export type Next = (error?: unknown) => void;

export function reply(response: ServerResponse, status: number, type: string, text: string): void {
  response.statusCode = status;
  response.setHeader("content-type", `${type}; charset=utf-8`);
  response.setHeader("content-length", Buffer.byteLength(text));
  response.end(text);
}

/** Stands in for the rest of an application, where there is none. */
export function lastResort(log: Logger, response: ServerResponse): Next {
  return (error) => {
    if (!error) return reply(response, 404, "text/plain", NOT_FOUND);
    const status = (error as { status?: number }).status ?? 500;
    if (status >= 500) log.error({ error: loggable(error) }, "internal error");
    if (response.headersSent) response.destroy();
    else reply(response, status, "text/plain", STATUS_CODES[status] ?? "");
  };
}
