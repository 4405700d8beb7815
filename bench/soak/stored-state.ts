import type { Database } from "../harness/postgres";
import type { Invariant, Ledger } from "./ledger";

/** Each query gives the rows that break its invariant. */
const BREACHES: readonly [Invariant, string][] = [
  ["orphan", "SELECT 'note' AS orphan, id FROM note WHERE card_id IS NULL"],
  ["orphan", "SELECT 'tag' AS orphan, id FROM tag WHERE id NOT IN (SELECT tag_id FROM card_tag)"],
  ["positions", gaps("card", "board_id")],
  ["positions", gaps("card_tag", "card_id")],
  [
    "totals",
    `SELECT * FROM board,
       LATERAL (SELECT count(*), coalesce(sum(card.points), 0) AS sum FROM card WHERE board_id = board.id) AS real
     WHERE (card_count, points) <> (real.count, real.sum)`,
  ],
];

/** Reads the tables with plain SQL, without the server. */
export async function checkStoredState(database: Database, ledger: Ledger): Promise<void> {
  for (const [invariant, query] of BREACHES) {
    for (const row of await database.rows(query)) ledger.violated(invariant, JSON.stringify(row));
  }
  await checkReceipts(database, ledger);
}

async function checkReceipts(database: Database, ledger: Ledger): Promise<void> {
  const stored = await database.rows<{ operation: string; first: number; last: number }>(
    `SELECT operation, count(*) FILTER (WHERE half = 'first')::int AS first,
            count(*) FILTER (WHERE half = 'last')::int AS last
     FROM receipt GROUP BY operation`,
  );
  for (const { operation, first, last } of stored) {
    if (first !== last) ledger.violated("half", `${operation} has ${first} first and ${last} last receipts.`);
    if (first > 1) ledger.violated("twice", `${operation} was stored ${first} times.`);
    if (ledger.fates.get(operation)?.kind === "refused") {
      ledger.violated("refused", `${operation} was stored.`);
    }
  }
  const operations = new Set(stored.map(({ operation }) => operation));
  for (const [operation, { kind }] of ledger.fates) {
    if (kind === "applied" && !operations.has(operation)) {
      ledger.violated("missing", `${operation} has no receipt.`);
    }
  }
}

function gaps(table: string, owner: string): string {
  return `SELECT ${owner}, array_agg(position ORDER BY position) AS positions FROM ${table}
          GROUP BY ${owner} HAVING min(position) <> 0 OR max(position) <> count(*) - 1`;
}
