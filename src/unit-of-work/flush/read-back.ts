import type { Row } from "../../loading/row";
import { groupBy } from "../../model/maps";
import type { Column, Entity, Total } from "../../model/model";
import { byPrimaryKey } from "../state/indexes";
import type { Store } from "../store/store";
import type { Work } from "../work";
import type { FlushPlan } from "./flush-plan";
import { affects, type Write } from "./write";

/** Reads again the rows in use that the database may have changed by itself. Gives true if it cannot have. */
export async function readBack(
  { model, state, store, userCode }: Work,
  { writes, renumberings }: FlushPlan,
  totals: readonly Total[],
): Promise<boolean> {
  const alsoWritten = [
    ...totals.map(({ column }) => column.entity),
    ...renumberings.map(({ list }) => list.relation.foreignKey.child),
  ];
  const unseen = userCode.sentStatements || hasUnseenEffects(writes, alsoWritten);
  userCode.sentStatements = false;
  for (const entity of unseen ? model.entities : []) {
    for (const row of state.rows.storedRows(entity)) row.stale = true;
  }
  await refresh(
    store,
    writes.map(({ row }) => row).concat([...userCode.handedOut.keys()], state.rootRow ?? []),
  );
  return !unseen && !writes.some(mayCascade);
}

/** Triggers, and cascades that are left to the database, can change any row without a word. */
function hasUnseenEffects(writes: readonly Write[], alsoWritten: readonly Entity[]): boolean {
  return (
    alsoWritten.some(({ hasTriggers }) => hasTriggers) ||
    writes.some(
      ({ kind, row: { entity } }) =>
        entity.hasTriggers ||
        (kind === "delete" && entity.referencedBy.some(({ onDelete }) => onDelete === "database")),
    )
  );
}

/** Whether a foreign key's own action could reach rows that the server cannot see or write, and go on from there. */
function mayCascade(write: Write): boolean {
  const { referencedBy } = write.row.entity;
  if (write.kind === "insert" || referencedBy.length === 0) return false;
  if (write.kind === "delete") return referencedBy.some(({ child }) => child.rowSecurity);
  return referencedBy.some(({ referenced }) => affects(write, referenced) || referenced.some(isComputed));
}

function isComputed({ generated }: Column): boolean {
  return generated === "computed";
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
  for (const row of stale.filter((each) => each.stale)) {
    store.state.rows.written(row, undefined);
    row.state = "deleted";
    store.state.pending.released.delete(row);
  }
}
