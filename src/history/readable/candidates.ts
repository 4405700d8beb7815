import { asServer } from "../../database/transactions/caller-settings";
import { allOf } from "../../sql/conditions";
import { Parameters } from "../../sql/text";
import type { ChangeLog, Location } from "../storage/change-log";
import { isRowOfTable, revisionCondition, type RevisionFilter } from "../storage/revision-filter";
import { Role } from "../storage/subjects";
import { changesNear, heldPinned } from "./pins";
import type { Source } from "./sources";

/** A revision that may have something to show, with the blocks in which that would be. */
export interface Candidate {
  readonly id: bigint;
  readonly locations: readonly Location[];
}

/** The newest `limit` of the revisions above `after` and up to `through`. */
export interface Span {
  readonly after: bigint;
  readonly through: bigint;
  readonly limit: number | null;
}

type Mention = readonly [subject: string, role: Role];

/** The revisions that mention the sources' rows, newest first. The filter's entity is left to the sources. */
export async function findCandidates(
  log: ChangeLog,
  sources: readonly Source[],
  span: Span,
  filter: RevisionFilter = {},
): Promise<Candidate[]> {
  const { registry } = log.format;
  const tables = sources.flatMap(({ entity, rows, roles }) =>
    rows ? [] : mentionsOf([String(registry.idOf(entity))], roles),
  );
  const stored = sources.flatMap(({ rows = [], roles, formerValues }) => [
    ...mentionsOf(rows, roles),
    ...mentionsOf(formerValues, [Role.formerValue]),
  ]);
  const found = await search(log, stored, tables, span, filter);

  // A row has no change after its deletion, so those that went before the oldest revision found can add nothing.
  const oldest = found.length === span.limit ? found.at(-1) : undefined;
  const after = oldest ? oldest.id - 1n : span.after;
  const deleted = (await Promise.all(sources.map((source) => deletedRows(log, source, after)))).flat();
  return deleted.length === 0
    ? found
    : search(log, [...stored, ...deleted], tables, { ...span, after }, filter);
}

async function deletedRows(
  log: ChangeLog,
  { entity, roles, formerValues, pins }: Source,
  after: bigint,
): Promise<Mention[]> {
  const changes = await changesNear(log, formerValues, after);
  const deletions = changes.filter((change) => change.entity === entity && !change.after);
  const rows = (pins ? deletions.filter(heldPinned(pins)) : deletions).map(({ key }) =>
    log.format.subjects.row(entity, key),
  );
  return mentionsOf([...new Set(rows)], roles);
}

function mentionsOf(subjects: readonly string[], roles: readonly Role[]): Mention[] {
  return subjects.flatMap((subject) => roles.map((role): Mention => [subject, role]));
}

/** The subjects of `tables` are their ids, and stand for all their rows. */
async function search(
  { connection }: ChangeLog,
  rows: readonly Mention[],
  tables: readonly Mention[],
  span: Span,
  filter: RevisionFilter,
): Promise<Candidate[]> {
  const parameters = new Parameters();
  const listOf = (mentions: readonly Mention[]): string => {
    const [subjects, roles] = [0, 1].map((n) =>
      parameters.add(
        mentions.map((mention) => mention[n]),
        "text[]",
      ),
    );
    return `unnest(${subjects}, ${roles}) s(subject, role)`;
  };
  const ofRevision = revisionCondition({ ...filter, tableId: undefined }, parameters, connection);
  const wanted = allOf([
    "role = s.role",
    `revision > greatest(${parameters.add(String(span.after), "bigint")}, (SELECT revision FROM relata.horizon))`,
    `revision <= ${parameters.add(String(span.through), "bigint")}`,
    ofRevision === "TRUE"
      ? "TRUE"
      : `EXISTS (SELECT FROM relata.revision r WHERE id = m.revision AND ${ofRevision} OFFSET 0)`,
  ]);
  const newest = `GROUP BY revision ORDER BY revision DESC LIMIT ${parameters.add(span.limit, "int")}`;
  const among = (mentions: readonly Mention[], subject: string): string => `
    SELECT revision, unnest(blocks) AS block FROM ${listOf(mentions)}, LATERAL (
      SELECT revision, array_agg(block) AS blocks FROM relata.mention m WHERE ${subject} AND ${wanted} ${newest}) m`;
  const text = `
    SELECT revision, array_to_string(array_agg(DISTINCT block), ' ')
    FROM (${among(rows, "subject = s.subject")} UNION ALL ${among(tables, isRowOfTable("s.subject"))}) found ${newest}`;

  return (await connection.query(asServer({ text, values: parameters.values }))).map(([revision, blocks]) => {
    const id = BigInt(String(revision));
    return {
      id,
      locations: String(blocks)
        .split(" ")
        .map((block) => ({ revision: id, block: Number(block) })),
    };
  });
}
