import { getHeapStatistics } from "node:v8";

const MIB = 1024 * 1024;
/** The rest is for small requests, caches, garbage, and what the weights miss. */
const PART_OF_FREE_HEAP = 0.72;

/** How much of the heap requests may fill, given what the process holds now. */
export function defaultMemoryBytes(): number {
  const { heap_size_limit: wholeHeap, used_heap_size: used } = getHeapStatistics();
  const limit = Math.min(wholeHeap, oldSpaceOption() ?? Infinity);
  // Just after the start, much of what is used may be garbage.
  const free = Math.max(limit - used, limit / 2);
  return Math.floor((free * PART_OF_FREE_HEAP) / MIB) * MIB;
}

/** V8's own figure includes the young generation, in which nothing stays. */
function oldSpaceOption(): number | undefined {
  const options = [process.env.NODE_OPTIONS ?? "", ...process.execArgv].join(" ");
  const megabytes = [...options.matchAll(/--max[-_]old[-_]space[-_]size=([1-9]\d*)/g)].at(-1)?.[1];
  return megabytes === undefined ? undefined : Number(megabytes) * MIB;
}
