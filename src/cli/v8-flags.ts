import { setFlagsFromString } from "node:v8";

/**
 * Most of the server's functions run once for each request, so V8 would take thousands of requests to optimise them,
 * and until then each costs half as much again. The flag differs by V8's major version, and from 13 on none is needed.
 */
const OPTIMISE_SOONER: Readonly<Record<number, readonly string[] | undefined>> = {
  11: ["--interrupt-budget=2000"],
  12: ["--invocation-count-for-turbofan=200"],
};

export const V8_FLAGS: readonly string[] = [
  // Rows live as long as their request, which makes V8 allocate them as old. Each then keeps its whole
  // request alive until a full collection.
  "--no-allocation-site-pretenuring",
  // Left alone, the heap may grow to four times what one large edit really holds.
  "--heap-growing-percent=100",
  ...(OPTIMISE_SOONER[parseInt(process.versions.v8)] ?? []),
];

/** Only `relata serve` does this: the process is its own. An application that embeds Relata keeps its settings. */
export function setV8Flags(): void {
  for (const flag of V8_FLAGS) setFlagsFromString(flag);
}
