// There is often more than one way to a caller's part of history, and nothing in a rule says which of them leads through
// everybody's: `{ kind: { eq: "memo" }, owner: { eq: "ann" } }` has two tests that look alike. So the ways are tried in
// turn, with an allowance that grows until one gets by with it. That costs a few times the cheapest way, however dear
// the others are.

const FIRST_ALLOWANCE = 64;
const GROWTH = 8;

/** Gives nothing if it would have to read more than `allowance` rows or entries of an index. */
export type Way<T> = (allowance: number) => Promise<T | undefined>;

export async function cheapest<T>(ways: readonly Way<T>[], most = Infinity): Promise<T | undefined> {
  for (let allowance = FIRST_ALLOWANCE; ways.length > 0; allowance *= GROWTH) {
    for (const way of ways) {
      const found = await way(Math.min(allowance, most));
      if (found !== undefined) return found;
    }
    if (allowance >= most) break;
  }
  return undefined;
}

/** The `LIMIT` that shows whether there are more rows than an allowance. */
export function limitFor(allowance: number): number | null {
  return allowance === Infinity ? null : allowance + 1;
}
