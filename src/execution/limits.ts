import { RelataError } from "../errors/errors";

export interface Limits {
  /** The request body, after decompression. */
  readonly bodyBytes: number;
  /** The size of a page when neither `first` nor `last` is given. */
  readonly defaultPageSize: number;
  readonly maxPageSize: number;
  /** Fields inside fields. */
  readonly selectionDepth: number;
  /** Input objects and filters inside one another. */
  readonly inputDepth: number;
  /** Fields and fragments in one document, with every fragment written out. */
  readonly selections: number;
  /** Items in one operation, cascades included. */
  readonly items: number;
  /** Objects in one response. */
  readonly responseObjects: number;
  /** The text of one response. */
  readonly responseBytes: number;
  /** Operations in one request. */
  readonly batchSize: number;
  /** What all requests together may hold. Default: by the size of the heap. */
  readonly memoryBytes?: number;
  /** Open subscriptions on one server. */
  readonly subscriptions: number;
  /** The time for one operation, retries included. */
  readonly timeoutMs: number;
}

export const DEFAULT_LIMITS: Limits = {
  bodyBytes: 16 * 1024 * 1024,
  defaultPageSize: 100,
  maxPageSize: 1_000,
  selectionDepth: 32,
  inputDepth: 32,
  selections: 10_000,
  items: 100_000,
  responseObjects: 250_000,
  responseBytes: 96 * 1024 * 1024,
  batchSize: 100,
  subscriptions: 10_000,
  timeoutMs: 30_000,
};

export function limitsOf(config: { readonly limits?: Partial<Limits> }): Limits {
  const given = Object.entries<number | undefined>(config.limits ?? {}).filter(([, n]) => n !== undefined);
  const limits = { ...DEFAULT_LIMITS, ...Object.fromEntries(given) };
  return { ...limits, defaultPageSize: Math.min(limits.defaultPageSize, limits.maxPageSize) };
}

export function limitExceeded(problem: string, remedy: string, option: keyof Limits): RelataError {
  return new RelataError("LIMIT_EXCEEDED", `${problem} ${remedy}, or raise limits.${option}.`);
}

export function selectionTooDeep({ selectionDepth }: Limits): RelataError {
  return limitExceeded(
    `The selection is nested more than ${selectionDepth} levels deep.`,
    "Split the operation",
    "selectionDepth",
  );
}

export function tooManySelections({ selections }: Limits): RelataError {
  return limitExceeded(
    `With its fragments written out, the document has more than ${selections} selections, or repeats them too often.`,
    "Use fewer aliases and fragments",
    "selections",
  );
}

export function inputTooDeep(subject: string, { inputDepth }: Limits): RelataError {
  return limitExceeded(
    `${subject} is nested more than ${inputDepth} levels deep.`,
    "Flatten it",
    "inputDepth",
  );
}

export function tooManyItems(subject: string, { items }: Limits): RelataError {
  return limitExceeded(
    `${subject} holds more input than ${items} items can need.`,
    "Send it in several operations",
    "items",
  );
}

/** What the guards on parsers scale with. Filters and JSON values need room however low `items` is set. */
export function itemAllowance({ items }: Limits): number {
  return Math.max(items, DEFAULT_LIMITS.items);
}
