import { givenParent, type Row } from "../../loading/row";
import { groupBy, memoize } from "../../model/maps";
import type { Entity, Model } from "../../model/model";
import { reachOf, type RuleReach } from "../../sql/filters/foreseen";
import { readUnread } from "../store/unread-columns";
import { refusalOf } from "./demands";
import type { Judging } from "./judging";
import { failingAsPlanned } from "./planned-rows";

// A view and its table are two entities with the same rows, and so are a table and its heir: each is an **alias** of
// the other. Under the rule `{ org: { activeSeats: { some: { sub, role: "admin" } } } }`, an outsider's new admin seat
// would show in the view and admit itself. The journal cannot give an alias as it was before a write, so a rule that
// follows one must also hold ahead of the write.

export async function refuseVouchingByAlias({ model, permissions, store }: Judging): Promise<void> {
  if (!permissions.restricted) return;
  const aliases = aliasesIn(model);
  const demands = permissions.demandsOnPendingRows().filter(({ row }) => aliases.get(row.entity)?.size);
  for (const [rule, ofRule] of groupBy(demands, (demand) => demand.rule)) {
    if (!rule) continue;
    await permissions.verdicts.ask([rule]);
    const verdict = permissions.verdicts.of(rule);
    for (const [entity, group] of groupBy(ofRule, ({ row }) => row.entity)) {
      const { columns, hops } = reachOf(entity, verdict);
      const reached = hops.flatMap(({ relation }) => [relation.target, relation.foreignKey.child]);
      if (!reached.some((other) => aliases.get(entity)?.has(other))) continue;

      const due = group.filter(({ row }) => !staysAmongNewRows(row, hops));
      if (due.length === 0) continue;
      const rows = due.map(({ row }) => row);
      await readUnread(store, rows, (column) => columns.includes(column));
      const refused = (await failingAsPlanned(store.connection, entity, verdict, columns, due)).at(0);
      if (refused) throw refusalOf(refused);
    }
  }
}

/** The rule looks only at the row's new parents and their collections, which count as they end up, as in a sign-up. */
function staysAmongNewRows(row: Row, hops: RuleReach["hops"]): boolean {
  const parents = hops.filter(({ isFirst }) => isFirst).map(({ relation }) => relation.target);
  return hops.every(({ relation: { kind, foreignKey, owner, target }, isFirst }) => {
    if (!isFirst) return kind !== "parent" && parents.includes(owner) && !parents.includes(target);
    const parent = kind === "parent" && givenParent(row, foreignKey);
    return parent && !parent.stored;
  });
}

const aliasesIn = memoize(({ entities }: Model): ReadonlyMap<Entity, ReadonlySet<Entity>> => {
  const places = entities.flatMap((entity) => entity.storedIn.map((oid) => ({ oid, entity })));
  const byOid = groupBy(places, ({ oid }) => oid);
  return new Map(
    entities.map((entity) => {
      const sharing = entity.storedIn.flatMap((oid) => byOid.get(oid) ?? []).map((place) => place.entity);
      return [entity, new Set(sharing.filter((other) => other !== entity))];
    }),
  );
});
