import { ConfigurationError, RelataError } from "../errors/errors";

/** For people, on standard error. Standard output is for programs: the schema, or the log. */
export function say(line: string): void {
  process.stderr.write(`${line}\n`);
}

/** Says nothing for the first second, so that a quick start or failure prints one line. */
export class StepReporter {
  private readonly quietUntil = Date.now() + 1_000;
  private timer: NodeJS.Timeout | undefined;

  readonly begin = (step: string): void => {
    this.end();
    const wait = this.quietUntil - Date.now();
    if (wait > 0) this.timer = setTimeout(say, wait, `${step}…`).unref();
    else say(`${step}…`);
  };

  end(): void {
    clearTimeout(this.timer);
  }
}

/** A mistake in the set-up gets one line; anything else is a bug, and gets its stack. */
export function reportFailure(error: unknown): void {
  const isMistake = error instanceof ConfigurationError || error instanceof RelataError;
  say(`relata: ${isMistake ? error.message.replace(/\s*\n\s*/g, " ") : withCauses(error)}`);
}

function withCauses(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return `${error.stack ?? error.message}${error.cause ? `\nCaused by ${withCauses(error.cause)}` : ""}`;
}
