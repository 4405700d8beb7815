import { RelataError } from "../errors/errors";
import type { PageArguments } from "./reader";

export interface PageLimits {
  readonly defaultPageSize: number;
  readonly maxPageSize: number;
}

/** Which of the rows between the cursors make the page. */
export interface PageWindow {
  readonly size: number;
  /** They are taken from the end. */
  readonly backward: boolean;
  /** With both `first` and `last`: only this many are kept, from the end of the first `size`. */
  readonly tail?: number;
}

/** `subject` names the connection in an error. */
export function pageWindow(args: PageArguments, limits: PageLimits, subject = "a connection"): PageWindow {
  const first = checkedSize(args.first, `"first" of ${subject}`, limits);
  const last = checkedSize(args.last, `"last" of ${subject}`, limits);
  if (first !== undefined) return { size: first, backward: false, tail: last };
  if (last !== undefined) return { size: last, backward: true };
  const backward = typeof args.before === "string" && typeof args.after !== "string";
  return { size: Math.min(limits.defaultPageSize, limits.maxPageSize), backward };
}

function checkedSize(size: number | null | undefined, name: string, limits: PageLimits): number | undefined {
  if (size === null || size === undefined) return undefined;
  if (size < 0) throw new RelataError("BAD_USER_INPUT", `The argument ${name} cannot be negative.`);
  if (size > limits.maxPageSize) {
    const message = `The argument ${name} can be at most ${limits.maxPageSize}.`;
    throw new RelataError(
      "LIMIT_EXCEEDED",
      `${message} Read the rest with a cursor, or raise limits.maxPageSize.`,
    );
  }
  return size;
}
