import { asServer } from "../../database/transactions/caller-settings";
import { Parameters } from "../../sql/text";
import type { ChangeLog } from "../storage/change-log";
import { revisionCondition, type RevisionFilter } from "../storage/revision-filter";
import { type Candidate, wholeRevision } from "./mentions";

// Looking up each row of a large tenant takes long. But such a tenant is seldom quiet, so its page is likely to be among
// the last revisions of all. A fixed amount of those is therefore tried first.

const RECENT_BLOCKS = 256;

/** Newest first, and with none left out between `through` and the last one given. */
export async function recentRevisions(
  { connection }: ChangeLog,
  through: bigint,
  filter: RevisionFilter,
): Promise<Candidate[]> {
  const parameters = new Parameters();
  const text = `
    SELECT id, blocks
    FROM (SELECT max(id) FROM relata.revision WHERE id <= ${parameters.add(String(through), "bigint")}) log(newest),
      LATERAL (
        SELECT * FROM relata.revision
        WHERE id <= newest AND id > greatest(newest - ${RECENT_BLOCKS}, (SELECT revision FROM relata.horizon)) OFFSET 0) r
    WHERE ${revisionCondition({ ...filter, tableId: undefined }, parameters, connection)} ORDER BY id DESC`;
  const rows = await connection.query(asServer({ text, values: parameters.values }));
  let blocks = 0;
  return rows
    .filter(([, count]) => (blocks += Number(count)) <= RECENT_BLOCKS)
    .map(([id, count]) => wholeRevision({ id: String(id), blocks: Number(count) }));
}
