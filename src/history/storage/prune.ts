import type { Database } from "../../database/database";
import { migrateRelataSchema } from "../../database/migrations/migrate";
import { ConfigurationError } from "../../errors/errors";
import { forgetConsumer, pruneFeed, type PruneLimit, pruneLimit } from "../feed/prune-feed";
import { Role } from "./subjects";

interface PruneOptions {
  /** A date, or a date and time, in ISO 8601. Without an offset it is UTC. */
  readonly before: string;
  /** Consumers whose places are deleted first, so that they hold nothing back. */
  readonly forgetConsumers?: readonly string[];
  /** Called after each batch, with the number of revisions removed so far. */
  readonly onProgress?: (revisions: number) => void;
}

const BATCH_ROWS = 5000;
const BATCH_PAGES = 100;

const ISO_TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-](?:0\d|1[0-5])(?::?[0-5]\d)?)?)?$/i;

// Cut by id, since that is the order in which changes are undone.
const LAST_BEFORE = `
  SELECT id FROM relata.revision WHERE made_at < $1::timestamptz ORDER BY made_at DESC, id DESC LIMIT 1`;

// Where the cut was held back, history begins with the first revision that is kept.
const MOVE_HORIZON = `
  UPDATE relata.horizon
  SET revision = $2::bigint, pruned_before = greatest(pruned_before, least($1::timestamptz, clock_timestamp(),
    (SELECT made_at FROM relata.revision WHERE id > $2::bigint ORDER BY id LIMIT 1)))
  WHERE $2::bigint > revision`;

const DELETE_BLOCKS = `
  WITH gone AS (
    DELETE FROM relata.block WHERE ctid = ANY (ARRAY(
      SELECT ctid FROM relata.block WHERE revision BETWEEN $1::bigint AND $2::bigint
      ORDER BY revision, number LIMIT ${BATCH_ROWS}))
    RETURNING revision)
  SELECT count(*), max(revision) FROM gone`;

const DELETE_REVISIONS = `
  WITH gone AS (
    DELETE FROM relata.revision WHERE ctid = ANY (ARRAY(
      SELECT ctid FROM relata.revision WHERE id BETWEEN $1::bigint AND $2::bigint ORDER BY id LIMIT ${BATCH_ROWS}))
    RETURNING id)
  SELECT count(*), max(id) FROM gone`;

const MENTION_PAGES = "SELECT pg_relation_size('relata.mention') / current_setting('block_size')::int";

const IN_BATCH = "m.ctid >= $1::tid AND m.ctid < $2::tid AND m.revision <= $3::bigint";

// A row that was deleted and made again in one revision keeps that mention.
const FORGET_DELETED_ROWS = `
  DELETE FROM relata.mention WHERE ctid = ANY (ARRAY(
    SELECT old.ctid FROM relata.mention m, LATERAL (
      SELECT ctid FROM relata.mention
      WHERE subject = m.subject AND (revision < m.revision OR revision = m.revision AND role <> '${Role.row}')
      OFFSET 0) old
    WHERE ${IN_BATCH} AND m.role = '${Role.deleted}'))`;

// A live row keeps its newest mentions. Otherwise its _revision would fall back to "0", and a stale
// expectedRevision would pass.
const FORGET_OLDER_MENTIONS = `
  DELETE FROM relata.mention m
  WHERE ${IN_BATCH} AND (m.role IN ('${Role.formerKey}', '${Role.formerValue}') OR EXISTS (
    SELECT FROM relata.mention
    WHERE subject = m.subject AND role = m.role AND (revision, block) > (m.revision, m.block) OFFSET 0))`;

/**
 * The horizon moves first, and from then on readers refuse what lies behind it. The rows then go in short
 * transactions, so servers keep running, and a prune that is cut short is finished by the next.
 */
export async function pruneHistory(
  database: Database,
  options: PruneOptions,
): Promise<{ revisions: number; heldBy: PruneLimit["heldBy"] }> {
  const before = parseTime(options.before);
  await migrateRelataSchema(database);
  for (const name of options.forgetConsumers ?? []) await forgetConsumer(database, name);
  const heldBy = await moveHorizon(database, before);
  const [[horizon]] = await database.query("SELECT revision FROM relata.horizon");
  if (horizon === "0") return { revisions: 0, heldBy };

  const revisions = await deleteThrough(database, DELETE_REVISIONS, String(horizon), options.onProgress);
  await deleteThrough(database, DELETE_BLOCKS, String(horizon));
  await pruneFeed(database, String(horizon));
  // By page, because an index on the revision would slow every write for the sake of this job.
  const [[pages]] = await database.query(MENTION_PAGES);
  for (let page = 0; page < Number(pages); page += BATCH_PAGES) {
    const values = [`(${page},0)`, `(${page + BATCH_PAGES},0)`, horizon];
    await database.query(FORGET_DELETED_ROWS, values);
    await database.query(FORGET_OLDER_MENTIONS, values);
  }
  return { revisions, heldBy };
}

async function moveHorizon(database: Database, before: string): Promise<PruneLimit["heldBy"]> {
  const last = (await database.query(LAST_BEFORE, [before])).at(0);
  if (!last) return undefined;
  const { through, heldBy } = await pruneLimit(database, BigInt(String(last[0])));
  await database.query(MOVE_HORIZON, [before, String(through)]);
  return heldBy;
}

/** Each batch starts where the last one ended, so none has to step over the dead rows again. */
async function deleteThrough(
  database: Database,
  text: string,
  horizon: string,
  onProgress?: (total: number) => void,
): Promise<number> {
  let total = 0;
  for (let from: string | null = "0"; ;) {
    const [[count, last]] = await database.query(text, [from, horizon]);
    if (last === null) return total;
    from = last;
    total += Number(count);
    onProgress?.(total);
  }
}

function parseTime(text: string): string {
  const [, date, time = "00:00", offset = "Z"] = ISO_TIME.exec(text) ?? [];
  const parsed = new Date(`${date}T${time}Z`);
  // `Date` rolls 30 February over into March.
  if (parsed.getUTCFullYear() > 0 && parsed.toISOString().startsWith(date)) return `${date}T${time}${offset}`;
  throw new ConfigurationError(
    `--before needs a date such as 2025-01-31, or a time such as 2025-01-31T12:00:00Z, not ${JSON.stringify(text)}.`,
  );
}
