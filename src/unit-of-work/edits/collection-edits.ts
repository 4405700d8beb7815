import type { Operation } from "../../api/hooks";
import type { Row } from "../../loading/row";
import { columnsShownByRelation } from "../../model/field-access";
import type { Column } from "../../model/model";
import { isOrdered } from "../../sql/writes/positions";
import { lockToRemove, lockToRemoveNamed } from "../links/lock-policy";
import { findMembers, inOrder, loadMembers, type Member } from "../links/members";
import { fetchPairs } from "../links/neighbours";
import { causeIn } from "../state/origin";
import { duplicateKey, notAMember } from "../state/refusals";
import { requireNoGuess } from "./checks/fields";
import { guessLink } from "./checks/guesses";
import { type CollectionRef, loadInOrder, readableMembers } from "./collection-ref";
import { submit } from "./editor";
import { type IncomingItem, link, requireVisible, setLinkValues, unlink } from "./linking";
import { arrange, indexAmongAll, orderedList } from "./placing";
import type { Plan } from "./plan";
import { resetRevivedLinks } from "./soft-deleted-links";

/** The row that carries each item's link. */
type Carriers = Map<Row, Row>;

// An edit is planned again after its hooks. What it adds and drops is settled by the first plan, so that it
// leaves alone whatever the hooks have done to the collection since.

/** Each item must be named once. */
export function append(
  collection: CollectionRef,
  incomingItems: readonly IncomingItem[],
  at?: number,
): Promise<void> {
  const { work, relation, owner } = collection;
  const list = at === undefined ? undefined : orderedList(relation, at);
  const lock = relation.kind === "children" ? "write" : "none";
  let newcomers = incomingItems;
  return submitEdit(collection, "append", async (plan) => {
    const members = await findMembers(work.store, relation, owner, itemsOf(incomingItems), lock);
    const carriers = keepMembers(collection, plan, incomingItems, members);
    if (work.permissions.restricted) await guessHiddenLinks(collection, plan, incomingItems, carriers);
    if (relation.keyBy) await refuseSharedKeys(collection, relation.keyBy, incomingItems, carriers);
    newcomers = (plan.resumed ? newcomers : incomingItems).filter(({ item }) => !carriers.has(item));
    const linked = await linkAll(collection, plan, newcomers);
    if (list && at !== undefined && linked.length > 0) {
      plan.place(list, owner, carriersOf(linked), await indexAmongAll(collection, at));
    }
  });
}

export function remove(collection: CollectionRef, items: readonly Row[]): Promise<void> {
  const { work, relation, owner } = collection;
  return submitEdit(collection, "remove", async (plan) => {
    const members = await findMembers(work.store, relation, owner, items, lockToRemoveNamed(relation));
    for (const member of await readableMembers(collection, members)) {
      unlink(work, plan, relation, owner, member);
    }
  });
}

/** Each item must be named once. */
export function replace(
  collection: CollectionRef,
  incomingItems: readonly IncomingItem[],
  operation: "replace" | "set",
): Promise<void> {
  const { work, relation, owner } = collection;
  const listed = new Set(itemsOf(incomingItems));
  let newcomers = incomingItems;
  let dropped = new Set<Row>();
  return submitEdit(collection, operation, async (plan) => {
    plan.footprint.push(`${relation.label} ${owner.serial}`);
    const members = await loadMembers(work.store, relation, owner, lockToRemove(relation));
    if (!plan.resumed) {
      const unlisted = members.filter(({ item }) => !listed.has(item));
      dropped = new Set(itemsOf(await readableMembers(collection, unlisted)));
    }
    const carriers = keepMembers(collection, plan, incomingItems, members);
    if (work.permissions.restricted) await guessHiddenLinks(collection, plan, incomingItems, carriers);
    if (relation.keyBy) await refuseSharedKeys(collection, relation.keyBy, incomingItems, carriers);
    newcomers = (plan.resumed ? newcomers : incomingItems).filter(({ item }) => !carriers.has(item));
    plan.cost += Math.max(0, dropped.size - incomingItems.length);

    if (relation.kind === "children") await work.store.load(itemsOf(newcomers), "write");
    for (const member of members) if (dropped.has(member.item)) unlink(work, plan, relation, owner, member);
    const linked = await linkAll(collection, plan, newcomers);
    if (!isOrdered(relation)) return;
    const staying = inOrder(work.store, relation, owner, members).filter(({ item }) => !dropped.has(item));
    for (const { item, carrier } of linked) carriers.set(item, carrier);
    const wanted = incomingItems.flatMap(({ item }) => carriers.get(item) ?? []);
    arrange(plan, relation, owner, carriersOf([...staying, ...linked]), wanted);
  });
}

