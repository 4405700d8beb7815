import type { GraphQLFormattedError } from "graphql";
import { stringifyJson } from "../sql/values/exact-json";
import { formatErrors } from "./errors/format-errors";
import type { OperationResult } from "./request";
import type { Runtime } from "./runtime";

interface ResponseParts {
  readonly errors?: readonly GraphQLFormattedError[];
  /** JSON already. */
  readonly data?: string;
  readonly extensions?: object;
}

/** A whole GraphQL response. */
export function resultJson(
  { model, log }: Runtime,
  requestId: string,
  { data, errors, extensions }: OperationResult,
): string {
  return objectText({ errors: errors && formatErrors({ model, log, requestId }, errors), data, extensions });
}

/** A whole GraphQL response, as the body of an HTTP response. */
export function responseText(parts: ResponseParts): string {
  return `${objectText(parts)}\n`;
}

function objectText({ errors, data, extensions }: ResponseParts): string {
  // Added up, since `join` would copy a large text once more.
  let text = errors?.length ? `"errors":${stringifyJson(errors)}` : "";
  if (data !== undefined) text += `${text && ","}"data":${data}`;
  if (extensions) text += `${text && ","}"extensions":${stringifyJson(extensions)}`;
  return `{${text}}`;
}
