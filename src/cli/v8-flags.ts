// Only `relata serve` sets these: the process is its own. An application that embeds Relata keeps its settings.
import { setFlagsFromString } from "node:v8";

const FOR_GARBAGE_COLLECTION = [
  // Rows live as long as their request, which makes V8 allocate them as old. Each then keeps its whole
  // request alive until a full collection.
  "--no-allocation-site-pretenuring",
  // Left alone, the heap may grow to four times what one large edit really holds.
  "--heap-growing-percent=100",
];

/**
 * Most of the server's functions run once for each request, so V8 would take thousands of requests to optimise them,
 * and until then each costs half as much again. The flag differs by V8's major version; from 13 on none helps.
 */
const BY_V8_VERSION: Readonly<Record<number, readonly string[] | undefined>> = {
  11: ["--interrupt-budget=2000"],
  12: ["--invocation-count-for-turbofan=200"],
};
const FOR_OPTIMISER = BY_V8_VERSION[parseInt(process.versions.v8)] ?? [];

export const V8_FLAGS: readonly string[] = [...FOR_GARBAGE_COLLECTION, ...FOR_OPTIMISER];

export function tuneGarbageCollection(): void {
  for (const flag of FOR_GARBAGE_COLLECTION) setFlagsFromString(flag);
}

/** For after the start, whose code runs once and is not worth compiling. */
export function optimiseSooner(): void {
  for (const flag of FOR_OPTIMISER) setFlagsFromString(flag);
}
