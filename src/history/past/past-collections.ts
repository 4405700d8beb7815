import { meetsWhen } from "../../loading/polymorphism";
import type { Raw } from "../../model/column-facts";
import { PairMap, uniqueBy } from "../../model/maps";
import type { CollectionRelation, Column } from "../../model/model";
import { compareRaw } from "../../sql/values/codecs";
import { type Step, stepsIn, undoSteps } from "./list-steps";
import { pastKeyOf } from "./past-key";
import type { PastQuestions } from "./past-questions";
import {
  existed,
  holds,
  isShown,
  type PastRow,
  type PastTables,
  type RowVersions,
  valuesIn,
} from "./past-tables";
import type { TableReads } from "./table-reads";

/** Without a junction, the item carries its own link and the two are one row. */
export interface Member<Row = PastRow> {
  readonly carrier: Row;
  readonly item: Row;
}

interface PastCollection {
  /** In the default order. */
  readonly members: readonly Member[];
  /** By the carrier's pastKey, if the list has been renumbered since. */
  readonly positions?: ReadonlyMap<string, Raw>;
}

/** All the members of collections at one moment, in their order. For a part of one, see past-lists.ts. */
export class PastCollections {
  private readonly collections = new PairMap<CollectionRelation, string, Promise<PastCollection>>();
  private readonly steps = new PairMap<CollectionRelation, string, Promise<Step[]>>();

  constructor(
    private readonly past: PastTables,
    private readonly today: TableReads,
    private readonly questions: PastQuestions,
  ) {}

  of(owner: PastRow, relation: CollectionRelation): Promise<PastCollection> {
    return this.collections.entry(relation, owner.pastKey, () => this.read(owner, relation));
  }

  private async read(owner: PastRow, relation: CollectionRelation): Promise<PastCollection> {
    const carriers = await this.past.carriers(owner, relation.foreignKey);
    const [unsorted, steps] = await Promise.all([
      this.membersThen(owner, relation, carriers),
      this.stepsSince(owner, relation),
    ]);
    const members = await this.sort(relation, unsorted, "past");
    if (!relation.position || steps.length === 0) return { members };

    const listToday = await this.sort(relation, await this.membersToday(owner, relation, carriers), "today");
    const tokens = undoSteps(
      listToday.map(({ carrier }) => carrier.pastKey),
      steps,
    );
    const places = new Map(tokens.map((pastKey, index) => [pastKey, index]));
    const placeOf = ({ carrier }: Member): number => places.get(carrier.pastKey) ?? tokens.length;
    members.sort((a, b) => placeOf(a) - placeOf(b));

    // Appending at the end renumbers nothing, so gaps in the stored positions were there then too.
    const { column, from } = relation.position;
    const onlyGrew =
      steps.every((step) => step.from === undefined) &&
      members.every((member, n) => member.carrier === listToday.at(n)?.carrier);
    const positionOf = ({ carrier }: Member, n: number): Raw =>
      onlyGrew ? valuesIn(carrier.past, [column])[0] : String(from + n);
    return {
      members,
      positions: new Map(members.map((member, n) => [member.carrier.pastKey, positionOf(member, n)])),
    };
  }

  /** Those of `candidates` that carried a link of the collection at the moment, in no order. */
  async membersThen(
    owner: PastRow,
    relation: CollectionRelation,
    candidates: readonly RowVersions[],
  ): Promise<Member[]> {
    const carriers = linkedTo(owner, relation, candidates, "past").filter(existed);
    if (relation.kind === "children") return carriers.map((carrier) => ({ carrier, item: carrier }));
    const items = await Promise.all(carriers.map((carrier) => this.past.parentOf(carrier, relation.farKey)));
    return items.flatMap((item, n) =>
      item && isShown(item.entity, item.past) ? { carrier: carriers[n], item } : [],
    );
  }

  async membersToday(
    owner: PastRow,
    relation: CollectionRelation,
    candidates: readonly RowVersions[],
  ): Promise<Member<RowVersions>[]> {
    const carriers = linkedTo(owner, relation, candidates, "today");
    if (relation.kind === "children") return carriers.map((carrier) => ({ carrier, item: carrier }));
    const { parent: entity, columns, referenced } = relation.farKey;
    const items = await Promise.all(
      carriers.map(({ today }) => this.today.where(referenced, valuesIn(today, columns))),
    );
    return items.flatMap(([today], n) => {
      if (!isShown(entity, today)) return [];
      const key = valuesIn(today, entity.primaryKey);
      const item = { entity, key, pastKey: pastKeyOf(entity.primaryKey, key), today, past: undefined };
      return { carrier: carriers[n], item };
    });
  }

  private async sort<M extends Member<RowVersions>>(
    { target, position }: CollectionRelation,
    members: M[],
    when: "past" | "today",
  ): Promise<M[]> {
    if (members.length < 2) return members;
    const byKey = await this.questions.keyOrder(
      target,
      members.map(({ item }) => item),
    );
    const byPosition = (column: Column, a: M, b: M): number =>
      compareRaw(column, valuesIn(a.carrier[when], [column])[0], valuesIn(b.carrier[when], [column])[0]);
    return members.sort(
      (a, b) => (position ? byPosition(position.column, a, b) : 0) || byKey(a.item, b.item),
    );
  }

  /** Oldest first. */
  stepsSince(owner: PastRow, relation: CollectionRelation): Promise<Step[]> {
    return this.steps.entry(relation, owner.pastKey, async () => {
      const changes = relation.position ? await this.past.linkChanges(owner, relation.foreignKey.child) : [];
      return stepsIn(changes, owner, relation);
    });
  }
}

function linkedTo(
  owner: PastRow,
  relation: CollectionRelation,
  carriers: readonly RowVersions[],
  when: "past" | "today",
): RowVersions[] {
  const { child, columns, referenced } = relation.foreignKey;
  const key = valuesIn(owner[when], referenced);
  const keys = relation.kind === "junction" ? [relation.foreignKey, relation.farKey] : [relation.foreignKey];
  const linked = carriers.filter(
    ({ [when]: values }) =>
      isShown(child, values) &&
      holds(values, columns, key) &&
      keys.every((each) => meetsWhen(each, values ?? [])),
  );
  if (relation.kind !== "junction" || !child.junction?.keysDuplicates) return linked;
  // Of the rows that repeat a pair, the one with the lowest key carries the link.
  linked.sort((a, b) =>
    child.primaryKey.reduce((order, column, n) => order || compareRaw(column, a.key[n], b.key[n]), 0),
  );
  return uniqueBy(linked, (carrier) =>
    pastKeyOf(relation.farKey.columns, valuesIn(carrier[when], relation.farKey.columns)),
  );
}
