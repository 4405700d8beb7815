import type { Cell, Row } from "../../loading/row";
import type { Column } from "../../model/column";
import type { Entity, Relation } from "../../model/model";
import { append, remove, replace } from "../edits/collection-edits";
import type { Entrant } from "../edits/linking";
import { assign, type Assignment, setParent } from "../edits/row-edits";
import { causeIn, type Scope } from "../edits/scope";
import { notFound } from "../refusals";
import { expose, noteEditor, type Work } from "../work";
import { completed, findByAnyKey, findRows, type Search, wholeKeys } from "./find-rows";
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

/** Applies inputs, depth first and in the order given. Neighbouring column changes become one edit. */
export class InputRun {
  private waiting: Assignment[] = [];
  private waitingFor: "create" | "update" = "create";

  constructor(
    private readonly work: Work,
    private readonly scope: Scope,
    private readonly tag?: unknown,
  ) {}

  async create(entity: Entity, input: RowInput): Promise<Row> {
    const row = await this.make(entity, input);
    await this.assignWaiting();
    return row;
  }

  async findOrCreate(entity: Entity, input: RowInput): Promise<Row> {
    const row = await this.findOrAdd({ work: this.work, scope: this.scope, entity, lock: "none" }, input);
    await this.assignWaiting();
    return row;
  }

  async update(row: Row, input: RowInput): Promise<void> {
    await this.change({ row, columns: input.columns }, "update", input);
    await this.assignWaiting();
  }

  async setReference(owner: Row, { relation, item }: ReferenceInput): Promise<void> {
    const { work, scope, tag } = this;
    await this.link(relation, owner, item ? [item] : [], (entrants) =>
      relation.kind === "parent"
        ? setParent(work, scope, owner, relation, entrants.at(0)?.item, tag)
        : replace({ work, scope, relation, owner, tag }, entrants, "set"),
    );
  }

  async editCollection(owner: Row, edit: CollectionInput): Promise<void> {
    const { work, scope, tag } = this;
    const { relation } = edit;
    const target = { work, scope, relation, owner, tag };
    if (edit.replace) await this.link(relation, owner, edit.replace, (entrants) => replace(target, entrants));
    if (edit.remove?.length) {
      const rows = await findRows(searchToRemove(work, scope, relation, owner), edit.remove);
      await remove(
        target,
        [...new Set(rows)].filter((row) => row !== undefined),
      );
    }
    if (edit.append)
      await this.link(relation, owner, edit.append, (entrants) => append(target, entrants, edit.at));
  }

  /** Finds or makes the items, links them in one edit, then applies their updates. */
  private async link(
    relation: Relation,
    owner: Row,
    items: readonly ItemInput[],
    edit: (entrants: Entrant[]) => Promise<void>,
  ): Promise<void> {
    const rows = await this.resolve(relation, owner, items);
    await this.assignWaiting();
    const firstMentions = new Map<Row, ItemInput>();
    rows.forEach((row, n) => {
      if (!firstMentions.has(row)) firstMentions.set(row, items[n]);
    });
    await edit([...firstMentions].map(([item, { link }]) => ({ item, link })));
    for (const [row, { update }] of firstMentions)
      if (update) await this.change({ row, columns: update.columns }, "update", update);
    await this.assignWaiting();
  }

  private async resolve(relation: Relation, owner: Row, items: readonly ItemInput[]): Promise<Row[]> {
    const { work, scope } = this;
    const rows: Row[] = [];
    while (rows.length < items.length) {
      const item = items[rows.length];
      const search = searchToLink(work, scope, relation, owner, item.update !== undefined);
      if (item.kind === "connect")
        for (const row of await this.connect(search, leadingKeys(items, rows.length))) rows.push(row);
      else if (item.kind === "row") rows.push(item.row);
      else if (item.kind === "object")
        rows.push(
          work.rows.rowOf(item.object) ?? (await this.make(search.entity, item.read(), search, item.object)),
        );
      else if (item.kind === "create") rows.push(await this.make(search.entity, item.input, search));
      else rows.push(await this.findOrAdd(search, item.input));
    }
    return rows;
  }

  private async connect(search: Search, keys: readonly Key[]): Promise<Row[]> {
    await this.assignBeforeSearch(search.entity);
    return (await findRows(search, keys)).map((row, n) => {
      if (!row) throw notFound(search.entity, keys[n]);
      return row;
    });
  }

