import DataLoader from "dataloader";
import type { Connection } from "../../database/connection";
import type { Raw } from "../../model/column-facts";
import { entryOf, uniqueBy } from "../../model/maps";
import type { CollectionRelation } from "../../model/model";
import { EVERYTHING } from "../../sql/filters/filter-context";
import { countStatement } from "../../sql/reads/count-statement";
import type { Selection } from "../../sql/reads/selection";
import { type Slice, sliceStatement } from "../../sql/reads/slice-statement";
import type { OrderedRelation } from "../../sql/writes/positions";
import { measureLists } from "../../unit-of-work/flush/lists/measure-lists";
import { AS_CALLER } from "../../unit-of-work/row-security/exact-or-refused";
import type { ReadBudget } from "../storage/read-budget";
import { pastKeyOf } from "./past-key";
import { type RowKey, type RowVersions, valuesIn } from "./past-tables";

/** One of today's members, known only by its keys. */
export interface StoredMember {
  readonly carrier: RowKey;
  readonly item: RowKey;
}

export interface StoredRanks {
  readonly length: number;
  /** By pastKey, for those of the carriers that are members. */
  readonly ranks: ReadonlyMap<string, number>;
}

type Loaders<Relation, Question, Answer> = Map<
  Relation,
  DataLoader<Question & { owner: RowVersions }, Answer>
>;

/** Parts of today's collections, with no rule applied. Calls made in one tick share statements. */
export class StoredMembers {
  private readonly counters: Loaders<CollectionRelation, object, number> = new Map();
  private readonly slicers: Loaders<CollectionRelation, Slice, StoredMember[]> = new Map();
  private readonly rankers: Loaders<OrderedRelation, { carriers: readonly RowKey[] }, StoredRanks> =
    new Map();

  constructor(
    private readonly connection: Connection,
    private readonly budget: ReadBudget,
  ) {}

  count(owner: RowVersions, relation: CollectionRelation): Promise<number> {
    return ask(this.counters, relation, { owner }, async (questions) => {
      const counts = questions.map(() => 0);
      const statement = countStatement(selectionOf(relation), ownerKeys(relation, questions));
      for (const [count, n] of await this.connection.query(statement)) counts[Number(n) - 1] = Number(count);
      return counts;
    });
  }

  slice(owner: RowVersions, relation: CollectionRelation, slice: Slice): Promise<StoredMember[]> {
    const { child } = relation.foreignKey;
    return ask(this.slicers, relation, { owner, ...slice }, async (questions) => {
      const most = this.budget.affords("key") + 1;
      const owners = ownerKeys(relation, questions);
      const records = await this.connection.query(
        sliceStatement(selectionOf(relation), owners, questions, most),
      );
      this.budget.spend("key", records.length);
      const found = questions.map((): StoredMember[] => []);
      for (const record of records) {
        const members = found[Number(record.pop()) - 1];
        const [key, itemKey] = [
          record.slice(0, child.primaryKey.length),
          record.slice(child.primaryKey.length),
        ];
        members.push({
          carrier: { key, pastKey: pastKeyOf(child.primaryKey, key) },
          item: { key: itemKey, pastKey: pastKeyOf(relation.target.primaryKey, itemKey) },
        });
      }
      return found;
    });
  }

  ranks(owner: RowVersions, relation: OrderedRelation, carriers: readonly RowKey[]): Promise<StoredRanks> {
    return ask(this.rankers, relation, { owner, carriers }, async (questions) => {
      const lists = uniqueBy(questions, (question) => question.owner);
      const named = uniqueBy(
        questions.flatMap((question) => question.carriers),
        ({ pastKey }) => pastKey,
      );
      const { sizes, ranks } = await measureLists(this.connection, {
        relation,
        owners: ownerKeys(relation, lists),
        keys: named.map(({ key }) => key),
        visibility: EVERYTHING,
        reach: AS_CALLER,
      });
      const found = sizes.map(({ members }) => ({ length: members, ranks: new Map<string, number>() }));
      for (const { key, owner, rank } of ranks) {
        if (rank < found[owner].length) found[owner].ranks.set(named[key].pastKey, rank);
      }
      const byOwner = new Map(lists.map((list, n) => [list.owner, found[n]]));
      return questions.map((question) => byOwner.get(question.owner) as StoredRanks);
    });
  }
}

function ask<Relation, Question, Answer>(
  loaders: Map<Relation, DataLoader<Question, Answer>>,
  relation: Relation,
  question: Question,
  answer: (questions: readonly Question[]) => Promise<Answer[]>,
): Promise<Answer> {
  return entryOf(loaders, relation, () => new DataLoader(answer, { cache: false })).load(question);
}

function selectionOf(relation: CollectionRelation): Selection & { relation: CollectionRelation } {
  return { entity: relation.target, relation, visibility: EVERYTHING, maxFilterDepth: 0 };
}

function ownerKeys(
  { foreignKey }: CollectionRelation,
  questions: readonly { owner: RowVersions }[],
): Raw[][] {
  return questions.map(({ owner }) => valuesIn(owner.today, foreignKey.referenced));
}
