import type { Connection } from "../connection";
import type { Database } from "../database";

/** "relata" in ASCII. */
const LOCK_KEY = 0x72656c617461;

/** Waiting for another server's turn holds up nobody. The work's own locks may, so they keep the time-out. */
const TAKE_LOCK = [
  "SET LOCAL lock_timeout = 0",
  `SELECT pg_advisory_xact_lock(${LOCK_KEY})`,
  "SET LOCAL lock_timeout TO DEFAULT",
];

/**
 * Runs `work` in a transaction that one server at a time can have. The lock ends with the transaction,
 * so it holds behind a pooler too.
 */
export async function withSchemaLock<T>(
  database: Database,
  work: (connection: Connection) => Promise<T>,
): Promise<T> {
  // A snapshot taken before the wait would miss what the last holder did.
  const { result } = await database.write({ isolation: "read committed" }, async (connection) => {
    await Promise.all(TAKE_LOCK.map((text) => connection.query({ text, values: [] })));
    return work(connection);
  });
  return result;
}