  private async findOrAdd(search: Search, input: RowInput): Promise<Row> {
    const { contested } = this.work;
    await this.assignBeforeSearch(search.entity);
    const lookups = wholeKeys(search, completed(search, await this.keyValues(search.entity, input)));
    // Nothing is awaited between the last look and the new row, so of sibling hooks only the first adds it.
    const found = (await findByAnyKey(search, lookups)) ?? contested.find(lookups);
    if (found) return found;
    const assignment = this.addRow(search.entity, input, search);
    contested.add(assignment.row, lookups);
    return this.fill(assignment, input);
  }

  /** A key can be completed by a to-one that names its row, as well as by columns. */
  private async keyValues(
    entity: Entity,
    { columns, references }: RowInput,
  ): Promise<ReadonlyMap<Column, Cell>> {
    const values = new Map<Column, Cell>(columns);
    for (const { relation, item } of references) {
      const { foreignKey } = relation;
      const inKey = entity.uniqueKeys.some((key) =>
        key.columns.some((column) => foreignKey.columns.includes(column)),
      );
      const parent =
        relation.kind === "parent" && item && inKey ? await this.existing(relation, item) : undefined;
      parent?.cells(foreignKey.referenced).forEach((cell, n) => values.set(foreignKey.columns[n], cell));
    }
    return values;
  }

  /** The row that an item names, without making one. */
  private async existing(relation: Relation, item: ItemInput): Promise<Row | undefined> {
    const search = searchToLink(this.work, this.scope, relation, undefined, false);
    if (item.kind === "row") return item.row;
    if (item.kind === "object") return this.work.rows.rowOf(item.object);
    if (item.kind === "connect") return (await findRows(search, [item.key]))[0];
    return item.kind === "connectOrCreate"
      ? findByAnyKey(search, wholeKeys(search, await this.keyValues(search.entity, item.input)))
      : undefined;
  }

  private make(entity: Entity, input: RowInput, search?: Search, object?: object): Promise<Row> {
    return this.fill(this.addRow(entity, input, search, object), input);
  }

  private addRow(entity: Entity, input: RowInput, search?: Search, object?: object): Assignment {
    const { relation, owner } = search ?? {};
    const destination =
      relation?.kind === "children" && owner ? { foreignKey: relation.foreignKey, owner } : undefined;
    const assignment = addRow(this.work, entity, input.columns, destination, object);
    noteEditor(this.work, this.scope, assignment.row);
    if (object) expose(this.work, this.scope, assignment.row);
    return assignment;
  }

  /** Gives a new row its links. */
  private async fill(assignment: Assignment, input: RowInput): Promise<Row> {
    const { row, destination } = assignment;
    const { permissions } = this.work;
    if (this.scope.byCaller && permissions.restricted) await permissions.requireCreate(row);
    const back = input.references.find(({ relation }) => relation === destination?.foreignKey.toParent);
    if (back && (back.item && (await this.existing(back.relation, back.item))) !== destination?.owner) {
      throw otherOwner(back.relation.inverse.label, back.relation.label);
    }
    const references = input.references.filter((each) => each !== back);
    await this.change(assignment, "create", back ? { ...input, references } : input);
    return row;
  }

  private async change(
    assignment: Assignment,
    operation: "create" | "update",
    input: RowInput,
  ): Promise<void> {
    if (assignment.columns.size > 0 || assignment.destination) {
      if (operation !== this.waitingFor) await this.assignWaiting();
      this.waitingFor = operation;
      this.waiting.push(assignment);
    }
    if (!hasRelations(input)) return;
    await this.assignWaiting();
    for (const reference of input.references) await this.setReference(assignment.row, reference);
    for (const collection of input.collections) await this.editCollection(assignment.row, collection);
  }

  /** A row whose foreign keys are still waiting cannot be found by a key that contains one. */
  private async assignBeforeSearch({ uniqueKeys, foreignKeys }: Entity): Promise<void> {
    const keyed = (column: Column): boolean => uniqueKeys.some(({ columns }) => columns.includes(column));
    if (
      this.waiting.length > 0 &&
      foreignKeys.some(({ columns, toChildren }) => toChildren.keyBy ?? columns.some(keyed))
    )
      await this.assignWaiting();
  }

  private async assignWaiting(): Promise<void> {
    const { work, scope, waiting } = this;
    if (waiting.length === 0) return;
    this.waiting = [];
    await assign(work, scope, waiting, causeIn(scope, this.waitingFor, undefined, this.tag));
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
