import type { Cell } from "../../../loading/row";

let last = 0;

/**
 * The time for a soft deletion, in UTC. Rows that go together share one, and no other deletion has it:
 * that is how a restore finds them.
 */
export function deletionStamp(): string {
  last = Math.max(last + 1, Date.now());
  return new Date(last).toISOString().replace("T", " ").replace("Z", "+00");
}

/** The two columns may differ in type, and one value may not have been through the database yet. */
export function sameStamp(a: Cell, b: Cell): boolean {
  return typeof a === "string" && typeof b === "string" && instantOf(a) === instantOf(b);
}

function instantOf(stamp: string): number {
  return Date.parse(`${stamp.replace(/\+00$/, "")}Z`);
}
