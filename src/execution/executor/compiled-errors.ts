/*
 * graphql-jit has an error class of its own, reports every error below a null and not just the first, and keeps
 * only the message of what a scalar throws. Which error it was decides what a client may see of it, so all this
 * is put back as graphql-js has it.
 */
import { type ExecutionResult, GraphQLError, type GraphQLLeafType, locatedError } from "graphql";

/** Passes through graphql-jit in the place of a message. */
class ScalarFailure {
  constructor(readonly thrown: unknown) {}
}

const NOT_A_LIST = /^(Expected Iterable, but did not find one for field )(.*)\.$/;

/** For graphql-jit's `customSerializers`. */
export function serializersOf(types: Iterable<GraphQLLeafType>): Record<string, (value: unknown) => unknown> {
  return Object.fromEntries([...types].map((type) => [type.name, serializerOf(type)]));
}

function serializerOf(type: GraphQLLeafType): (value: unknown) => unknown {
  return (value) => {
    try {
      const serialized: unknown = type.serialize(value);
      if (serialized === null || serialized === undefined) {
        throw new Error(`Expected \`${type.name}.serialize\` to return a value.`);
      }
      // graphql-jit refuses NaN, which JSON writes as null.
      return Number.isNaN(serialized) ? null : serialized;
    } catch (thrown) {
      throw Object.assign(new Error(), { message: new ScalarFailure(thrown) });
    }
  };
}

export function withStandardErrors(result: ExecutionResult): ExecutionResult {
  if (!result.errors) return result;
  const byNull = new Map<string, GraphQLError>();
  for (const compiled of result.errors) {
    const position = nulledPosition(result.data, compiled.path ?? []);
    if (byNull.has(position)) continue;
    const error = locatedError(thrownFor(compiled), undefined, compiled.path);
    byNull.set(position, Object.assign(error, { locations: error.locations ?? compiled.locations }));
  }
  return { errors: [...byNull.values()], data: result.data };
}

function thrownFor({ message, originalError }: GraphQLError): unknown {
  const carried: unknown = message;
  if (carried instanceof ScalarFailure) return carried.thrown;
  if (originalError) return originalError;
  return NOT_A_LIST.test(message)
    ? new GraphQLError(message.replace(NOT_A_LIST, '$1"$2".'))
    : new Error(message);
}

function nulledPosition(data: unknown, path: readonly (string | number)[]): string {
  let depth = 0;
  for (let value = data; value && depth < path.length; depth++) {
    value = (value as Record<string | number, unknown>)[path[depth]];
  }
  return path.slice(0, depth).join(".");
}
