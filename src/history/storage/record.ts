import type { Connection } from "../../database/connection";
import { asServer } from "../../database/transactions/caller-settings";
import type { Entity } from "../../model/model";
import type { NetChange } from "../../unit-of-work/changes/net-change";
import type { Format } from "./change-log";
import { Role } from "./subjects";
import { needsWithheld, withoutWithheld } from "./withheld-values";
import { type Blocks, writeBlocks } from "./write-blocks";

export interface RevisionFacts {
  readonly actor?: string | null;
  readonly operationName?: string | null;

  /** The revisions that the operation undid, if it did nothing else. */
  readonly reverts?: readonly bigint[];
}

/** How far the changes of a revision cover what its transaction did. */
export interface Coverage {
  /** The tables of which it changed rows that are not among its changes. */
  readonly gaps: readonly Entity[];
  /** False if something else is unknown that undoing it would take, such as the rows that a cascade took. */
  readonly complete: boolean;
}

export interface PackedRevision extends Blocks {
  readonly complete: boolean;
}

/** Another program's transaction, which drew its id and its time when it committed. */
export interface CapturedRevision extends PackedRevision {
  readonly id: bigint;
  readonly madeAt: string;
  readonly actor: string | null;
}

// The lists go as lines of text, which no block or subject can break. Unlike arrays they need no escaping,
// and their length does not tempt PostgreSQL to plan the statement anew each time.
const insertWith = (revision: string): string => `
  WITH revision AS (
    INSERT INTO relata.revision ${revision} RETURNING id
  ), blocks AS (
    INSERT INTO relata.block (revision, number, content)
    SELECT (SELECT id FROM revision), number, content::json
    FROM string_to_table($6::text, chr(10)) WITH ORDINALITY b(content, number)
  ), mentions AS (
    INSERT INTO relata.mention (revision, block, role, subject)
    SELECT (SELECT id FROM revision), block::int, role, subject
    FROM ROWS FROM (
      string_to_table($7::text, chr(10)), string_to_table($8::text, chr(10)), string_to_table($9::text, chr(10))
    ) m(block, role, subject)
  )
  SELECT id FROM revision`;

const INSERT = insertWith(`(blocks, complete, actor, operation_name, reverts)
    VALUES ($1::int, $2::boolean, $3::text, $4::text, $5::bigint[])`);

const INSERT_CAPTURED = insertWith(`(blocks, complete, actor, id, made_at) OVERRIDING SYSTEM VALUE
    VALUES ($1::int, $2::boolean, $3::text, $4::bigint, $5::timestamptz)`);

/** Gives nothing if nothing with history changed. */
export function packRevision(
  { registry, subjects }: Format,
  changes: readonly NetChange[],
  { gaps, complete }: Coverage,
): PackedRevision | undefined {
  const recorded = changes.filter(isRecorded).map(withoutWithheld);
  if (recorded.length === 0 && gaps.length === 0) return undefined;
  const { contents, mentions } = writeBlocks(registry, subjects, recorded);
  for (const entity of gaps) {
    mentions.blocks.push(0);
    mentions.roles.push(Role.gap);
    mentions.subjects.push(subjects.table(entity));
  }
  const isWhole = complete && gaps.length === 0 && changes.every(canBeUndone);
  return { contents, mentions, complete: isWhole };
}

/** Sends its one statement before it returns. The id and the time are drawn under the operation's locks. */
export function recordRevision(
  connection: Connection,
  packed: PackedRevision,
  facts: RevisionFacts,
): Promise<string> {
  const [actor, operationName] = [facts.actor, facts.operationName]
    .map(storable)
    .map((text) => text && connection.charset.escape(text));
  const values = valuesOf(packed, [actor, operationName, facts.reverts?.map(String) ?? null]);
  return connection.query(asServer({ text: INSERT, values })).then(([[drawn]]) => String(drawn));
}

export function insertCaptured(connection: Connection, revision: CapturedRevision): Promise<unknown> {
  const { actor, id, madeAt } = revision;
  const values = valuesOf(revision, [actor && connection.charset.escape(actor), String(id), madeAt]);
  return connection.query({ text: INSERT_CAPTURED, values });
}

function valuesOf({ contents, mentions, complete }: PackedRevision, facts: readonly unknown[]): unknown[] {
  const lists = [contents, mentions.blocks, mentions.roles, mentions.subjects];
  return [contents.length, complete, ...facts, ...lists.map((lines) => lines.join("\n"))];
}

/** A link belongs to the row that carries it. That of a hidden junction is kept if either end wants it. */
export function isRecorded({ entity, link }: NetChange): boolean {
  if (!entity.history) return false;
  return !link || !entity.hidden || link.relation.owner.history || link.relation.target.history;
}

/** What is not recorded must be something that the server, or a trigger, works out again by itself. */
function canBeUndone(change: NetChange): boolean {
  if (isRecorded(change)) return !needsWithheld(change);
  const columns = [...(change.before?.keys() ?? [])];
  return (
    change.kind === "UPDATE" &&
    columns.every(
      (column) => (column.managed && column.managed !== "softDelete") || change.automatic?.includes(column),
    )
  );
}

/** PostgreSQL's text cannot hold NUL, which a token's subject can. */
export function storable(actor: string | null | undefined): string | null {
  return actor?.replaceAll("\0", "\uFFFD") ?? null;
}
