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
