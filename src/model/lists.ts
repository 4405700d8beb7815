export function includesAll<T>(whole: readonly T[], part: readonly T[]): boolean {
  return part.every((item) => whole.includes(item));
}

export function sameItems<T>(a: readonly T[], b: readonly T[]): boolean {
  return includesAll(a, b) && includesAll(b, a);
}

type SortKey = readonly (string | number | boolean)[];

/** A stable sort, part by part, `false` first. It ignores the locale, so every machine gets the same order. */
export function sortedBy<T>(items: Iterable<T>, keyOf: (item: T) => SortKey): T[] {
  return [...items]
    .map((item) => ({ item, key: keyOf(item) }))
    .sort((a, b) => compare(a.key, b.key))
    .map(({ item }) => item);
}

function compare(a: SortKey, b: SortKey): number {
  for (let n = 0; n < Math.min(a.length, b.length); n++) {
    if (a[n] !== b[n]) return a[n] < b[n] ? -1 : 1;
  }
  return a.length - b.length;
}
