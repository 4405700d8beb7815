import { RelataError } from "../../errors/errors";

/** What holding each of these in memory costs, in objects of a response. */
const COSTS = { block: 8, change: 1, key: 1, row: 3 } as const;

/**
 * A small answer can take much reading: a count of changes, or an aggregate of a large past collection. So what
 * is read counts toward the limit on a response's objects, as if it were sent.
 */
export class ReadBudget {
  private spent = 0;

  constructor(private readonly limit: number) {}

  /** How many more can be paid for. */
  affords(thing: keyof typeof COSTS): number {
    return Math.max(0, Math.floor((this.limit - this.spent) / COSTS[thing]));
  }

  spend(thing: keyof typeof COSTS, count: number): void {
    this.spent += COSTS[thing] * count;
    if (this.spent <= this.limit) return;
    throw new RelataError(
      "LIMIT_EXCEEDED",
      "This operation needs too much history at once. Ask for fewer revisions, for smaller collections " +
        "under asOf or for a later moment, or raise limits.responseObjects.",
    );
  }
}
