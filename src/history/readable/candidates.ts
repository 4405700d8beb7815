import type { Entity } from "../../model/model";
import type { ChangeLog } from "../storage/change-log";
import { Role } from "../storage/subjects";
import {
  areWithin,
  type Candidate,
  floorOf,
  type MentionFilter,
  type Mentions,
  merged,
  revisionsWith,
  type Span,
} from "./mentions";
import { changesNear, heldPinned, type Pin } from "./pins";

/** Where the changes of one entity that a caller may see are mentioned. */
export interface Source {
  readonly entity: Entity;
  /** Of its stored rows, in the roles in which they lead to such changes. */
  readonly stored: Mentions;
  /** Subjects of former values, which lead to its deleted rows. */
  readonly formerValues: readonly string[];
  readonly pins?: readonly Pin[];
}

/** So many deletions are quick to read. */
const FEW_DELETIONS = 64;

/** The revisions that mention the sources' rows, newest first. */
export async function findCandidates(
  log: ChangeLog,
  sources: readonly Source[],
  span: Span,
  filter: MentionFilter = {},
): Promise<Candidate[]> {
  const found = await revisionsWith(
    log,
    sources.map(({ stored }) => stored),
    span,
    filter,
  );
  // A row has no change after its deletion, so those that went before the oldest revision found can add nothing.
  const after = floorOf(found, span);
  const deleted = await Promise.all(sources.map((source) => deletedRows(log, source, after)));
  const more = await revisionsWith(log, deleted, { ...span, after }, filter);
  return merged(found, more, span);
}

/** Whether the sources' rows are mentioned at most `allowance` times. Many deleted rows are not worth finding for that. */
export async function areLight(
  log: ChangeLog,
  sources: readonly Source[],
  allowance: number,
): Promise<boolean> {
  const stored = sources.map((source) => source.stored);
  const subjects = sources.flatMap(({ formerValues }) => formerValues);
  const deleted = (await areWithin(
    log,
    [{ of: "subjects", subjects, roles: [Role.formerValue] }],
    FEW_DELETIONS,
  ))
    ? await Promise.all(sources.map((source) => deletedRows(log, source, 0n)))
    : [];
  return areWithin(log, [...stored, ...deleted], allowance);
}

async function deletedRows(
  log: ChangeLog,
  { entity, stored, formerValues, pins }: Source,
  after: bigint,
): Promise<Mentions> {
  const changes = await changesNear(log, formerValues, after);
  const deletions = changes.filter((change) => change.entity === entity && !change.after);
  const rows = (pins ? deletions.filter(heldPinned(pins)) : deletions).map(({ key }) =>
    log.format.subjects.row(entity, key),
  );
  return { of: "subjects", subjects: [...new Set(rows)], roles: stored.roles };
}
