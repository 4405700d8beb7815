import { pick, type Row } from "../../../loading/row";
import { groupBy } from "../../../model/maps";
import type { SideEffects } from "../../../model/write-graph";
import { deleteRows } from "../../../sql/writes/rows";
import { fetchChildren, storedChildrenOf } from "../../links/neighbours";
import { byPrimaryKey } from "../../state/indexes";
import { triggersMay } from "../../state/row-write";
import type { Store } from "../../store/store";
import type { Write } from "../write";

/**
 * The stored rows under `parents` that the operation does not know, in tables that triggers insert into; then those
 * under these, and so on. Nobody else can point at a row that is not committed, so under new rows triggers made them.
 */
export async function rowsMadeUnder(
  store: Store,
  parents: readonly Row[],
  effects: ReadonlySet<SideEffects>,
  isKnown: (row: Row) => boolean,
): Promise<Row[]> {
  const made = new Set<Row>();
  let level = parents;
  while (level.length > 0) {
    const found = [...groupBy(level, (row) => row.entity)].flatMap(([entity, rows]) =>
      entity.referencedBy
        .filter(
          ({ child }) =>
            child.storage === "table" && child.primaryKey.length > 0 && triggersMay(effects, "insert", child),
        )
        .map(async (key) => {
          await fetchChildren(store, key, rows, "none");
          return rows.flatMap((row) => storedChildrenOf(store, row, key));
        }),
    );
    level = [...new Set((await Promise.all(found)).flat())].filter((row) => !made.has(row) && !isKnown(row));
    for (const row of level) made.add(row);
  }
  return [...made];
}

/**
 * A revert puts back an account and then its statistics row, but the account's trigger has made one in between.
 * This deletes such rows from the table that `batch` is about to be inserted into, and gives them.
 */
export async function deleteRowsInTheWay(
  store: Store,
  batch: readonly Write[],
  effects: ReadonlySet<SideEffects>,
): Promise<Row[]> {
  const { entity } = batch[0].row;
  const isKnown = (row: Row): boolean => row.isNew || row.pending;
  store.afterWrites();
  const keys = batch.map(({ values }) => pick(values, entity.primaryKey));
  await store.fetchStored(byPrimaryKey(entity), keys, { lock: "none" });
  const parents = new Set(batch.flatMap(({ row }) => row.parents.map(({ parent }) => parent)));
  const returned = [...parents].filter((parent) => parent.isNew && parent.stored && parent.pending);
  const inTheWay = new Set([
    ...keys.flatMap((key) => store.get(byPrimaryKey(entity), key)).filter((row) => !isKnown(row)),
    ...(await rowsMadeUnder(store, returned, effects, isKnown)).filter((row) => row.entity === entity),
  ]);
  const rows = [...new Set([...inTheWay, ...(await rowsMadeUnder(store, [...inTheWay], effects, isKnown))])];

  for (const [table, group] of [...groupBy(rows, (row) => row.entity)].sort(([a], [b]) => b.rank - a.rank)) {
    await store.connection.query(
      deleteRows(
        table,
        group.map((row) => row.storedValues(table.primaryKey)),
        false,
      ),
    );
  }
  for (const row of rows) store.state.forget(row);
  return rows;
}
