import type { Row } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import { includesAll } from "../../model/lists";
import type { CollectionRelation, Column } from "../../model/model";
import { selectDefaults } from "../../sql/writes/lookups";
import { childrenOf, fetchChildren, fetchPairs, rowsBetween } from "../links/neighbours";
import type { Link } from "../state/link";
import type { Store } from "../store/store";
import type { Work } from "../work";
import { type Editor, submit } from "./editor";
import type { IncomingItem } from "./linking";
import type { Plan } from "./plan";

// A soft-deleted row keeps its foreign keys and its unique values. So it can stand in the way of a new link: a
// junction's row holds the pair, and the former item of a one-to-one holds the owner.

/** A pair that is linked again reuses its soft-deleted row. The link is new all the same, so its values are too. */
export async function resetRevivedLinks(
  work: Work,
  plan: Plan,
  relation: CollectionRelation,
  links: readonly { carrier: Row; given: IncomingItem["link"] }[],
): Promise<void> {
  const { junction, primaryKey } = relation.foreignKey.child;
  const revived = links.filter(({ carrier }) => relation.kind === "junction" && carrier.state === "live");
  const columns = (revived.length > 0 ? (junction?.linkColumns ?? []) : []).filter(
    (column) =>
      !column.managed &&
      !column.generated &&
      !column.sequential &&
      !column.insertOnly &&
      !primaryKey.includes(column),
  );
  await Promise.all(
    columns.map(async (column) => {
      const carriers = revived.filter(({ given }) => !given?.has(column)).map(({ carrier }) => carrier);
      const values = await defaultValues(work, column, carriers.length);
      carriers.forEach((carrier, n) => {
        // With nothing to put in a required column, it keeps what it had.
        if (values[n] !== null || column.nullable) plan.step(carrier).set(column, values[n]);
      });
    }),
  );
}

async function defaultValues({ store, valueRules }: Work, column: Column, count: number): Promise<Raw[]> {
  const stored =
    column.defaultSql && count > 0 ? await store.connection.query(selectDefaults(column, count)) : [];
  const values: Raw[] = [];
  for (let n = 0; n < count; n++) {
    const byRule = (await valueRules.evaluate("default", [column])).get(column);
    values.push(byRule === undefined ? (stored.at(n)?.[0] ?? null) : byRule);
  }
  return values;
}

/** Has soft-deleted rows give way to the links that are about to be written. */
export async function freeKeysOfDeletedRows(work: Work, editor: Editor): Promise<void> {
  const { store } = work;
  const appended = work.state.journal
    .unflushedLinks()
    .filter(({ verb, link }) => verb === "append" && link.carrier.entity.softDelete && link.carrier.visible);
  const holders = await Promise.all(
    appended.map(async ({ link }) =>
      (await rowsHolding(store, link)).filter((row) => !row.visible).map((row) => ({ row, link })),
    ),
  );
  if (holders.every(({ length }) => length === 0)) return;
  await submit(editor, {
    cause: { operation: "orphan" },
    plan(plan) {
      for (const {
        row,
        link: { relation },
      } of holders.flat()) {
        if (relation.kind === "junction") plan.step(row).state = "deleted";
        else plan.step(row).detach(relation.foreignKey);
      }
      return Promise.resolve();
    },
  });
}

/** The rows that hold the link's place and could give it up. */
async function rowsHolding(store: Store, { relation, owner, item, carrier }: Link): Promise<Row[]> {
  const { foreignKey } = relation;
  const { junction, privileges, uniqueKeys } = foreignKey.child;
  if (relation.kind === "junction") {
    if (carrier.stored || junction?.allowsDuplicates || !privileges.delete) return [];
    await fetchPairs(store, relation, owner, [item], "write");
    return rowsBetween(store, relation, owner, item);
  }
  const isUnique = uniqueKeys.some(({ columns }) => includesAll(foreignKey.columns, columns));
  if (!isUnique || foreignKey.clearable.length === 0) return [];
  await fetchChildren(store, foreignKey, [owner], "write");
  return childrenOf(store, owner, foreignKey);
}
