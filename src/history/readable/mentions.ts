import { asServer } from "../../database/transactions/caller-settings";
import { groupBy, uniqueBy } from "../../model/maps";
import { allOf } from "../../sql/conditions";
import { Parameters } from "../../sql/text";
import type { Revision } from "../history-reader";
import { locationsOf } from "../pages/change-pages";
import type { ChangeLog, Location } from "../storage/change-log";
import { isRowOfTable, revisionCondition, type RevisionFilter } from "../storage/revision-filter";
import { Role } from "../storage/subjects";

/** Some entries of the index of mentions. */
export interface Mentions {
  /**
   * The subjects of `tables` are their ids, and stand for all their rows. Those of `shared tables` do too, but are
   * gone through row by row, to step over the links that other tenants have to them.
   */
  readonly of: "subjects" | "tables" | "shared tables";
  readonly subjects: readonly string[];
  readonly roles: readonly Role[];
}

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

export interface MentionFilter extends RevisionFilter {
  /** Only the blocks that change a link of the row with this subject. */
  readonly linkedTo?: string;
}

const PROBES_AT_ONCE = 100_000;

/** Whether there are at most `allowance` of them. No more than that are read. */
export async function areWithin(
  { connection }: ChangeLog,
  mentions: readonly Mentions[],
  allowance: number,
): Promise<boolean> {
  let left = allowance;
  for (const batch of inBatches(mentions)) {
    const parameters = new Parameters();
    const all = probing(
      batch,
      parameters,
      (condition) => `SELECT FROM relata.mention WHERE ${condition} OFFSET 0`,
    );
    const text = `SELECT count(*) FROM (${all} LIMIT ${parameters.add(left + 1, "bigint")}) found`;
    const [[count]] = await connection.query(asServer({ text, values: parameters.values }));
    left -= Number(count);
    if (left < 0) return false;
  }
  return true;
}

/** The revisions of the mentions, newest first. The filter's entity is left to the mentions. */
export async function revisionsWith(
  log: ChangeLog,
  mentions: readonly Mentions[],
  span: Span,
  filter: MentionFilter,
): Promise<Candidate[]> {
  let found: Candidate[] = [];
  for (const batch of inBatches(mentions)) {
    const more = await search(log, batch, { ...span, after: floorOf(found, span) }, filter);
    found = merged(found, more, span);
  }
  return found;
}

/** Once a search has found enough, nothing up to this revision can be among the newest. */
export function floorOf(found: readonly Candidate[], { after, limit }: Span): bigint {
  const oldest = found.length === limit ? found.at(-1) : undefined;
  return oldest ? oldest.id - 1n : after;
}

export function merged(some: readonly Candidate[], more: readonly Candidate[], { limit }: Span): Candidate[] {
  return candidatesAt([...some, ...more].flatMap(({ locations }) => locations)).slice(0, limit ?? undefined);
}

export function wholeRevision(revision: Pick<Revision, "id" | "blocks">): Candidate {
  return { id: BigInt(revision.id), locations: locationsOf(revision) };
}

/** Newest first. */
export function candidatesAt(locations: readonly Location[]): Candidate[] {
  return [...groupBy(locations, ({ revision }) => revision)]
    .map(([id, blocks]) => ({ id, locations: uniqueBy(blocks, ({ block }) => block) }))
    .sort((a, b) => Number(b.id - a.id));
}

async function search(
  { connection }: ChangeLog,
  mentions: readonly Mentions[],
  span: Span,
  filter: MentionFilter,
): Promise<Candidate[]> {
  const parameters = new Parameters();
  const ofRevision = revisionCondition({ ...filter, tableId: undefined }, parameters, connection);
  const wanted = allOf([
    `revision > greatest(${parameters.add(String(span.after), "bigint")}, (SELECT revision FROM relata.horizon))`,
    `revision <= ${parameters.add(String(span.through), "bigint")}`,
    ofRevision === "TRUE"
      ? "TRUE"
      : `EXISTS (SELECT FROM relata.revision r WHERE id = m.revision AND ${ofRevision} OFFSET 0)`,
    filter.linkedTo === undefined
      ? "TRUE"
      : `EXISTS (
          SELECT FROM relata.mention WHERE subject = ${parameters.add(filter.linkedTo, "text")} AND role = '${Role.link}'
            AND revision = m.revision AND block = m.block OFFSET 0)`,
  ]);
  const newest = `GROUP BY revision ORDER BY revision DESC LIMIT ${parameters.add(span.limit, "int")}`;
  const found = probing(
    mentions,
    parameters,
    (condition) =>
      `SELECT revision, array_agg(block) AS blocks FROM relata.mention m WHERE ${condition} AND ${wanted} ${newest}`,
  );
  const text = `SELECT revision, array_to_string(array_agg(DISTINCT block), ' ') FROM (${found}) found, unnest(blocks) block ${newest}`;
  return (await connection.query(asServer({ text, values: parameters.values }))).map(([revision, blocks]) => {
    const id = BigInt(String(revision));
    const numbers = String(blocks).split(" ");
    return { id, locations: numbers.map((block) => ({ revision: id, block: Number(block) })) };
  });
}

/** A query that runs `probe` for each subject in each of its roles, with the condition that finds those. */
function probing(
  mentions: readonly Mentions[],
  parameters: Parameters,
  probe: (condition: string) => string,
): string {
  const listOf = (kind: Mentions["of"]): string => {
    const pairs = mentions
      .filter(({ of }) => of === kind)
      .flatMap(({ subjects, roles }) => subjects.flatMap((subject) => roles.map((role) => [subject, role])));
    const column = (n: number): string =>
      parameters.add(
        pairs.map((pair) => pair[n]),
        "text[]",
      );
    return `unnest(${column(0)}, ${column(1)}) s(subject, role)`;
  };
  const nextRow = (after: string): string =>
    `(SELECT subject FROM relata.mention WHERE subject > ${after} AND subject < s.subject || ';' ORDER BY subject LIMIT 1)`;
  const eachRow = `
    WITH RECURSIVE walk(name) AS (
      SELECT ${nextRow("s.subject || ':'")} UNION ALL SELECT ${nextRow("name")} FROM walk WHERE name IS NOT NULL)
    SELECT name FROM walk`;
  return [
    [listOf("subjects"), "subject = s.subject"],
    [listOf("tables"), isRowOfTable("s.subject")],
    [`${listOf("shared tables")}, LATERAL (${eachRow}) rows`, "subject = rows.name"],
  ]
    .map(([list, subject]) => `SELECT m.* FROM ${list}, LATERAL (${probe(`${subject} AND role = s.role`)}) m`)
    .join(" UNION ALL ");
}

/** Keeps each statement's parameters small, however many rows a caller has. */
function* inBatches(mentions: readonly Mentions[]): Generator<Mentions[]> {
  let batch: Mentions[] = [];
  let probes = 0;
  for (const { of, subjects, roles } of mentions) {
    const step = Math.floor(PROBES_AT_ONCE / roles.length);
    for (let start = 0; start < subjects.length; start += step) {
      const some = subjects.slice(start, start + step);
      batch.push({ of, subjects: some, roles });
      probes += some.length * roles.length;
      if (probes < PROBES_AT_ONCE / 2) continue;
      yield batch;
      [batch, probes] = [[], 0];
    }
  }
  if (batch.length > 0) yield batch;
}
