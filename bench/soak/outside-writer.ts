import { setTimeout as sleep } from "node:timers/promises";
import { Client, DatabaseError } from "pg";
import type { Database } from "../harness/postgres";
import type { Ledger } from "./ledger";
import type { Random } from "./random";
import { BOARDS } from "./schema";

const PAUSE_MS = 20;
const DEADLOCK = "40P01";

const CARD = "(SELECT id FROM card WHERE board_id = $1 ORDER BY position LIMIT 1)";

/** Each keeps the rules, as a careful program would. `$1` is the id of a board, which is locked. */
const EDITS: readonly (readonly string[])[] = [
  [`INSERT INTO note (body, card_id) SELECT 'from outside', id FROM card WHERE id = ${CARD} FOR KEY SHARE`],
  [`DELETE FROM note WHERE card_id = ${CARD}`],
  [
    `WITH raised AS (UPDATE card SET points = points + 1 WHERE board_id = $1 RETURNING 1)
     UPDATE board SET points = points + (SELECT count(*) FROM raised) WHERE id = $1`,
  ],
  // The last card becomes the first.
  [
    "UPDATE card SET position = 1000 + (position + 1) % (SELECT count(*) FROM card WHERE board_id = $1) WHERE board_id = $1",
    "UPDATE card SET position = position - 1000 WHERE board_id = $1",
  ],
];

/** Another program, which edits the same rows with plain SQL. Gives the actors of the transactions that it committed. */
export async function runOutsideWriter(url: string, random: Random, deadline: number): Promise<string[]> {
  const client = new Client({ connectionString: url });
  const committed: string[] = [];
  await client.connect();
  try {
    for (let n = 0; performance.now() < deadline; n++) {
      const actor = `outside/${n}`;
      if (await write(client, actor, random)) committed.push(actor);
      await sleep(PAUSE_MS);
    }
    return committed;
  } finally {
    await client.end();
  }
}

async function write(client: Client, actor: string, random: Random): Promise<boolean> {
  const commits = random.percent(90);
  try {
    await client.query("BEGIN");
    await client.query("SELECT set_config('relata.actor', $1, true)", [actor]);
    await client.query("INSERT INTO receipt (operation, half) VALUES ($1, 'first'), ($1, 'last')", [actor]);
    const board = await client.query<{ id: number }>("SELECT id FROM board WHERE name = $1 FOR UPDATE", [
      random.one(BOARDS),
    ]);
    for (const { id } of board.rows) {
      for (const text of random.one(EDITS)) await client.query(text, [id]);
    }
    await client.query(commits ? "COMMIT" : "ROLLBACK");
    return commits;
  } catch (error) {
    if (!(error instanceof DatabaseError && error.code === DEADLOCK)) throw error;
    await client.query("ROLLBACK");
    return false;
  }
}

/** After history has been read, so that all is filed. */
export async function checkCaptured(
  database: Database,
  committed: readonly string[],
  ledger: Ledger,
): Promise<void> {
  const revisions = await database.rows<{ actor: string }>(
    "SELECT actor FROM relata.revision WHERE actor LIKE 'outside/%'",
  );
  const missing = new Set(committed);
  for (const { actor } of revisions) {
    if (!missing.delete(actor)) ledger.violated("captured", `${actor} has a revision too many.`);
  }
  for (const actor of missing) ledger.violated("captured", `${actor} has no revision.`);
}
