import type { Connection } from "../../database/connection";
import type { Database } from "../../database/database";
import { unavailable } from "../../database/failures";
import type { RelataError } from "../../errors/errors";
import type { Raw } from "../../model/column-facts";
import type { Model } from "../../model/model";
import type { Format } from "../storage/change-log";
import { insertCaptured } from "../storage/record";
import { capturedRevisions, selectCaptured, TRANSACTION_BYTES } from "./captured-revision";
import { MAX_TRANSACTION_BYTES } from "./trigger-functions";

// To file a captured transaction is to replace its staged writes by a revision, under the id that it drew at its
// commit. That depends on nothing but those writes, so any server can do it, at any time and in any order.

const BATCH_TRANSACTIONS = 200;
const BATCH_BYTES = 8 * 2 ** 20;
const TIMEOUT_MS = 120_000;
/** Each round files all that had committed when it began, so only a flood of new writes takes another. */
const MAX_ROUNDS = 4;

const NEWEST = "SELECT max(xid) FROM relata.captured_commit";

// No SKIP LOCKED: what another server is filing must be there when this one returns.
const CLAIM = `
  SELECT c.xid, ${TRANSACTION_BYTES} FROM (
    SELECT xid FROM relata.captured_commit WHERE xid <= $1::xid8 ORDER BY xid LIMIT ${BATCH_TRANSACTIONS} FOR UPDATE) c`;

const READ = selectCaptured(
  "SELECT * FROM relata.captured_commit WHERE xid = ANY ($1::xid8[])",
  `bytes <= ${MAX_TRANSACTION_BYTES}`,
);

const REMOVE = `
  WITH commits AS (DELETE FROM relata.captured_commit WHERE xid = ANY ($1::xid8[]))
  DELETE FROM relata.captured_write WHERE xid = ANY ($1::xid8[])`;

/** One try of an operation, as far as captured transactions go. */
export interface FilingRound {
  /** All that had committed before the operation began has been filed, on the primary. */
  readonly hasFiled: boolean;
  /** Set by the operation if it needs more to be filed. Its outcome is then thrown away. */
  isBehind: boolean;
}

export class Filer {
  private last: Promise<unknown> = Promise.resolve();
  private next: Promise<void> | undefined;

  constructor(
    private readonly database: Database,
    readonly model: Model,
    readonly format: Format,
  ) {}

  /** Files all that has committed by now. Callers share a run, but never one that began before their call. */
  fileAll(): Promise<void> {
    if (!this.next) {
      this.next = this.last.then(() => {
        this.next = undefined;
        return this.fileInBatches();
      });
      this.last = this.next.catch(() => undefined);
    }
    return this.next;
  }

  /** Most operations find nothing to file, so each is first tried without. */
  async withFiled<T>(operation: (round: FilingRound) => Promise<T>): Promise<T> {
    for (let n = 0; n < MAX_ROUNDS; n++) {
      const round: FilingRound = { hasFiled: n > 0, isBehind: false };
      try {
        const result = await operation(round);
        if (!round.isBehind) return result;
      } catch (error) {
        if (!round.isBehind) throw error;
      }
      await this.fileAll();
    }
    throw fallenBehind();
  }

  private async fileInBatches(): Promise<void> {
    const [[newest]] = await this.database.query(NEWEST);
    for (let hasMore = newest !== null; hasMore;) {
      const options = { isolation: "read committed", timeoutMs: TIMEOUT_MS } as const;
      ({ result: hasMore } = await this.database.write(options, (connection) =>
        this.fileBatch(connection, newest),
      ));
    }
  }

  /** Tells whether more may be left. */
  private async fileBatch(connection: Connection, newest: Raw): Promise<boolean> {
    const claimed = await connection.query({ text: CLAIM, values: [newest] });
    const xids: Raw[] = [];
    let bytes = 0;
    for (const [xid, size] of claimed) {
      bytes += Number(size);
      if (bytes > BATCH_BYTES && xids.length > 0) break;
      xids.push(xid);
    }
    if (xids.length === 0) return false;
    const rows = await connection.query({ text: READ, values: [xids] });
    await Promise.all([
      ...capturedRevisions(this.model, this.format, rows).map((revision) =>
        insertCaptured(connection, revision),
      ),
      connection.query({ text: REMOVE, values: [xids] }),
    ]);
    return xids.length < claimed.length || claimed.length === BATCH_TRANSACTIONS;
  }
}

export function fallenBehind(): RelataError {
  return unavailable("History has yet to take in what other programs have written");
}
