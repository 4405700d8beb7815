import type { Operation } from "../../api/hooks";
import type { Row } from "../../loading/row";
import { tokenOf } from "../../loading/token";
import type { CollectionRelation, Relation } from "../../model/model";
import { type LockMode, stronger } from "../../sql/locks";
import { isOrdered, type OrderedRelation } from "../../sql/writes/positions";
import { findMembers, inOrder, keyOf, loadMembers, type Member } from "../links/members";
import { lockToDelete } from "../links/stakes";
import { badInput, duplicateKey, notAMember } from "../refusals";
import type { Work } from "../work";
import { type Entrant, link, requireVisible, setLinkValues, unlink } from "./linking";
import type { Plan } from "./plan";
import { causeIn, type Scope } from "./scope";

/** One owner's collection, in the hands of one user of the unit of work. */
export interface Target {
  readonly work: Work;
  readonly scope: Scope;
  readonly relation: CollectionRelation;
  readonly owner: Row;
  readonly tag?: unknown;
}

/** Each item must be named once. */
export function append(
  target: Target,
  entrants: readonly Entrant[],
  at?: number,
  operation: Operation = "append",
): Promise<void> {
  const { work, relation, owner } = target;
  const list = at === undefined ? undefined : orderedList(relation, at);
  let newcomers = entrants;
  return submit(target, operation, async (plan) => {
    const members = await findMembers(
      work,
      relation,
      owner,
      itemsOf(entrants),
      relation.kind === "children" ? "write" : "none",
    );
    const carriers = await keepMembers(target, plan, entrants, members);
    newcomers = (plan.resumed ? newcomers : entrants).filter(({ item }) => !carriers.has(item));
    const linked = newcomers.flatMap((entrant) => link(work, plan, relation, owner, entrant) ?? []);
    if (list && at !== undefined && linked.length > 0)
      plan.place(list, owner, linked, await indexAmongAll(target, at));
  });
}

export function remove(
  target: Target,
  items: readonly Row[],
  operation: Operation = "remove",
): Promise<void> {
  const { work, relation, owner } = target;
  return submit(target, operation, async (plan) => {
    const members = await readable(
      target,
      await findMembers(work, relation, owner, items, lockToRemoveNamed(relation)),
    );
    for (const member of members) unlink(work, plan, relation, owner, member);
  });
}

/** Each item must be named once. */
export function replace(
  target: Target,
  entrants: readonly Entrant[],
  operation: Operation = "replace",
): Promise<void> {
  const { work, relation, owner } = target;
  const listed = new Set(itemsOf(entrants));
  let newcomers = entrants;
  let dropped = new Set<Row>();
  return submit(target, operation, async (plan) => {
    plan.claims.push(`${relation.label} ${owner.serial}`);
    const members = await loadMembers(work, relation, owner, lockToRemove(relation));
    if (!plan.resumed)
      dropped = new Set(
        itemsOf(
          await readable(
            target,
            members.filter(({ item }) => !listed.has(item)),
          ),
        ),
      );
    const carriers = await keepMembers(target, plan, entrants, members);
    newcomers = (plan.resumed ? newcomers : entrants).filter(({ item }) => !carriers.has(item));
    plan.cost += Math.max(0, dropped.size - entrants.length);

    if (relation.kind === "children") await work.stored.hold(itemsOf(newcomers), "write");
    for (const member of members) if (dropped.has(member.item)) unlink(work, plan, relation, owner, member);
    const linked = newcomers.flatMap((entrant) => {
      const carrier = link(work, plan, relation, owner, entrant);
      if (carrier) carriers.set(entrant.item, carrier);
      return carrier ?? [];
    });
    if (!isOrdered(relation)) return;
    const staying = inOrder(work, relation, owner, members).filter(({ item }) => !dropped.has(item));
    const wanted = entrants.flatMap(({ item }) => carriers.get(item) ?? []);
    arrange(plan, relation, owner, [...staying.map(({ carrier }) => carrier), ...linked], wanted);
  });
}

