import type { Statement } from "../../database/connection";
import type { Entity } from "../../model/model";
import type { Store } from "../store/store";

/** How often a find-or-create may lose the same race before the clash is believed to be real. */
const MAX_LOST_RACES = 4;

/**
 * A missing parent or a taken key may mean that another operation got there between our read and our write.
 * The next attempt reads again, and then either succeeds or can say exactly what is wrong.
 */
export function raceTest({ memory, state }: Store, entity: Entity): Statement["lostRace"] {
  const isOptimistic = state.optimisticInserts.hasAny(entity);
  return ({ code, constraint, detail }) => {
    const seen = memory.countViolation(`${code} ${constraint} ${detail}`);
    if (code === "23503") {
      memory.distrustsKeys = true;
      return seen === 1;
    }
    const isKey = [...entity.uniqueKeys, ...entity.uniqueIndexes].some(({ name }) => name === constraint);
    return code === "23505" && isOptimistic && seen <= (isKey ? MAX_LOST_RACES : 1);
  };
}
