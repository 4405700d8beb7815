import { type DestinationStream, destination, type Logger, pino } from "pino";
import type { Config } from "./config";

let standardOutput: DestinationStream | undefined;

export function createLogger(option: Config["logger"] = "info"): Logger {
  if (typeof option === "object") return option;
  if (option === false || option === "silent") return pino({ enabled: false }, { write: () => undefined });
  // Buffered, so that no request waits for a write; bounded, so that a stalled reader costs lines, not memory.
  standardOutput ??= destination({
    sync: false,
    minLength: 8192,
    maxLength: 16 * 1024 * 1024,
    periodicFlush: 100,
  });
  return pino({ level: option }, standardOutput);
}
