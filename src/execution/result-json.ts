import { stringifyJson } from "../sql/values/exact-json";
import { formatErrors } from "./errors/format-errors";
import type { OperationResult } from "./request";
import type { Runtime } from "./runtime";

/** A whole GraphQL response, for a transport that does not go through Apollo. */
export function resultJson(
  { model, log }: Runtime,
  requestId: string,
  { data, errors = [], extensions }: OperationResult,
): string {
  const members = [
    errors.length > 0 && `"errors":${stringifyJson(formatErrors({ model, log, requestId }, errors))}`,
    `"data":${data}`,
    extensions && `"extensions":${stringifyJson(extensions)}`,
  ];
  return `{${members.filter(Boolean).join()}}`;
}
