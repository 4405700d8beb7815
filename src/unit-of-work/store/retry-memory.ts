import type { Statement } from "../../database/connection";
import { addTo, groupBy } from "../../model/maps";
import type { Entity } from "../../model/model";
import type { Tuples } from "../../sql/text";
import { type LockMode, stronger } from "../../sql/writes/locks";
import { type Index, lockRows } from "../../sql/writes/lookups";
import type { Candidate } from "../../sql/writes/unique-indexes";

type TuplesByMapKey = ReadonlyMap<string, Candidate>;

/** After this many attempts, locks wait in any order and PostgreSQL's deadlock detection takes over. */
const IMPATIENT_ATTEMPTS = 5;

/**
 * What the attempts of one operation learn for the next.
 *
 * An operation finds out which rows it needs as it goes, so it cannot lock them in a fixed order the first
 * time. It waits only for a lock that comes later in that order than all it holds. Any other it asks for
 * without waiting; if that fails it starts again, and first takes every lock it has wanted, in order. So
 * two operations never wait for each other, and nobody sits out the second that a deadlock takes to show.
 */
export class RetryMemory {
  /** A key that the client named turned out to match no row, so keys are now read before they are used. */
  distrustsKeys = false;
  /** PostgreSQL refused a direct edit, and the general way is to find out why. */
  needsPlans = false;
  private attempts = 0;
  private highestRank = -1;
  /** Kept as they were asked for, and merged only if there is another attempt. */
  private readonly wanted = new Map<Index, TuplesByMapKey[]>();
  private readonly modes = new Map<Entity, LockMode>();
  private readonly violations = new Map<string, number>();

  /** Gives the statements that take the locks of the earlier attempts. */
  startAttempt(): Statement[] {
    if (this.attempts++ === 0) return [];
    const lookups = [...this.wanted].map(([index, requests]) => ({
      index,
      tuples: [...new Map(requests.flatMap((request) => [...request])).values()] as Tuples,
    }));
    const byEntity = [...groupBy(lookups, ({ index }) => index.entity)].sort(([a], [b]) => a.rank - b.rank);
    this.highestRank = byEntity.at(-1)?.[0].rank ?? -1;
    return byEntity.map(([entity, group]) => lockRows(entity, group, this.modes.get(entity) ?? "write"));
  }

  /** Notes a lock that is about to be asked for, and says whether it may wait. */
  wantLock(index: Index, tuples: TuplesByMapKey, lock: LockMode): boolean {
    const { entity } = index;
    // What such an index finds is no range of a key, so the next attempt finds and locks it as this one did.
    if (!index.definition) addTo(this.wanted, index, tuples);
    this.modes.set(entity, stronger(lock, this.modes.get(entity) ?? "none"));
    const inOrder = entity.rank > this.highestRank;
    this.highestRank = Math.max(this.highestRank, entity.rank);
    return (
      inOrder || (index.definition !== undefined && this.attempts > 1) || this.attempts > IMPATIENT_ATTEMPTS
    );
  }

  /** How often this very violation has ended an attempt. A race seldom repeats; a real conflict always does. */
  countViolation(signature: string): number {
    const count = (this.violations.get(signature) ?? 0) + 1;
    this.violations.set(signature, count);
    return count;
  }
}
