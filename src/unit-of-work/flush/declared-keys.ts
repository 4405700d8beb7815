import { LostRace, RelataError } from "../../errors/errors";
import { isConcrete, type Row } from "../../loading/row";
import { sortedBy } from "../../model/lists";
import { groupBy, memoize } from "../../model/maps";
import type { Entity, UniqueKey } from "../../model/model";
import { lockDeclaredKeys, selectRepeated } from "../../sql/writes/declared-keys";
import { heldByAnotherRow } from "../state/refusals";
import type { Store } from "../store/store";
import { affects, type Write } from "./write";

// No index stands behind a `key` rule, so the server does its work. Two rows with one key would be changed together
// by an update that names one of them. So it refuses to write such a row, and to make one.

/** Runs `send`, which makes the writes, between the two checks. */
export async function upholdingDeclaredKeys(
  store: Store,
  writes: readonly Write[],
  send: () => Promise<void>,
): Promise<void> {
  const checked = writes.filter(({ row }) => declaredKeys(row.entity).length > 0);
  if (checked.length === 0) return send();
  const groups = sortedBy(
    groupBy(checked, ({ row }) => row.entity),
    ([{ rank }]) => [rank],
  );
  const takers = groups.flatMap(([entity, group]) =>
    declaredKeys(entity).flatMap((key): Holders[] => {
      const rows = group
        .filter((write) => write.kind !== "delete" && affects(write, key.columns))
        .map(({ row }) => row);
      return rows.length > 0 ? [{ entity, key, rows }] : [];
    }),
  );
  const optimistic = takers.filter(({ entity }) => store.state.optimisticInserts.hasAny(entity));

  await Promise.all([
    ...takers.map(({ entity }) => store.connection.query(lockDeclaredKeys(entity))),
    ...groups.map(([entity, group]) => refuseAmbiguousRows(store, entity, group)),
  ]);
  await send();
  const repeated = await Promise.all(takers.map((each) => isRepeated(store, each)));
  const taken = takers.find((_, n) => repeated[n]);
  if (!taken) return;
  // A find-or-create may have looked just before another operation made the row. The next attempt will find it.
  if (optimistic.includes(taken) && store.memory.countViolation(taken.key.name) === 1) {
    throw new LostRace(`Another operation made the same ${taken.entity.name}.`);
  }
  throw heldByAnotherRow(taken.entity, taken.key.columns);
}

interface Holders {
  readonly entity: Entity;
  readonly key: UniqueKey;
  readonly rows: readonly Row[];
}

const declaredKeys = memoize(({ uniqueKeys }: Entity) => uniqueKeys.filter(({ byRule }) => byRule));

async function refuseAmbiguousRows(store: Store, entity: Entity, writes: readonly Write[]): Promise<void> {
  const [key] = entity.uniqueKeys;
  if (!key.byRule || !(await isRepeated(store, { entity, key, rows: writes.map(({ row }) => row) }))) return;
  throw new RelataError(
    "CONFLICT",
    `Several ${entity.name} rows have this key, so none of them can be changed alone. Tell them apart in the database.`,
  );
}

/** Goes by what the rows hold in the table at this moment. */
async function isRepeated({ connection }: Store, { key, rows }: Holders): Promise<boolean> {
  const tuples = rows.map((row) => row.storedValues(key.columns)).filter(isConcrete);
  return tuples.length > 0 && (await connection.query(selectRepeated(key, tuples))).length > 0;
}
