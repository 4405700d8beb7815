import { setFlagsFromString } from "node:v8";

/** Only `relata serve` does this: the process is its own. An application that embeds Relata keeps its settings. */
export function tuneGarbageCollection(): void {
  // Rows live as long as their request, which makes V8 allocate them as old. Each then keeps its whole
  // request alive until a full collection.
  setFlagsFromString("--no-allocation-site-pretenuring");
  // Left alone, the heap may grow to four times what one large edit really holds.
  setFlagsFromString("--heap-growing-percent=100");
}
