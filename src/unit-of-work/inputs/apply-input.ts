import type { Row } from "../../loading/row";
import { isKindOf } from "../../model/lookups";
import { uniqueBy } from "../../model/maps";
import type { Entity, Relation } from "../../model/model";
import type { LockMode } from "../../sql/writes/locks";
import { requireWritable } from "../edits/checks/fields";
import { append, remove, replace } from "../edits/collection-edits";
import type { Editor } from "../edits/editor";
import type { IncomingItem } from "../edits/linking";
import { type Assignment, setParent } from "../edits/row-edits";
import { heldByAnotherSubtype, notFound } from "../state/refusals";
import type { Work } from "../work";
import { AssignmentBatch } from "./assignment-batch";
import { restoreInPlaceOfNew } from "./coming-back";
import { hasDefaults, takeDefaults, withDefaults } from "./defaults";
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

/** Applies inputs, depth first and in the order given. */
export class InputWalker {
  private readonly assignments: AssignmentBatch;

  constructor(
    private readonly work: Work,
    private readonly editor: Editor,
    private readonly tag?: unknown,
  ) {
    this.assignments = new AssignmentBatch(work, editor, tag);
  }

  async create(entity: Entity, input: RowInput): Promise<Row> {
    const row = await this.make({ work: this.work, editor: this.editor, entity, lock: "none" }, input);
    await this.assignments.apply();
    return row;
  }

  async findOrCreate(entity: Entity, input: RowInput, lock: LockMode = "none"): Promise<Row> {
    const row = await this.findOrAdd({ work: this.work, editor: this.editor, entity, lock }, input);
    await this.assignments.apply();
    return row;
  }

  async update(row: Row, input: RowInput): Promise<void> {
    await this.change(row, input);
    await this.assignments.apply();
  }

  setReference(owner: Row, { relation, item }: ReferenceInput): Promise<void> {
    const { work, editor, tag } = this;
    return this.link(relation, owner, item ? [item] : [], (incomingItems) =>
      relation.kind === "parent"
        ? setParent(work, editor, owner, relation, incomingItems.at(0)?.item, tag)
        : replace({ work, editor, relation, owner, tag }, incomingItems, "set"),
    );
  }

  async editCollection(owner: Row, edit: CollectionInput): Promise<void> {
    const { work, editor, tag } = this;
    const { relation, at } = edit;
    const collection = { work, editor, relation, owner, tag };
    if (edit.replace) {
      await this.link(relation, owner, edit.replace, (all) =>
        replace({ ...collection, seenBy: edit.seenBy }, all, "replace"),
      );
    }
    if (edit.remove?.length) {
      const rows = await findRows(searchToRemove(work, editor, relation, owner), edit.remove);
      await remove(
        collection,
        [...new Set(rows)].filter((row) => row !== undefined),
      );
    }
    if (edit.append) await this.link(relation, owner, edit.append, (added) => append(collection, added, at));
  }

  /** Finds or makes the items, links them in one edit, then applies their updates. A second mention is ignored. */
  private async link(
    relation: Relation,
    owner: Row,
    items: readonly ItemInput[],
    edit: (incomingItems: IncomingItem[]) => Promise<void>,
  ): Promise<void> {
    const rows = await this.resolve(relation, owner, items);
    await this.assignments.apply();
    const mentions = rows.map((item, n) => ({
      item,
      link: items[n].link,
      update: items[n].update,
      draft: undefined,
    }));
    const incomingItems = uniqueBy(mentions, ({ item }) => item);

    await edit(incomingItems);
    for (const { item, update } of incomingItems) if (update) await this.change(item, update);
    await this.assignments.apply();
  }

  private async resolve(relation: Relation, owner: Row, items: readonly ItemInput[]): Promise<Row[]> {
    const { work, editor } = this;
    const rows: Row[] = [];
    while (rows.length < items.length) {
      const item = items[rows.length];
      const search = searchToLink(work, editor, relation, owner, item.update !== undefined);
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
      case "object":
        return this.work.state.rows.rowOf(item.object) ?? this.make(search, item.read(), item.object);
      case "create":
        return this.make(search, item.input);
      case "connectOrCreate":
        return this.findOrAdd(search, item.input);
    }
  }

  private async connect(search: Search, keys: readonly Key[]): Promise<Row[]> {
    await this.assignments.applyBeforeSearch(search.entity);
    return (await findRows(search, keys)).map((row, n) => {
      if (!row) throw notFound(search.entity, keys[n]);
      return row;
    });
  }

