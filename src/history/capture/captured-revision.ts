import type { RawRow } from "../../database/connection";
import { groupBy, memoize } from "../../model/maps";
import type { Entity, ForeignKey, Model } from "../../model/model";
import type { NetChange } from "../../unit-of-work/changes/net-change";
import type { Format } from "../storage/change-log";
import { type CapturedRevision, type Coverage, packRevision } from "../storage/record";
import { capturedChanges } from "./captured-changes";
import { isCaptured } from "./plans";
import { readStagedWrite, STAGED_BYTES, stagedFields, type StagedWrite } from "./staged-writes";

/** What a transaction's staged writes come to. */
export interface Captured extends Coverage {
  readonly changes: readonly NetChange[];
}

// A server of the first release does not mark its transactions, but has recorded them under an id just below.
const WAS_RECORDED = `EXISTS (
  SELECT FROM (SELECT xmin FROM relata.revision WHERE id < c.revision ORDER BY id DESC LIMIT 50) r
  WHERE r.xmin = c.xid::xid)`;

/** Of the commit `c`. */
export const TRANSACTION_BYTES = `(SELECT coalesce(sum(${STAGED_BYTES}), 0) FROM relata.captured_write w WHERE w.xid = c.xid)`;

/**
 * What `capturedRevisions` takes, for the rows of `relata.captured_commit` that `commits` selects. `fits` says by
 * their `bytes` whether their rows are to be read.
 */
export function selectCaptured(commits: string, fits: string): string {
  return `
    SELECT c.revision, c.made_at, c.actor, c.was_recorded, c.fits, ${stagedFields("c.fits")}
    FROM (
      SELECT *, ${fits} AS fits
      FROM (SELECT c.*, ${WAS_RECORDED} AS was_recorded, ${TRANSACTION_BYTES} AS bytes FROM (${commits}) c OFFSET 0) c
    ) c LEFT JOIN LATERAL (SELECT * FROM relata.captured_write WHERE xid = c.xid OFFSET 0) w ON true
    ORDER BY c.revision, w.written_at`;
}

/** A transaction that ended where it began gives none. */
export function capturedRevisions(model: Model, format: Format, rows: readonly RawRow[]): CapturedRevision[] {
  return [...groupBy(rows, ([id]) => id).values()].flatMap((ofTransaction) => {
    const [id, madeAt, actor, wasRecorded] = ofTransaction[0];
    const writes = ofTransaction
      .flatMap((row) => readStagedWrite(model, row.slice(5)) ?? [])
      .filter(({ byServer }) => byServer || wasRecorded !== "t");
    const { changes, gaps, complete } = interpret(writes);
    const losesRows = changes.some(({ entity, after }) => !after && cascadesOutOfSight(model, entity));
    const packed = packRevision(format, changes, { gaps, complete: complete && !losesRows });
    return packed ? { ...packed, id: BigInt(String(id)), madeAt: String(madeAt), actor } : [];
  });
}

export function interpret(writes: readonly StagedWrite[]): Captured {
  const gaps = new Set(writes.filter(({ kind }) => kind === "gap").map(({ entity }) => entity));
  // With some of its writes unknown, the others of a table cannot be netted.
  const known = writes.filter(({ entity, kind }) => kind === "lookup" || !gaps.has(entity));
  return {
    changes: capturedChanges(known),
    gaps: [...gaps].filter(isCaptured),
    complete: writes.every(({ kind }) => kind !== "failed lookup"),
  };
}

/** Whether deleting a row is known to reach a table that has no triggers. What it did there, nobody can tell. */
function cascadesOutOfSight(model: Model, { referencedBy, sideEffects }: Entity): boolean {
  const acts = ({ databaseAction }: ForeignKey): boolean =>
    databaseAction !== "noAction" && databaseAction !== "restrict";
  if (referencedBy.some((key) => acts(key) && !isCaptured(key.child))) return true;
  const effects = sideEffects.delete;
  if (!effects || effects.unknown) return false;
  return [...effects.losesRows, ...effects.losesLinks].some((oid) => !capturedOids(model).has(oid));
}

const capturedOids = memoize(
  (model: Model) => new Set(model.entities.filter(isCaptured).map(({ oid }) => oid)),
);
