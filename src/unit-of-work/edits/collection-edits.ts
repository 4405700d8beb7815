import type { Operation } from "../../api/hooks";
import type { Row } from "../../loading/row";
import { tokenOf } from "../../loading/map-key";
import type { Column } from "../../model/column";
import { isOrdered } from "../../sql/writes/positions";
import { findMembers, inOrder, loadMembers, type Member } from "../links/members";
import { lockToRemove, lockToRemoveNamed } from "../links/lock-policy";
import { duplicateKey, notAMember } from "../state/refusals";
import { type Entrant, link, requireVisible, setLinkValues, unlink } from "./linking";
import { arrange, indexAmongAll, orderedList } from "./placing";
import type { Plan } from "./plan";
import { causeIn } from "./editor";
import { loadInOrder, readableMembers, type Target } from "./collection-ref";

/** The row that carries each item's link. */
type Carriers = Map<Row, Row>;

// An edit is planned again after its hooks. What it adds and drops is settled by the first plan, so that it
// leaves alone whatever the hooks have done to the collection since.

/** Each item must be named once. */
export function append(target: Target, entrants: readonly Entrant[], at?: number): Promise<void> {
  const { work, relation, owner } = target;
  const list = at === undefined ? undefined : orderedList(relation, at);
  const lock = relation.kind === "children" ? "write" : "none";
  let newcomers = entrants;
  return submit(target, "append", async (plan) => {
    const members = await findMembers(work, relation, owner, itemsOf(entrants), lock);
    const carriers = keepMembers(target, plan, entrants, members);
    if (relation.keyBy) await refuseSharedKeys(target, relation.keyBy, entrants, carriers);
    newcomers = (plan.resumed ? newcomers : entrants).filter(({ item }) => !carriers.has(item));
    const linked = linkAll(target, plan, newcomers);
    if (list && at !== undefined && linked.length > 0) {
      plan.place(list, owner, carriersOf(linked), await indexAmongAll(target, at));
    }
  });
}

export function remove(target: Target, items: readonly Row[]): Promise<void> {
  const { work, relation, owner } = target;
  return submit(target, "remove", async (plan) => {
    const members = await findMembers(work, relation, owner, items, lockToRemoveNamed(relation));
    for (const member of await readableMembers(target, members)) unlink(work, plan, relation, owner, member);
  });
}

/** Each item must be named once. */
export function replace(
  target: Target,
  entrants: readonly Entrant[],
  operation: "replace" | "set",
): Promise<void> {
  const { work, relation, owner } = target;
  const listed = new Set(itemsOf(entrants));
  let newcomers = entrants;
  let dropped = new Set<Row>();
  return submit(target, operation, async (plan) => {
    plan.claims.push(`${relation.label} ${owner.serial}`);
    const members = await loadMembers(work, relation, owner, lockToRemove(relation));
    if (!plan.resumed) {
      const unlisted = members.filter(({ item }) => !listed.has(item));
      dropped = new Set(itemsOf(await readableMembers(target, unlisted)));
    }
    const carriers = keepMembers(target, plan, entrants, members);
    if (relation.keyBy) await refuseSharedKeys(target, relation.keyBy, entrants, carriers);
    newcomers = (plan.resumed ? newcomers : entrants).filter(({ item }) => !carriers.has(item));
    plan.cost += Math.max(0, dropped.size - entrants.length);

    if (relation.kind === "children") await work.stored.hold(itemsOf(newcomers), "write");
    for (const member of members) if (dropped.has(member.item)) unlink(work, plan, relation, owner, member);
    const linked = linkAll(target, plan, newcomers);
    if (!isOrdered(relation)) return;
    const staying = inOrder(work, relation, owner, members).filter(({ item }) => !dropped.has(item));
    for (const { item, carrier } of linked) carriers.set(item, carrier);
    const wanted = entrants.flatMap(({ item }) => carriers.get(item) ?? []);
    arrange(plan, relation, owner, carriersOf([...staying, ...linked]), wanted);
  });
}

export function move(target: Target, item: Row | undefined, to: number): Promise<void> {
  const { work, relation, owner } = target;
  const list = orderedList(relation, to);
  return submit(target, "move", async (plan) => {
    const members = await findMembers(work, relation, owner, item ? [item] : [], "none");
    const member = (await readableMembers(target, members)).at(0);
    if (!member) throw notAMember(relation);
    plan.step(member.carrier).reorder(list);
    plan.place(list, owner, [member.carrier], await indexAmongAll(target, to, member.carrier));
  });
}

export async function pop(target: Target, index: number): Promise<Row | undefined> {
  const { work, relation, owner } = target;
  let popped: Member | undefined;
  await submit(target, "remove", async (plan) => {
    plan.claims.push(`${relation.label} ${owner.serial}`);
    if (!plan.resumed) popped = (await loadInOrder(target)).at(index);
    if (!popped) return;
    const members = await findMembers(work, relation, owner, [popped.item], lockToRemove(relation));
    for (const member of members) unlink(work, plan, relation, owner, member);
  });
  return popped?.item;
}

function submit(
  { work, scope, relation, owner, tag }: Target,
  operation: Operation,
  plan: (plan: Plan) => Promise<void>,
): Promise<void> {
  return scope.turn.submit({
    scope,
    cause: causeIn(scope, operation, relation, tag),
    async plan(next) {
      await work.stored.hold([owner], "write");
      if (operation !== "remove") requireVisible(owner);
      await plan(next);
      if (operation === "replace" || !owner.stored) work.whole.note(relation, owner);
    },
  });
}

/** Applies link values to the entrants that are members already, and gives their carriers. */
function keepMembers(
  { relation }: Target,
  plan: Plan,
  entrants: readonly Entrant[],
  members: readonly Member[],
): Carriers {
  const carriers: Carriers = new Map();
  for (const { item, carrier } of members) carriers.set(item, carrier);
  for (const { item, link: values } of entrants) {
    const carrier = carriers.get(item);
    if (!carrier) continue;
    setLinkValues(plan, carrier, values);
    // An earlier sibling may be about to move this member away.
    if (relation.kind === "children") plan.claims.push(carrier);
  }
  return carriers;
}

/** Gives the new links, leaving out those that another edit is making. */
function linkAll({ work, relation, owner }: Target, plan: Plan, newcomers: readonly Entrant[]): Member[] {
  const linked: Member[] = [];
  for (const entrant of newcomers) {
    const carrier = link(work, plan, relation, owner, entrant);
    if (carrier) linked.push({ item: entrant.item, carrier });
  }
  return linked;
}

async function refuseSharedKeys(
  { work, relation }: Target,
  keyBy: Column,
  entrants: readonly Entrant[],
  carriers: Carriers,
): Promise<void> {
  await work.stored.hold(itemsOf(entrants), "none");
  const tokens = entrants.flatMap(({ item, link: values }) => {
    const holder =
      keyBy.entity === relation.foreignKey.child && relation.kind === "junction" ? carriers.get(item) : item;
    const key = values?.get(keyBy) ?? holder?.values[keyBy.index];
    return typeof key === "string" ? [tokenOf([keyBy], [key])] : [];
  });
  if (new Set(tokens).size < tokens.length) throw duplicateKey(relation);
}

function itemsOf(list: readonly { readonly item: Row }[]): Row[] {
  return list.map(({ item }) => item);
}

function carriersOf(members: readonly Member[]): Row[] {
  return members.map(({ carrier }) => carrier);
}