  private async findOrAdd(search: Search, input: RowInput): Promise<Row> {
    const { optimisticInserts } = this.work.state;
    await this.assignments.applyBeforeSearch(search.entity);
    const lookups = await lookupsOf(search, input);
    // Nothing is awaited between the last look and the new row, so of sibling hooks only the first adds it.
    const includeDeleted = restoresDeleted(search, input);
    const found =
      (await findByAnyKey({ ...search, includeDeleted }, lookups)) ?? optimisticInserts.find(lookups);
    if (found) refuseOtherSubtype(found, input);
    if (found && !found.visible) await restoreInPlaceOfNew(search, found);
    if (found) return found;
    const assignment = this.addRow(search, input);
    optimisticInserts.add(assignment.row, lookups);
    return this.fill(assignment, input);
  }

  private async make(search: Search, input: RowInput, object?: object): Promise<Row> {
    if (hasDefaults(search.entity)) await withDefaults(search, input);
    // Meanwhile a sibling hook may have stored the same object.
    const known = object && this.work.state.rows.rowOf(object);
    return known ?? this.fill(this.addRow(search, input, object), input);
  }

  private addRow(
    { entity, relation, owner }: Pick<Search, "entity" | "relation" | "owner">,
    input: RowInput,
    object?: object,
  ): Assignment {
    const destination =
      relation?.kind === "children" && owner ? { foreignKey: relation.foreignKey, owner } : undefined;
    const defaults = takeDefaults(input);
    const columns = defaults.size > 0 ? new Map([...defaults, ...input.columns]) : input.columns;
    const assignment = addRow(this.work, entity, columns, destination, object);
    this.work.valueRules.noteDefaults(assignment.row, defaults);
    this.work.state.noteOrigin(this.editor, assignment.row);
    if (this.editor.byCaller && this.work.permissions.restricted) {
      this.work.state.noteRequest(assignment.row, []);
    }
    if (object) this.work.userCode.handOut(this.editor, assignment.row);
    return assignment;
  }

  /** Gives a new row its links. */
  private async fill(assignment: Assignment, input: RowInput): Promise<Row> {
    const { work, editor } = this;
    const { row, destination } = assignment;
    if (editor.byCaller && work.permissions.restricted) {
      await work.permissions.requireCreate(row);
      await requireWritable(work, editor, row, input.columns.keys());
    }
    // The owner supplies the link back to it, so the input may only say the same.
    const back = input.references.find(({ relation }) => relation === destination?.foreignKey.toParent);
    if (back) await this.requireOwner(back, destination?.owner);
    await this.assignments.add(assignment, "create");
    const rest = back ? { ...input, references: input.references.filter((each) => each !== back) } : input;

    if (hasRelations(rest)) await this.relate(row, rest);
    return row;
  }

  private async requireOwner({ relation, item }: ReferenceInput, owner: Row | undefined): Promise<void> {
    const named = item && (await existingRow(this.work, this.editor, relation, item));
    if (named !== owner) throw otherOwner(relation.inverse, relation);
  }

  private async change(row: Row, input: RowInput): Promise<void> {
    await this.assignments.add({ row, columns: input.columns }, "update");
    if (hasRelations(input)) await this.relate(row, input);
  }

  private async relate(row: Row, { references, collections }: RowInput): Promise<void> {
    await this.assignments.apply();
    for (const reference of references) await this.setReference(row, reference);
    for (const collection of collections) await this.editCollection(row, collection);
  }
}

/** The keys of the run of `connect` items that starts here and can be searched for alike. */
function leadingKeys(items: readonly ItemInput[], start: number): Key[] {
  const keys: Key[] = [];
  for (let n = start; n < items.length; n++) {
    const item = items[n];
    if (item.kind !== "connect" || !searchesAlike(item, items[start])) break;
    keys.push(item.key);
  }
  return keys;
}

/** An item that is to be updated is read with a stronger lock. */
function searchesAlike(a: ItemInput, b: ItemInput): boolean {
  return (a.update === undefined) === (b.update === undefined);
}

/** Whether the relation soft-deletes orphans that can be named again: see coming-back.ts. */
function restoresDeleted({ relation }: Search, { namedBy }: RowInput): boolean {
  return (
    relation !== undefined &&
    relation.deletesOrphans &&
    (relation.kind !== "children" || (namedBy !== undefined && namedBy === relation.keyBy))
  );
}

/** Subtypes share their keys, so the key of a `Manager` that is asked for may be an `Engineer`'s. */
function refuseOtherSubtype(found: Row, { columns }: RowInput): void {
  const { inheritance } = found.entity;
  const wanted = inheritance?.subtypes.find(({ label }) => label === columns.get(inheritance.discriminator));
  if (wanted && !isKindOf(found.subtype, wanted)) throw heldByAnotherSubtype(wanted, found);
}
