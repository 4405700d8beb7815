import { RelataError } from "../errors/errors";
import type { Revision } from "./history-reader";
import { LAST_POSSIBLE_REVISION } from "./storage/change-log";
import type { Horizon, RevisionLog } from "./storage/revision-log";

/** `argument` names the place of `id` in the request. */
export function parseRevisionId(id: string, argument: string): bigint {
  if (/^\d{1,19}$/.test(id) && BigInt(id) <= LAST_POSSIBLE_REVISION) return BigInt(id);
  throw new RelataError(
    "BAD_USER_INPUT",
    `${argument} is not a revision's id. Give the digits from Revision.id, _revision or extensions.revision.`,
  );
}

/** `purpose` ends the sentence "…, so it cannot be". */
export async function requireRevision(log: RevisionLog, id: bigint, purpose: string): Promise<Revision> {
  const revision = await log.byId.load(id);
  if (revision) return revision;
  throw await missingRevision(log, id, purpose);
}

export async function missingRevision(log: RevisionLog, id: bigint, purpose: string): Promise<RelataError> {
  const horizon = await log.horizon();
  if (id > 0n && id <= horizon.revision) return prunedError(`Revision ${id}`, purpose, horizon);
  return new RelataError("NOT_FOUND", `There is no revision ${id}. Query.revisions lists those that exist.`);
}

export function prunedError(what: string, purpose: string, { time }: Horizon): RelataError {
  return new RelataError(
    "BAD_USER_INPUT",
    `${what} has been pruned, so it cannot be ${purpose}. History now begins at ${time}.`,
  );
}
