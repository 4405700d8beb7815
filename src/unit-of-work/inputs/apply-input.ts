import type { Row } from "../../loading/row";
import type { Entity, Relation } from "../../model/model";
import { append, remove, replace } from "../edits/collection-edits";
import type { Entrant } from "../edits/linking";
import { type Assignment, setParent } from "../edits/row-edits";
import type { Scope } from "../edits/editor";
import { notFound } from "../state/refusals";
import { expose, noteEditor, type Work } from "../work";
import { findByAnyKey, findRows, type Search } from "./find-rows";
import { existingRow, lookupsOf } from "./named-rows";
import { addRow, otherOwner } from "./new-row";
import {
  type CollectionInput,
  hasRelations,
  type ItemInput,
  type Key,
  type ReferenceInput,
  type RowInput,
} from "./row-input";
import { searchToLink, searchToRemove } from "./searches";
import { WaitingColumns } from "./assignment-batch";

/** Applies inputs, depth first and in the order given. */
export class InputRun {
  private readonly waiting: WaitingColumns;

  constructor(
    private readonly work: Work,
    private readonly scope: Scope,
    private readonly tag?: unknown,
  ) {
    this.waiting = new WaitingColumns(work, scope, tag);
  }

  async create(entity: Entity, input: RowInput): Promise<Row> {
    const row = await this.fill(this.addRow({ entity }, input), input);
    await this.waiting.assign();
    return row;
  }

  async findOrCreate(entity: Entity, input: RowInput): Promise<Row> {
    const row = await this.findOrAdd({ work: this.work, scope: this.scope, entity, lock: "none" }, input);
    await this.waiting.assign();
    return row;
  }

  async update(row: Row, input: RowInput): Promise<void> {
    await this.change(row, input);
    await this.waiting.assign();
  }

  setReference(owner: Row, { relation, item }: ReferenceInput): Promise<void> {
    const { work, scope, tag } = this;
    return this.link(relation, owner, item ? [item] : [], (entrants) =>
      relation.kind === "parent"
        ? setParent(work, scope, owner, relation, entrants.at(0)?.item, tag)
        : replace({ work, scope, relation, owner, tag }, entrants, "set"),
    );
  }

  async editCollection(owner: Row, edit: CollectionInput): Promise<void> {
    const { work, scope, tag } = this;
    const { relation, at } = edit;
    const target = { work, scope, relation, owner, tag };
    if (edit.replace) {
      await this.link(relation, owner, edit.replace, (all) => replace(target, all, "replace"));
    }
    if (edit.remove?.length) {
      const rows = await findRows(searchToRemove(work, scope, relation, owner), edit.remove);
      await remove(
        target,
        [...new Set(rows)].filter((row) => row !== undefined),
      );
    }
    if (edit.append) await this.link(relation, owner, edit.append, (added) => append(target, added, at));
  }

  /** Finds or makes the items, links them in one edit, then applies their updates. A second mention is ignored. */
  private async link(
    relation: Relation,
    owner: Row,
    items: readonly ItemInput[],
    edit: (entrants: Entrant[]) => Promise<void>,
  ): Promise<void> {
    const rows = await this.resolve(relation, owner, items);
    await this.waiting.assign();
    const mentioned = new Set<Row>();
    const entrants = rows
      .map((item, n) => ({ item, link: items[n].link, update: items[n].update, draft: undefined }))
      .filter(({ item }) => mentioned.size < mentioned.add(item).size);
    await edit(entrants);
    for (const { item, update } of entrants) if (update) await this.change(item, update);
    await this.waiting.assign();
  }

  private async resolve(relation: Relation, owner: Row, items: readonly ItemInput[]): Promise<Row[]> {
    const { work, scope } = this;
    const rows: Row[] = [];
    while (rows.length < items.length) {
      const item = items[rows.length];
      const search = searchToLink(work, scope, relation, owner, item.update !== undefined);
      if (item.kind === "connect") {
        for (const row of await this.connect(search, leadingKeys(items, rows.length))) rows.push(row);
      } else {
        rows.push(await this.rowFor(search, item));
      }
    }
    return rows;
  }

  private rowFor(search: Search, item: Exclude<ItemInput, { kind: "connect" }>): Row | Promise<Row> {
    switch (item.kind) {
      case "row":
        return item.row;
      case "object": {
        const known = this.work.rows.rowOf(item.object);
        if (known) return known;
        const input = item.read();
        return this.fill(this.addRow(search, input, item.object), input);
      }
      case "create":
        return this.fill(this.addRow(search, item.input), item.input);
      case "connectOrCreate":
        return this.findOrAdd(search, item.input);
    }
  }

  private async connect(search: Search, keys: readonly Key[]): Promise<Row[]> {
    await this.waiting.assignBeforeSearch(search.entity);
    return (await findRows(search, keys)).map((row, n) => {
      if (!row) throw notFound(search.entity, keys[n]);
      return row;
    });
  }

  private async findOrAdd(search: Search, input: RowInput): Promise<Row> {
    const { contested } = this.work;
    await this.waiting.assignBeforeSearch(search.entity);
    const lookups = await lookupsOf(search, input);
    // Nothing is awaited between the last look and the new row, so of sibling hooks only the first adds it.
    const found = (await findByAnyKey(search, lookups)) ?? contested.find(lookups);
    if (found) return found;
    const assignment = this.addRow(search, input);
    contested.add(assignment.row, lookups);
    return this.fill(assignment, input);
  }

  private addRow(
    { entity, relation, owner }: Pick<Search, "entity" | "relation" | "owner">,
    input: RowInput,
    object?: object,
  ): Assignment {
    const destination =
      relation?.kind === "children" && owner ? { foreignKey: relation.foreignKey, owner } : undefined;
    const assignment = addRow(this.work, entity, input.columns, destination, object);
    noteEditor(this.work, this.scope, assignment.row);
    if (object) expose(this.work, this.scope, assignment.row);
    return assignment;
  }

  /** Gives a new row its links. */
  private async fill(assignment: Assignment, input: RowInput): Promise<Row> {
    const { work, scope } = this;
    const { row, destination } = assignment;
    if (scope.byCaller && work.permissions.restricted) await work.permissions.requireCreate(row);
    const back = input.references.find(({ relation }) => relation === destination?.foreignKey.toParent);
    if (
      back &&
      (back.item && (await existingRow(work, scope, back.relation, back.item))) !== destination?.owner
    ) {
      throw otherOwner(back.relation.inverse.label, back.relation.label);
    }
    const earlier = this.waiting.add(assignment, "create");
    if (earlier) await earlier;
    const rest = back ? { ...input, references: input.references.filter((each) => each !== back) } : input;
    if (hasRelations(rest)) await this.relate(row, rest);
    return row;
  }

  private async change(row: Row, input: RowInput): Promise<void> {
    await this.waiting.add({ row, columns: input.columns }, "update");
    if (hasRelations(input)) await this.relate(row, input);
  }

  private async relate(row: Row, { references, collections }: RowInput): Promise<void> {
    await this.waiting.assign();
    for (const reference of references) await this.setReference(row, reference);
    for (const collection of collections) await this.editCollection(row, collection);
  }
}

/** The keys of the run of `connect` items that starts here and can be searched for alike. */
function leadingKeys(items: readonly ItemInput[], start: number): Key[] {
  const keys: Key[] = [];
  for (let n = start; n < items.length; n++) {
    const item = items[n];
    if (item.kind !== "connect" || !item.update !== !items[start].update) break;
    keys.push(item.key);
  }
  return keys;
}
