import { randomUUID } from "node:crypto";
import type { RawRow } from "../../database/connection";
import type { Database } from "../../database/database";
import { handled } from "../../database/waiting";
import { BATCH_AND_TOKEN, type FeedPosition, NEWEST_BATCH, positionOf } from "./positions";

/*
 * One server at a time runs a consumer. A session's lock would not last behind a pooler, and a transaction held
 * open would take a connection for as long as the handler does. So the consumer's row names a holder for a few
 * seconds, which that server keeps renewing. If it dies or loses the database, another takes over.
 */

const LEASE_MS = 6_000;
const RENEW_EVERY_MS = 1_500;

/** The holder lets go this much before the database would give the lease to another. */
const MARGIN_MS = 500;

const HELD_UNTIL = `clock_timestamp() + interval '${LEASE_MS} ms'`;

// Just before the first revision since then, or else at the end of the feed.
const REGISTER = `
  WITH first AS (
    SELECT greatest(id, (SELECT revision + 1 FROM relata.horizon)) AS id FROM relata.revision
    WHERE made_at >= coalesce($2::timestamptz, now() - $3::float8 * interval '1 ms') ORDER BY made_at, id LIMIT 1)
  INSERT INTO relata.consumer (name, batch, revision)
  SELECT $1::text, batch, revision FROM (
    (SELECT batch, first.id - 1 FROM first, relata.feed WHERE upper(revisions) > first.id ORDER BY batch LIMIT 1)
    UNION ALL SELECT batch, coalesce(upper(revisions) - 1, 0) FROM ${NEWEST_BATCH} f) start(batch, revision)
  WHERE NOT EXISTS (SELECT FROM relata.consumer WHERE name = $1::text)
  ORDER BY batch, revision LIMIT 1
  ON CONFLICT DO NOTHING`;

const TAKE = `
  WITH taken AS (
    UPDATE relata.consumer SET holder = $2::uuid, held_until = ${HELD_UNTIL}
    WHERE name = $1::text AND (holder IS NULL OR held_until < clock_timestamp()) RETURNING batch, revision)
  SELECT ${BATCH_AND_TOKEN}, taken.revision FROM relata.consumer c LEFT JOIN (taken JOIN relata.feed f USING (batch)) ON true
  WHERE c.name = $1::text`;

const MINE = "name = $1::text AND holder = $2::uuid";
const RENEW = `
  UPDATE relata.consumer
  SET held_until = ${HELD_UNTIL}, batch = coalesce($3::bigint, batch), revision = coalesce($4::bigint, revision)
  WHERE ${MINE} RETURNING 1`;
const RELEASE = `UPDATE relata.consumer SET holder = NULL, held_until = NULL WHERE ${MINE}`;

/** Where a new consumer starts: at a time, or at a `performance.now()`, which needs no clocks to agree. */
export type ConsumerStart = Date | { readonly clockReading: number };

/** Stores a consumer's first place, unless it has one. The feed must have caught up. */
export async function registerConsumer(
  database: Database,
  name: string,
  start: ConsumerStart,
): Promise<void> {
  const msAgo = "clockReading" in start ? performance.now() - start.clockReading : null;
  await send(database, REGISTER, [name, "clockReading" in start ? null : start.toISOString(), msAgo]);
}

/** The right to run a consumer, and to move its place. */
export class Lease {
  private readonly ending = new AbortController();
  private readonly renewal = setInterval(() => void this.renew().catch(() => undefined), RENEW_EVERY_MS);
  private expiry: NodeJS.Timeout | undefined;
  private expiresAt = 0;

  private constructor(
    private readonly database: Database,
    private readonly key: readonly [name: string, holder: string],
    /** The consumer's place when the lease was taken. */
    readonly start: FeedPosition,
  ) {}

  static async take(database: Database, name: string): Promise<Lease | "held" | "unknown"> {
    const key = [name, randomUUID()] as const;
    const askedAt = performance.now();
    const row = (await send(database, TAKE, key)).at(0);
    if (!row) return "unknown";
    if (row[0] === null) return "held";
    const lease = new Lease(database, key, positionOf(row));
    lease.extendFrom(askedAt);
    return lease;
  }

  /** Aborted once another server may be running the consumer. */
  get signal(): AbortSignal {
    return this.ending.signal;
  }

  /** Looks at the clock, since a long computation keeps the timer from firing. */
  get isHeld(): boolean {
    return !this.signal.aborted && performance.now() < this.expiresAt;
  }

  /** With `handled`, also moves the consumer's place there. */
  async renew(handled?: FeedPosition): Promise<void> {
    const askedAt = performance.now();
    const place = handled ? [String(handled.batch), String(handled.revision)] : [null, null];
    const renewed = await send(this.database, RENEW, [...this.key, ...place]);
    if (renewed.length > 0) this.extendFrom(askedAt);
    else this.end();
  }

  async release(): Promise<void> {
    this.end();
    // If this fails, the lease runs out by itself.
    await send(this.database, RELEASE, this.key).catch(() => undefined);
  }

  private extendFrom(askedAt: number): void {
    if (this.signal.aborted) return;
    this.expiresAt = Math.max(this.expiresAt, askedAt + LEASE_MS - MARGIN_MS);
    clearTimeout(this.expiry);
    this.expiry = setTimeout(() => this.end(), this.expiresAt - performance.now());
  }

  private end(): void {
    clearInterval(this.renewal);
    clearTimeout(this.expiry);
    this.ending.abort();
  }
}

/** The statement travels with its COMMIT, so a server that freezes does not keep the consumer's row locked. */
async function send(
  database: Database,
  text: string,
  [name, ...others]: readonly unknown[],
): Promise<RawRow[]> {
  const { result } = await database.write(
    { isolation: "read committed", timeoutMs: 30_000 },
    (connection) => {
      const values = [connection.charset.escape(String(name)), ...others];
      return Promise.resolve({ rows: handled(connection.query({ text, values })) });
    },
  );
  return result.rows;
}
