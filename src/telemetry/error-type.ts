/** What errors of several classes have, and an error from another realm too. */
interface ErrorShape {
  readonly name?: unknown;
  readonly code?: unknown;
  readonly extensions?: { readonly code?: unknown };
  readonly cause?: { readonly code?: unknown };
  readonly originalError?: unknown;
  readonly errors?: unknown;
}

const CODE = /^[A-Z\d_]{2,64}$/;
const CLASS_NAME = /^\w{1,64}$/;
const MAX_WRAPPERS = 4;

/** For `error.type`: an error's code, such as `VETOED` or a SQLSTATE, or else the name of its class. */
export function errorType(error: unknown, wrappers = 0): string {
  const { name, code, extensions, cause, originalError, errors } = (error ?? {}) as ErrorShape;
  const known = [extensions?.code, code, cause?.code].find((each) => matches(CODE, each));
  if (known) return known;
  const inner: unknown = originalError ?? (Array.isArray(errors) ? errors[0] : undefined);
  if (inner && wrappers < MAX_WRAPPERS) return errorType(inner, wrappers + 1);
  return matches(CLASS_NAME, name) ? name : "_OTHER";
}

function matches(pattern: RegExp, value: unknown): value is string {
  return typeof value === "string" && pattern.test(value);
}
