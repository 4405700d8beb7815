import type { Connection, RawRow } from "../../database/connection";
import { pick } from "../../loading/row";
import type { Tuples } from "../../sql/text";
import { covers, lockByKeys, type LockMode } from "../../sql/writes/locks";
import { type Index, type SelectOptions, selectRows } from "../../sql/writes/lookups";
import { type Candidate, selectClashes } from "../../sql/writes/unique-indexes";

interface Result {
  /** Each ends with the number of the tuple that it matched. */
  readonly rows: RawRow[];
  readonly readAgain: boolean;
}

/**
 * A row lock needs a policy that allows the update, and without one the row is silently left out. Yet a caller may
 * add a shop to a region that they can only read. Such a row is read as it is, and an advisory lock on its key
 * makes the edits of its collections take turns.
 */
export async function readRows(
  connection: Connection,
  index: Index,
  tuples: readonly Candidate[],
  options: SelectOptions,
): Promise<Result> {
  const { entity, definition } = index;
  const select = (lock: LockMode): Promise<RawRow[]> =>
    connection.query(
      definition
        ? selectClashes(definition, tuples, lock, options.wait)
        : selectRows(index, tuples as Tuples, { ...options, lock }),
    );
  if (!entity.rowSecurity || options.lock === "none") {
    return { rows: await select(options.lock), readAgain: false };
  }

  const [locked, readable] = await Promise.all([select(options.lock), select("none")]);
  if (readable.length === locked.length) return { rows: locked, readAgain: false };
  const keyOf = (row: RawRow): string => JSON.stringify(pick(row, entity.primaryKey));
  const held = new Set(locked.map(keyOf));
  const others = covers(options.lock, "write") ? readable.map(keyOf).filter((key) => !held.has(key)) : [];
  // The others may also have been committed between the two statements, so the row locks are asked for again.
  const [, , rows] = await Promise.all([
    connection.query(lockByKeys(entity, others)),
    select(options.lock),
    select("none"),
  ]);
  return { rows, readAgain: true };
}
