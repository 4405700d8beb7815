import type { Row } from "../../loading/row";
import { groupBy } from "../../model/maps";
import type { Model } from "../../model/model";
import { byPrimaryKey } from "../state/indexes";
import type { Store } from "./store";

/** Each is read again when it is next used. */
export function markAllStale({ entities }: Model, store: Store): void {
  for (const entity of entities) for (const row of store.state.rows.storedRows(entity)) row.stale = true;
  store.afterWrites();
}

/** Reads the stale ones among these rows again now. Any other is read when it is next used. */
export async function refresh(store: Store, rows: readonly Row[]): Promise<void> {
  const stale = rows.filter((row) => row.stale && row.stored);
  if (stale.length === 0) return;
  await Promise.all(
    [...groupBy(stale, (row) => row.entity)].map(([entity, group]) =>
      store.fetch(
        byPrimaryKey(entity),
        group.map((row) => row.storedValues(entity.primaryKey)),
        { lock: "none" },
      ),
    ),
  );
  for (const row of stale) if (row.stale) store.state.forget(row);
}
