import type { RawRow } from "../../database/connection";
import type { Database } from "../../database/database";
import type { Raw } from "../../model/column-facts";
import type { Model } from "../../model/model";
import type { Format } from "./change-log";
import { readBlock } from "./read-block";
import { Role } from "./subjects";

// Former values are mentioned only by servers that have `auth.history` and a `read` rule. Such a server therefore starts
// by indexing the deletions that others have recorded since the last start.

const REVISIONS_AT_ONCE = 20_000n;
const BLOCKS_AT_ONCE = 500;

/** Its mention names no block, and says up to which revision this has been done. */
const PROGRESS = "t";

const BOUNDS = `
  SELECT greatest((SELECT revision FROM relata.horizon), max(revision)), (SELECT coalesce(max(id), 0) FROM relata.revision)
  FROM relata.mention WHERE subject = '${PROGRESS}' AND role = '${Role.formerValue}'`;

const IN_RANGE = "revision > $1::bigint AND revision <= $2::bigint";

const UNINDEXED = `
  SELECT revision, number FROM relata.block
  WHERE ${IN_RANGE} AND (content::text LIKE '%"DELETE"%' OR content::text LIKE '%"REMOVE"%')
  EXCEPT SELECT revision, block FROM relata.mention
  WHERE subject = ANY ($3::text[]) AND role = '${Role.formerValue}' AND ${IN_RANGE}`;

const READ = `
  SELECT revision, number, content FROM unnest($1::bigint[], $2::int[]) s(revision, number)
  JOIN relata.block USING (revision, number)`;

const INSERT = `
  INSERT INTO relata.mention (revision, block, subject, role)
  SELECT *, '${Role.formerValue}' FROM unnest($1::bigint[], $2::int[], $3::text[]) ORDER BY 1, 2, 3
  ON CONFLICT DO NOTHING`;

export async function indexDeletions(database: Database, model: Model, format: Format): Promise<void> {
  const keyed = model.entities.filter(({ primaryKey }) => primaryKey.length > 0);
  const tables = keyed.map((entity) => format.subjects.anyFormerRow(entity));
  const [bounds] = await database.query(BOUNDS);
  const [done, newest] = bounds.map((id) => BigInt(String(id)));

  for (let after = done; after < newest; after += REVISIONS_AT_ONCE) {
    const through = after + REVISIONS_AT_ONCE < newest ? after + REVISIONS_AT_ONCE : newest;
    const blocks = await database.query(UNINDEXED, [String(after), String(through), tables]);
    while (blocks.length > 0) await indexBlocks(database, format, blocks.splice(0, BLOCKS_AT_ONCE));
    await database.query(INSERT, [[String(through)], [0], [PROGRESS]]);
  }
}

async function indexBlocks(
  database: Database,
  { registry, subjects }: Format,
  locations: readonly RawRow[],
): Promise<void> {
  const mentions: RawRow[] = [];
  for (const [revision, block, json] of await database.query(READ, byColumn(locations, 2))) {
    const found = new Set<string>();
    for (const change of readBlock(registry, BigInt(String(revision)), Number(block), String(json)).changes) {
      subjects.forEachFormerValue(change, (_role, subject) => found.add(subject));
    }
    for (const subject of found) mentions.push([revision, block, subject]);
  }
  await database.query(INSERT, byColumn(mentions, 3));
}

function byColumn(rows: readonly RawRow[], width: number): Raw[][] {
  return Array.from({ length: width }, (_, n) => rows.map((row) => row[n]));
}
