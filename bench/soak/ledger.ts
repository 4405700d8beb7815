import type { ListName } from "./lists";

export const INVARIANTS = {
  missing: "No answered operation is missing",
  half: "No operation is half stored",
  twice: "No operation is stored twice, or answered in two ways",
  refused: "No refused operation left a trace",
  orphan: "No orphan is left",
  positions: "Positions are dense",
  totals: "Totals are right",
  replay: "History replays to the final state",
  captured: "Each transaction of the outside writer is one revision",
  feed: "Each reader of the feed, and the consumer, gets every revision, in one order",
  live: "At the end, each live query equals a fresh one",
  answers: "Every answer shows what was asked, in a consistent state",
  errors: "No unexpected error, and no server exits by itself",
} as const;

export type Invariant = keyof typeof INVARIANTS;

/** A mutation, and what its client knows of its end. */
export type Fate =
  | { readonly kind: "applied"; readonly revision?: string; readonly list?: ListState }
  | { readonly kind: "refused"; readonly code: string }
  | { readonly kind: "unknown" };

export interface ListState {
  readonly name: ListName;
  readonly ownerId: number;
  readonly itemIds: readonly number[];
}

/** All that the clients saw, for the checks afterwards. */
export class Ledger {
  /** By the operation's id, which its receipts hold. */
  readonly fates = new Map<string, Fate>();
  readonly violations: { readonly invariant: Invariant; readonly detail: string }[] = [];
  queries = 0;
  outsideWrites = 0;
  resends = 0;
  duplicates = 0;

  violated(invariant: Invariant, detail: string): void {
    this.violations.push({ invariant, detail });
  }
}
