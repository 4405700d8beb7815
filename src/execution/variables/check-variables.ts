import type { GraphQLSchema, OperationDefinitionNode } from "graphql";
import type { MemoryShare } from "../../memory/budget";
import { valueWeight } from "../../memory/weights";
import { valueSize } from "../documents/input-size";
import type { OperationMeasures } from "../documents/measure-document";
import { placeVariableErrors } from "../errors/input-fields";
import { RequestError } from "../errors/request-error";
import { limitExceeded, type Limits } from "../limits";
import { coerceVariables, type Variables } from "./coerce-variables";

/** Each error's message prints the value that it is about, so large variables get one error only. */
const MAX_BYTES_FOR_MANY_ERRORS = 100_000;

/** Applies the limits to variables, and then coerces them, which recurses. */
export function checkVariables(
  schema: GraphQLSchema,
  operation: OperationDefinitionNode,
  measures: OperationMeasures,
  variables: Variables,
  limits: Limits,
  memory: MemoryShare,
): Variables {
  let bytes = measures.argumentBytes;
  let weight = 0;
  for (const [name, uses] of measures.variableUses) {
    bytes += uses * valueSize({ subject: `Variable "$${name}"`, limits }, variables[name]);
    // Coercing makes a copy, and so does each further use.
    weight += uses * valueWeight(variables[name]);
  }
  if (bytes > limits.bodyBytes) {
    throw limitExceeded(
      `With variables and fragments written out, the arguments take more than ${limits.bodyBytes} bytes.`,
      "Repeat large values less often",
      "bodyBytes",
    );
  }

  // The executor would notice only as the field runs, and report it once for every row.
  for (const name of measures.neverNull) {
    if (variables[name] !== null) continue;
    throw new RequestError(
      "BAD_USER_INPUT",
      `Variable "$${name}" is null, but is used where a value is required.`,
    );
  }

  memory.take(weight);
  const maxErrors = bytes > MAX_BYTES_FOR_MANY_ERRORS ? 1 : 50;
  const result = coerceVariables(schema, operation, variables, maxErrors);
  if (!result.errors) return result.coerced;
  placeVariableErrors(schema, variables, result.errors);
  throw new RequestError("BAD_USER_INPUT", result.errors);
}
