import type { Row } from "../../loading/row";
import { columnsShownByRelation } from "../../model/field-access";
import type { CollectionRelation } from "../../model/model";
import { isOrdered, type OrderedRelation } from "../../sql/writes/positions";
import { inOrder, loadMembers } from "../links/members";
import { badInput } from "../state/refusals";
import { type CollectionRef, readableMembers } from "./collection-ref";
import type { Plan } from "./plan";

/** Puts the `wanted` rows of a list in that order. The others, which the caller cannot see, keep their indexes. */
export function arrange(
  plan: Plan,
  relation: OrderedRelation,
  owner: Row,
  list: readonly Row[],
  wanted: readonly Row[],
): void {
  const isWanted = new Set(wanted);
  let next = 0;
  const arranged = list.map((carrier) => (isWanted.has(carrier) ? wanted[next++] : carrier));
  const at = arranged.findIndex((carrier, n) => carrier !== list[n]);
  if (at < 0) return;
  const carriers = arranged.slice(at, arranged.findLastIndex((carrier, n) => carrier !== list[n]) + 1);
  for (const carrier of carriers) plan.step(carrier, !isWanted.has(carrier)).reorder(relation);
  plan.place(relation, owner, carriers, at);
}

/** An index counts the members that the caller sees. This gives the same place among all but `moving`. */
export async function indexAmongAll(collection: CollectionRef, index: number, moving?: Row): Promise<number> {
  const { work, editor, relation, owner } = collection;
  const hides = [relation.target, relation.foreignKey.child, ...columnsShownByRelation(relation)].some(
    (subject) => work.permissions.readable(subject) !== true,
  );
  if (!editor.byCaller || !hides) return index;
  const all = inOrder(
    work.store,
    relation,
    owner,
    await loadMembers(work.store, relation, owner, "none"),
  ).filter(({ carrier }) => carrier !== moving);
  const next = (await readableMembers(collection, all)).at(index);
  return next ? all.indexOf(next) : all.length;
}

export function orderedList(relation: CollectionRelation, index: number): OrderedRelation {
  if (!isOrdered(relation)) {
    throw badInput(
      `${relation.label} has no order, so its items have no index. Give it a position rule.`,
      relation,
    );
  }
  if (!Number.isInteger(index) || index < 0) {
    throw badInput(`An index in ${relation.label} is a whole number from 0, not ${index}.`, relation);
  }
  return relation;
}
