import type { Connection } from "../../database/connection";
import { asServer } from "../../database/transactions/caller-settings";
import type { NetChange } from "../../unit-of-work/changes/net-change";
import type { Format } from "./change-log";
import { writeBlocks } from "./write-blocks";

export interface RevisionFacts {
  readonly actor?: string | null;
  readonly operationName?: string | null;
  /** The database deleted or unlinked rows that are not among the changes. */
  readonly hasLosses?: boolean;
  /** The revisions that the operation undid, if it did nothing else. */
  readonly reverts?: readonly bigint[];
}

// The lists go as lines of text, which no block or subject can break. Unlike arrays they need no escaping,
// and their length does not tempt PostgreSQL to plan the statement anew each time.
const INSERT = `
  WITH revision AS (
    INSERT INTO relata.revision (blocks, complete, actor, operation_name, reverts)
    VALUES ($1::int, $2::boolean, $3::text, $4::text, $5::bigint[]) RETURNING id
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

/** Sends its one statement before it returns. The id and the time are drawn under the operation's locks. */
export function recordRevision(
  connection: Connection,
  { registry, subjects }: Format,
  changes: readonly NetChange[],
  facts: RevisionFacts,
): { id: Promise<string>; subjects: readonly string[] } | undefined {
  const recorded = changes.filter(isRecorded);
  if (recorded.length === 0) return undefined;
  const { contents, mentions } = writeBlocks(registry, subjects, recorded);
  const [actor, operationName] = [facts.actor, facts.operationName]
    .map(storable)
    .map((text) => text && connection.charset.escape(text));
  const values = [
    contents.length,
    !facts.hasLosses && changes.every(canBeUndone),
    actor,
    operationName,
    facts.reverts?.map(String) ?? null,
    ...[contents, mentions.blocks, mentions.roles, mentions.subjects].map((lines) => lines.join("\n")),
  ];
  const id = connection.query(asServer({ text: INSERT, values })).then(([[drawn]]) => String(drawn));
  return { id, subjects: mentions.subjects };
}

/** A link belongs to the row that carries it. That of a hidden junction is kept if either end wants it. */
export function isRecorded({ entity, link }: NetChange): boolean {
  if (!entity.history) return false;
  return !link || !entity.hidden || link.relation.owner.history || link.relation.target.history;
}

/** What is not recorded must be something that the server, or a trigger, works out again by itself. */
function canBeUndone(change: NetChange): boolean {
  if (isRecorded(change)) return true;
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
