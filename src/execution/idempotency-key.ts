import { RelataError } from "../errors/errors";
import type { KeyedRequest } from "../history/storage/idempotency";
import { ExactNumber, stringifyJson } from "../sql/values/exact-json";
import type { Caller } from "./caller";
import type { OperationRequest } from "./request";
import type { Runtime } from "./runtime";

/** Identifies a mutation that came with an `Idempotency-Key`. */
export function keyedRequestOf(
  { storesKeys }: Runtime,
  { actor }: Caller,
  { idempotencyKey: key, text, operation, variables }: OperationRequest,
): KeyedRequest | undefined {
  if (key === undefined) return undefined;
  if (key === "") {
    throw new RelataError("BAD_USER_INPUT", "The Idempotency-Key header is empty. Send a unique value.");
  }
  if (!storesKeys) {
    throw new RelataError(
      "BAD_USER_INPUT",
      'This server cannot keep an Idempotency-Key, because its database role may not use the schema "relata". ' +
        "Leave the header out, or grant the role CREATE on the database.",
    );
  }
  const used = operation.variableDefinitions?.map(({ variable }) => variable.name.value) ?? [];
  const values = used.filter((name) => name in variables).map((name) => [name, sorted(variables[name])]);
  return { key, actor, request: stringifyJson([text, operation.name?.value, values]) };
}

/** A client that builds its request again may write the keys in another order. */
function sorted(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(sorted);
  if (typeof value !== "object" || value === null || value instanceof ExactNumber) return value;
  const entries = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
  return Object.fromEntries(entries.map(([key, item]) => [key, sorted(item)]));
}
