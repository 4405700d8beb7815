import type { Statement } from "../../database/connection";
import type { Entity } from "../../model/model";
import { tableNameOf } from "../text";

/** Row locks, weakest first. */
const CLAUSES = {
  none: "",
  /** The row will not be deleted. */
  keep: "FOR KEY SHARE",
  /** The row will not change. */
  read: "FOR SHARE",
  write: "FOR NO KEY UPDATE",
  delete: "FOR UPDATE",
} as const;

export type LockMode = keyof typeof CLAUSES;

const STRENGTH: Readonly<Record<LockMode, number>> = { none: 0, keep: 1, read: 2, write: 3, delete: 4 };

export function covers(held: LockMode, wanted: LockMode): boolean {
  return STRENGTH[held] >= STRENGTH[wanted];
}

export function stronger(a: LockMode, b: LockMode): LockMode {
  return covers(a, b) ? a : b;
}

export function lockClause(mode: LockMode, alias: string, wait: boolean): string {
  return mode === "none" ? "" : ` ${CLAUSES[mode]} OF ${alias}${wait ? "" : " NOWAIT"}`;
}

/** Advisory locks until the transaction ends. They share a few numbers, since the table of locks is small. */
export function lockByKeys(entity: Entity, keys: readonly string[]): Statement {
  const numbers = "SELECT DISTINCT hashtext(key) & 63 AS n FROM unnest($2::text[]) key ORDER BY 1";
  return {
    text: `SELECT pg_advisory_xact_lock(hashtext($1::text), n) FROM (${numbers}) numbers`,
    values: [`relata ${tableNameOf(entity)}`, keys],
  };
}
