import { RelataError } from "../errors/errors";
import type { KeyedRequest } from "../history/storage/idempotency";
import { textWeight, valueWeight } from "../memory/weights";
import { stringifyJson } from "../sql/values/exact-json";
import type { MeteredCaller } from "./caller";
import type { OperationRequest } from "./request";
import type { Runtime } from "./runtime";

/** The claims that differ between two tokens of one login: OAuth's and OpenID Connect's, Microsoft's and Clerk's. */
const PER_TOKEN = new Set(
  "exp iat nbf jti auth_time nonce at_hash c_hash s_hash rt_hash uti rh aio fva".split(" "),
);

/** Identifies a mutation that came with an `Idempotency-Key`. */
export function keyedRequestOf(
  { storesKeys }: Runtime,
  { actor, claims = {}, memory }: MeteredCaller,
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
  const values = used.filter((name) => name in variables).map((name) => [name, variables[name]]);
  memory.take(valueWeight(values) + 2 * textWeight([text, values]));
  const lasting = Object.entries(claims).filter(([name]) => !PER_TOKEN.has(name));
  return {
    key,
    actor,
    request: stringifyJson([text, operation.name?.value, sorted(values)]),
    claims: stringifyJson(sorted(Object.fromEntries(lasting))),
  };
}

/**
 * A client that builds its request again may write the keys in another order, and so may a token's issuer.
 * Claims from `auth.authenticate` can also hold what JSON would drop or fail on.
 */
function sorted(value: unknown, holders: readonly object[] = []): unknown {
  if (typeof value === "bigint") return String(value);
  if (typeof value !== "object" || value === null) return value;
  if (holders.includes(value)) return null;
  if (typeof (value as { toJSON?: unknown }).toJSON === "function") return value;
  const path = [...holders, value];
  if (Symbol.iterator in value) return Array.from(value as Iterable<unknown>, (item) => sorted(item, path));
  const entries = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
  return Object.fromEntries(entries.map(([key, item]) => [key, sorted(item, path)]));
}
