import type { Raw } from "../../model/column-facts";
import { PairMap } from "../../model/maps";
import type { CollectionRelation, Column, Entity, Model } from "../../model/model";
import { isOrdered, type OrderedRelation } from "../../sql/writes/positions";
import { type ListDelta, MergedDelta, RearrangedDelta } from "./list-deltas";
import type { MemberList } from "./member-list";
import type { Member, PastCollections } from "./past-collections";
import type { PastQuestions } from "./past-questions";
import { existed, type PastRow, type PastTables, type RowKey, type RowVersions } from "./past-tables";
import type { StoredMembers } from "./stored-members";

// A past collection is today's, but for the links that have changed since, and the owner's history names those. All
// the other members are still in the table, in the same order. So a page is a slice of today's collection, read in
// SQL, with the changed links taken out and put back: it costs the page and the changes, and not the collection.

/** Parts of collections at one moment. Where the owner's history may not name every change, they are read whole. */
export class PastLists {
  private readonly deltas = new PairMap<CollectionRelation, string, Promise<ListDelta | undefined>>();

  constructor(
    private readonly model: Model,
    private readonly tables: PastTables,
    private readonly collections: PastCollections,
    private readonly stored: StoredMembers,
    private readonly questions: PastQuestions,
  ) {}

  of(owner: PastRow, relation: CollectionRelation): MemberList {
    const all = async (): Promise<readonly Member[]> => (await this.collections.of(owner, relation)).members;
    return {
      all,
      length: async () => (await this.deltaOf(owner, relation))?.length() ?? (await all()).length,
      slice: async (start, end) => {
        const carriers = await (await this.deltaOf(owner, relation))?.slice(start, end);
        const members = carriers && (await this.membersOf(owner, relation, carriers));
        return members && members.length === carriers.length ? members : (await all()).slice(start, end);
      },
    };
  }

  /** Absent if the list has not been renumbered since, so that the carrier's own history tells. */
  async positionOf(owner: PastRow, list: OrderedRelation, carrier: PastRow): Promise<Raw | undefined> {
    if ((await this.collections.stepsSince(owner, list)).length === 0) return undefined;
    const delta = await this.deltaOf(owner, list);
    if (!(delta instanceof RearrangedDelta)) {
      return (await this.collections.of(owner, list)).positions?.get(carrier.pastKey);
    }
    const index = delta.onlyGrew ? undefined : await delta.indexOf(carrier);
    return index === undefined ? undefined : String(list.position.from + index);
  }

  /** Carriers among which is any that had this position. */
  async carriersAt(owner: PastRow, list: OrderedRelation, position: Raw): Promise<PastRow[]> {
    const index = Number(position) - list.position.from;
    const members = this.of(owner, list);
    const guess =
      position !== null && Number.isSafeInteger(index) && index >= 0
        ? await members.slice(index, index + 1)
        : [];
    for (const { carrier } of guess) {
      const had = (await this.positionOf(owner, list, carrier)) ?? carrier.past[list.position.column.index];
      if (
        had === position &&
        list.position.column.entity.uniqueKeys.some(({ columns }) => isPlaceKey(list, columns))
      ) {
        return [carrier];
      }
    }
    return (await members.all()).map(({ carrier }) => carrier);
  }

  private async membersOf(
    owner: PastRow,
    relation: CollectionRelation,
    keys: readonly RowKey[],
  ): Promise<Member[]> {
    const carriers = await Promise.all(
      keys.map(({ key }) => this.tables.row(relation.foreignKey.child, key)),
    );
    return this.collections.membersThen(owner, relation, carriers.filter(existed));
  }

  private deltaOf(owner: PastRow, relation: CollectionRelation): Promise<ListDelta | undefined> {
    return this.deltas.entry(relation, owner.pastKey, async () => {
      if (
        !namesEveryChange(relation, this.model) ||
        !(await this.tables.hasStood(owner, relation.foreignKey.referenced))
      ) {
        return undefined;
      }
      const [changed, steps] = await Promise.all([
        this.tables.changedCarriers(owner, relation.foreignKey.child),
        this.collections.stepsSince(owner, relation),
        this.tables.refuseGap(relation.target),
      ]);
      const [past, today] = await Promise.all([
        this.collections.membersThen(owner, relation, changed),
        this.collections.membersToday(owner, relation, changed),
      ]);
      const links = { owner, past, today, stored: this.stored };
      if (!isOrdered(relation)) return new MergedDelta(links, relation, this.questions);
      if (steps.length > 0) return RearrangedDelta.of(links, relation, steps);
      // With no step, only the links' own values may have changed, unless the relation had no order then.
      const { index } = relation.position.column;
      const stayed = (carrier: RowVersions): boolean => carrier.past?.[index] === carrier.today?.[index];
      const carriers = new Set([...past, ...today].map(({ carrier }) => carrier));
      const isSame =
        carriers.size === past.length && carriers.size === today.length && [...carriers].every(stayed);
      return isSame
        ? new MergedDelta({ ...links, past: [], today: [] }, relation, this.questions)
        : undefined;
    });
  }
}

/**
 * A link may come and go unnamed where rows repeat it, or where a trigger soft-deletes its item. So may a junction's
 * row whose other end is hidden.
 */
function namesEveryChange(
  { kind, target, foreignKey: { child } }: CollectionRelation,
  model: Model,
): boolean {
  const { junction } = child;
  if (!junction) return true;
  if (junction.allowsDuplicates || junction.keysDuplicates) return false;
  return !target.softDelete || (kind === "junction" && !isUpdatedByTriggers(target, model));
}

function isUpdatedByTriggers({ hasTriggers, oid = 0 }: Entity, { entities }: Model): boolean {
  const effects = entities.flatMap(({ sideEffects }) => Object.values(sideEffects));
  return (
    hasTriggers || effects.some(({ unknown, triggerWrites }) => unknown || triggerWrites.update.has(oid))
  );
}

/** No two rows of a list have one position. */
function isPlaceKey({ foreignKey, position }: OrderedRelation, columns: readonly Column[]): boolean {
  return columns.every((column) => column === position.column || foreignKey.linkingColumns.includes(column));
}