export function move(target: Target, item: Row | undefined, to: number): Promise<void> {
  const { work, relation, owner } = target;
  const list = orderedList(relation, to);
  return submit(target, "move", async (plan) => {
    const member = (
      await readable(target, await findMembers(work, relation, owner, item ? [item] : [], "none"))
    ).at(0);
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
    const members = await findMembers(
      work,
      relation,
      owner,
      popped ? [popped.item] : [],
      lockToRemove(relation),
    );
    for (const member of members) unlink(work, plan, relation, owner, member);
  });
  return popped?.item;
}

/** The members that the scope may see, read in full and in their order. */
export async function loadInOrder(target: Target): Promise<readonly Member[]> {
  const { work, relation, owner } = target;
  return readable(
    target,
    inOrder(work, relation, owner, await loadMembers(work, relation, owner, "none", true)),
  );
}

export async function readable(
  { work, scope }: Target,
  members: readonly Member[],
): Promise<readonly Member[]> {
  if (!scope.byCaller || !work.permissions.restricted) return members;
  const seen = new Set(
    await work.permissions.filterReadable(members.flatMap(({ item, carrier }) => [item, carrier])),
  );
  return members.filter(({ item, carrier }) => seen.has(item) && seen.has(carrier));
}

/** Named links are few and sure to go, so they are always locked: their deletion then cannot miss. */
export function lockToRemoveNamed(relation: Relation): LockMode {
  return stronger(lockToRemove(relation), "write");
}

export function lockToRemove(relation: Relation): LockMode {
  return relation.kind === "junction" ? lockToDelete(relation.foreignKey.child) : "write";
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
    },
  });
}

/** Applies link values to the entrants that are members already, and gives their carriers. */
async function keepMembers(
  { work, relation }: Target,
  plan: Plan,
  entrants: readonly Entrant[],
  members: readonly Member[],
): Promise<Map<Row, Row>> {
  const carriers = new Map(members.map(({ item, carrier }) => [item, carrier]));
  if (relation.keyBy) await work.stored.hold(itemsOf(entrants), "none");
  const keys = new Set<string>();
  for (const { item, link: values } of entrants) {
    const carrier = carriers.get(item);
    if (carrier) setLinkValues(plan, carrier, values);
    // An earlier sibling may be about to move this member away.
    if (carrier && relation.kind === "children") plan.claims.push(carrier);
    const { keyBy } = relation;
    const key =
      keyBy &&
      (values?.get(keyBy) ??
        (carrier || keyBy.entity === item.entity
          ? keyOf(relation, { item, carrier: carrier ?? item })
          : null));
    if (!keyBy || typeof key !== "string") continue;
    if (keys.size === keys.add(tokenOf([keyBy], [key])).size) throw duplicateKey(relation);
  }
  return carriers;
}

/** Puts the `wanted` rows of a list in that order. The others, which the caller cannot see, keep their indexes. */
function arrange(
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
async function indexAmongAll(target: Target, index: number, moving?: Row): Promise<number> {
  const { work, scope, relation, owner } = target;
  const hides = [relation.target, relation.foreignKey.child].some(
    (entity) => work.permissions.readable(entity) !== true,
  );
  if (!scope.byCaller || !hides) return index;
  const all = inOrder(work, relation, owner, await loadMembers(work, relation, owner, "none")).filter(
    ({ carrier }) => carrier !== moving,
  );
  const next = (await readable(target, all)).at(index);
  return next ? all.indexOf(next) : all.length;
}

function orderedList(relation: CollectionRelation, index: number): OrderedRelation {
  if (!isOrdered(relation))
    throw badInput(`${relation.label} has no order, so its items have no index. Give it a position rule.`);
  if (!Number.isInteger(index) || index < 0)
    throw badInput(`An index in ${relation.label} is a whole number from 0, not ${index}.`);
  return relation;
}

function itemsOf(list: readonly { readonly item: Row }[]): Row[] {
  return list.map(({ item }) => item);
}
