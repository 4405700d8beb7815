import type { Filter } from "./filters";
import type { Claims } from "./hooks";

/** Every row, no row, or the rows that match. */
export type Verdict = boolean | Filter;

export type AccessRule = (caller: { readonly claims: Claims }) => Verdict | Promise<Verdict>;

/** A rule that is left out follows `read`. */
export interface EntityAccess {
  readonly read?: AccessRule;
  readonly create?: AccessRule;
  readonly update?: AccessRule;
  readonly delete?: AccessRule;
}

/** Verdicts on the field's row. A `write` that is left out follows `read`. */
export interface FieldAccess {
  /** Where it fails, the field is null. */
  readonly read?: AccessRule;
  readonly write?: AccessRule;
}