export function move(collection: CollectionRef, item: Row | undefined, to: number): Promise<void> {
  const { work, relation, owner } = collection;
  const list = orderedList(relation, to);
  return submitEdit(collection, "move", async (plan) => {
    const members = await findMembers(work.store, relation, owner, item ? [item] : [], "none");
    const member = (await readableMembers(collection, members)).at(0);
    if (!member) throw notAMember(relation);
    plan.step(member.carrier).reorder(list);
    plan.place(list, owner, [member.carrier], await indexAmongAll(collection, to, member.carrier));
  });
}

export async function pop(collection: CollectionRef, index: number): Promise<Row | undefined> {
  const { work, relation, owner } = collection;
  let popped: Member | undefined;
  await submitEdit(collection, "remove", async (plan) => {
    plan.footprint.push(`${relation.label} ${owner.serial}`);
    if (!plan.resumed) popped = (await loadInOrder(collection)).at(index);
    if (!popped) return;
    const members = await findMembers(work.store, relation, owner, [popped.item], lockToRemove(relation));
    for (const member of members) unlink(work, plan, relation, owner, member);
  });
  return popped?.item;
}

function submitEdit(
  { work, editor, relation, owner, tag }: CollectionRef,
  operation: Operation,
  plan: (plan: Plan) => Promise<void>,
): Promise<void> {
  return submit(editor, {
    cause: causeIn(editor, operation, relation, tag),
    async plan(next) {
      await work.store.load([owner], "write");
      if (operation !== "remove") requireVisible(owner);
      await plan(next);
      if (operation === "replace" || !owner.stored) work.state.loadedCollections.note(relation, owner);
    },
  });
}

/** Applies link values to the incomingItems that are members already, and gives their carriers. */
function keepMembers(
  { relation }: CollectionRef,
  plan: Plan,
  incomingItems: readonly IncomingItem[],
  members: readonly Member[],
): Carriers {
  const carriers: Carriers = new Map();
  for (const { item, carrier } of members) carriers.set(item, carrier);
  for (const { item, link: values } of incomingItems) {
    const carrier = carriers.get(item);
    if (!carrier) continue;
    setLinkValues(plan, carrier, values);
    // An earlier sibling may be about to move this member away.
    if (relation.kind === "children") plan.footprint.push(carrier);
  }
  return carriers;
}

/** Listing a member changes nothing, and so must not pass where the caller could neither see nor make its link. */
async function guessHiddenLinks(
  collection: CollectionRef,
  plan: Plan,
  incomingItems: readonly IncomingItem[],
  carriers: Carriers,
): Promise<void> {
  const { work, editor, relation } = collection;
  const kept = incomingItems.flatMap(({ item }): Member[] => {
    const carrier = carriers.get(item);
    return carrier ? [{ item, carrier }] : [];
  });
  await requireNoGuess(work, editor, carriersOf(kept), columnsShownByRelation(relation));
  const seen = new Set(await readableMembers(collection, kept));
  for (const member of kept) if (!seen.has(member)) guessLink(plan.step(member.carrier), relation);
}

/** Gives the new links, leaving out those that another edit is making. */
async function linkAll(
  { work, relation, owner }: CollectionRef,
  plan: Plan,
  newcomers: readonly IncomingItem[],
): Promise<Member[]> {
  const mayRevive = relation.kind === "junction" && relation.foreignKey.child.softDelete !== undefined;
  if (mayRevive) await fetchPairs(work.store, relation, owner, itemsOf(newcomers), "none");
  const linked: (Member & { given: IncomingItem["link"] })[] = [];
  for (const incoming of newcomers) {
    const carrier = link(work, plan, relation, owner, incoming);
    if (carrier) linked.push({ item: incoming.item, carrier, given: incoming.link });
  }
  if (mayRevive) await resetRevivedLinks(work, plan, relation, linked);
  return linked;
}

async function refuseSharedKeys(
  { work, relation }: CollectionRef,
  keyBy: Column,
  incomingItems: readonly IncomingItem[],
  carriers: Carriers,
): Promise<void> {
  await work.store.load(itemsOf(incomingItems), "none");
  const mapKeys = incomingItems.flatMap(({ item, link: values }) => {
    const holder =
      keyBy.entity === relation.foreignKey.child && relation.kind === "junction" ? carriers.get(item) : item;
    const key = values?.get(keyBy) ?? holder?.values[keyBy.index];
    return typeof key === "string" ? [work.state.equality.keyOf([keyBy], [key])] : [];
  });
  if (new Set(mapKeys).size < mapKeys.length) throw duplicateKey(relation);
}

function itemsOf(list: readonly { readonly item: Row }[]): Row[] {
  return list.map(({ item }) => item);
}

function carriersOf(members: readonly Member[]): Row[] {
  return members.map(({ carrier }) => carrier);
}
