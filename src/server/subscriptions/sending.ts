import { succeedsWithin } from "../../database/waiting";

/** How often an idle connection is written to, so that proxies keep it, and a dead one is noticed. */
export const HEARTBEAT_MS = 12_000;

const PATIENCE_MS = 5_000;
const SLOWEST_CHARACTERS_PER_MS = 250;

/**
 * Resolves when the system has taken the text, and only then is a subscriber's next result made. The system's own
 * buffers are full by the time a write has to wait, so a client that lets it wait long has stopped reading.
 */
export async function sendOrDrop(
  text: string,
  write: (text: string, done: () => void) => void,
  drop: () => void,
): Promise<void> {
  const sent = new Promise<void>((done) => write(text, done));
  if (!(await succeedsWithin(PATIENCE_MS + text.length / SLOWEST_CHARACTERS_PER_MS, sent))) drop();
}
