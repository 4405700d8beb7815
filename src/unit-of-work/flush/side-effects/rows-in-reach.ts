import { mapKeyOf } from "../../../loading/map-key";
import { refersBy } from "../../../loading/polymorphism";
import { type Cell, isConcrete, pick, type Row } from "../../../loading/row";
import { entryOf, groupBy, uniqueBy } from "../../../model/maps";
import type { Entity, ForeignKey } from "../../../model/model";
import type { SideEffects } from "../../../model/write-graph";
import { selectRows } from "../../../sql/writes/lookups";
import { byParent, byReferenced } from "../../state/indexes";
import { isJunctionKey } from "../../state/link";
import type { RowWrite } from "../../state/row-write";
import type { Store } from "../../store/store";
import { resolved } from "../write";

// A comment's trigger counts it on its post, or in the statistics of its post's forum; an address's trigger clears
// the flag of the account's other addresses. To know what such a row held before, it is locked and read before the
// write. Links are followed two steps from each written row, and then to a one-to-one, but only towards the tables
// that its triggers write.

const STEPS = 2;

/** A collection longer than this is not watched, or each write would cost its length. */
const MAX_WATCHED_CHILDREN = 1_000;

interface Hop {
  readonly foreignKey: ForeignKey;
  readonly to: "parent" | "children";
  /** Triggers may write the rows that it leads to. Otherwise they are only on the way to such rows. */
  readonly watched: boolean;
  readonly next: readonly Hop[];
}

type Values = readonly Cell[];

/** Locks and gives the stored rows around the written ones that their triggers may update or delete. */
export async function lockRowsInReach(store: Store, writes: readonly RowWrite[]): Promise<Row[]> {
  const found = [...groupBy(writes, ({ effects }) => effects).values()].map((group) => {
    const values = group.flatMap(({ row, former }) => (former ? [former, row.values] : [row.values]));
    return follow(
      store,
      hopsFor(group[0]),
      values.map((cells) => cells.map(resolved)),
    );
  });
  return [...new Set((await Promise.all(found)).flat())];
}

async function follow(store: Store, hops: readonly Hop[], from: readonly Values[]): Promise<Row[]> {
  const found = hops.map(async (hop) => {
    const rows = await (hop.to === "parent" ? parentsAt : childrenAt)(store, hop, from);
    const further =
      rows.length > 0
        ? await follow(
            store,
            hop.next,
            rows.map(({ values }) => values),
          )
        : [];
    return hop.watched ? rows.concat(further) : further;
  });
  return (await Promise.all(found)).flat();
}

async function parentsAt(
  store: Store,
  { foreignKey, watched }: Hop,
  children: readonly Values[],
): Promise<Row[]> {
  const index = byReferenced(foreignKey);
  const keys = children
    .filter((values) => refersBy(foreignKey, values))
    .map((values) => pick(values, foreignKey.columns));
  await store.fetchStored(index, keys, { lock: watched ? "write" : "none" });
  return [...new Set(keys.flatMap((key) => store.get(index, key)))];
}

async function childrenAt(
  store: Store,
  { foreignKey, watched }: Hop,
  parents: readonly Values[],
): Promise<Row[]> {
  const index = byParent(foreignKey);
  const concrete = parents
    .map((values) => pick(values, foreignKey.referenced))
    .filter(isConcrete) as string[][];
  const keys = uniqueBy(concrete, (key) => mapKeyOf(foreignKey.referenced, key));
  if (keys.length === 0) return [];
  if (!foreignKey.toChildren.single) {
    const limit = MAX_WATCHED_CHILDREN + keys.length;
    const some = await store.connection.query(selectRows(index, keys, { lock: "none", wait: true, limit }));
    if (some.length === limit) return [];
  }
  await store.fetchStored(index, keys, { lock: watched ? "write" : "none" });
  return keys.flatMap((key) => store.get(index, key));
}

const knownHops = new WeakMap<SideEffects, readonly Hop[]>();

function hopsFor({ row: { entity: written }, kind, effects }: RowWrite): readonly Hop[] {
  const { update, delete: deletes } = effects.triggerWrites;
  const isNamed = ({ oid }: Entity): boolean => oid !== undefined && (update.has(oid) || deletes.has(oid));

  function hopsFrom(entity: Entity, step: number): Hop[] {
    const leadsToChildren = ({ child, toChildren }: ForeignKey): boolean => {
      // A new row has no stored children.
      if (step === 1) return kind !== "insert";
      return (toChildren.single && step <= STEPS + 1) || (child === written && step <= STEPS);
    };
    return [
      ...(step <= STEPS ? entity.foreignKeys : []).map((key) => hop(key, "parent", step)),
      ...entity.referencedBy.filter(leadsToChildren).map((key) => hop(key, "children", step)),
    ].filter(({ watched, next }) => watched || next.length > 0);
  }

  function hop(foreignKey: ForeignKey, to: Hop["to"], step: number): Hop {
    const entity = to === "parent" ? foreignKey.parent : foreignKey.child;
    const isToOne = to === "parent" || foreignKey.toChildren.single;
    // Code that cannot be read is given the nearest rows only.
    const mayBeWritten = isNamed(entity) || (effects.unknown && step === 1 && isToOne);
    const leadsOn = isToOne || isJunctionKey(foreignKey);
    // Back over the same key lies the row that the hop came from; or its siblings, which count.
    const onward = (next: Hop): boolean =>
      next.foreignKey !== foreignKey || next.to === to || (to === "parent" && !foreignKey.toChildren.single);
    const next = leadsOn ? hopsFrom(entity, step + 1).filter(onward) : [];
    return { foreignKey, to, watched: mayBeWritten && entity.primaryKey.length > 0, next };
  }

  return entryOf(knownHops, effects, () => hopsFrom(written, 1));
}
