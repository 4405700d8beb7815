import { RelataError } from "../../errors/errors";
import type { AsOf } from "../history-reader";
import { parseMoment } from "../revision-arguments";
import { parseRevisionId, prunedError, requireRevision } from "../revision-ids";
import type { RevisionLog } from "../storage/revision-log";

/** The newest revision that had been made at that moment. 0 is the time before the first. */
export async function resolveMoment(log: RevisionLog, { revision, time }: AsOf): Promise<bigint> {
  if (revision != null && time == null) return atRevision(log, parseRevisionId(revision, "asOf.revision"));
  if (time != null && revision == null) return atTime(log, parseMoment(time, "asOf.time"));
  throw new RelataError("BAD_USER_INPUT", "asOf takes exactly one of revision and time.");
}

async function atRevision(log: RevisionLog, id: bigint): Promise<bigint> {
  if (id > 0n) {
    await requireRevision(log, id, "read with asOf");
  } else {
    const horizon = await log.horizon();
    if (horizon.revision > 0n) throw prunedError("The start of the history", "read with asOf", horizon);
  }
  return id;
}

async function atTime(log: RevisionLog, time: string): Promise<bigint> {
  const id = await log.idAt(time);
  if (id === undefined) throw prunedError("That time", "read with asOf", await log.horizon());
  return id;
}
