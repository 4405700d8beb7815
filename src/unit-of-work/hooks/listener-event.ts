import { isDeepStrictEqual } from "node:util";
import type { EntityMetadata, QueryRunner } from "typeorm";
import { type Cell, differAt, isConcrete, pick, type Row } from "../../loading/row";
import { propertyOf, readProperty, writeProperty } from "../../loading/row-object";
import type { Stored } from "../../loading/unread";
import type { RowAction } from "../../model/class-behaviour";
import type { Raw } from "../../model/column-facts";
import type { Column, ForeignKey } from "../../model/model";
import { nameOfMember } from "../../model/typeorm/members";
import type { RelationMetadata } from "../../model/typeorm/metadata";
import { fromProperty } from "../../sql/values/codecs";
import { parentOf } from "../links/neighbours";
import { isServerWritten } from "../state/assignments";
import type { Store } from "../store/store";
import { classObject, columnsOfSubtype, metadataOf, setRelation, showColumns } from "./class-objects";

/** One action on one row, as TypeORM's listeners and subscribers see it before and after the write. */
export class ListenerEvent {
  private readonly metadata: EntityMetadata;
  private readonly columns: readonly Column[];
  /** What the table held before; absent for an insert. */
  private readonly stored: readonly Stored[] | undefined;
  private readonly entity: object;
  private readonly databaseEntity: object | undefined;

  constructor(
    private readonly store: Store,
    private readonly runner: QueryRunner,
    private readonly row: Row,
    private readonly action: RowAction,
  ) {
    this.metadata = metadataOf(row);
    this.columns = columnsOfSubtype(row);
    this.stored = row.stored;
    this.entity = classObject(row, row.stored ?? row.values);
    this.databaseEntity = row.stored && classObject(row, row.stored);
  }

  /** Gives the values that the listeners set. As in TypeORM, only those of an insert or an update count. */
  async sendBefore(): Promise<Map<Column, Raw>> {
    const { row, entity, action } = this;
    const changedByLoad = await this.sendLoad();
    const changed = this.changedColumns();
    if (action === "Update") showColumns(entity, changed, row.values);
    const parents = this.showParents();
    const members = this.members();
    await this.send("Before");
    if (action !== "Insert" && action !== "Update") return new Map();
    for (const [member, relation] of this.members()) if (!members.has(member)) throw this.unsaved(relation);

    const assigned = new Map<Column, Raw>();
    for (const column of this.columns.filter((each) => isWritable(each, action))) {
      const value = readProperty(entity, column);
      const isAsLoaded = changedByLoad.has(column) && !changed.includes(column);
      const shown = isAsLoaded ? changedByLoad.get(column) : propertyOf(column, row.values[column.index]);
      if (value !== undefined && !isDeepStrictEqual(value, shown)) {
        assigned.set(column, fromProperty(column, value));
      }
    }
    return new Map([...assigned, ...this.assignedParents(parents)]);
  }

  async sendAfter(): Promise<void> {
    const { row, action } = this;
    // What came after the first event may have undone the action.
    if ((action === "Remove") === (row.stored !== undefined)) return;
    if (row.stored) {
      showColumns(this.entity, this.changedColumns(), row.stored);
      this.showParents();
    }
    await this.send("After");
  }

  /** A `@BeforeUpdate` often asks whether a password differs from what an `@AfterLoad` noted. */
  private async sendLoad(): Promise<Map<Column, unknown>> {
    const { stored, entity, databaseEntity } = this;
    const changed = new Map<Column, unknown>();
    if (!stored || !databaseEntity) return changed;
    await this.runner.broadcaster.broadcast("Load", this.metadata, [entity, databaseEntity]);
    for (const column of this.columns) {
      const value = readProperty(entity, column);
      if (!isDeepStrictEqual(value, propertyOf(column, stored[column.index]))) changed.set(column, value);
    }
    for (const [key, relation] of this.relations()) {
      setRelation(databaseEntity, relation, keyObject(key, stored));
    }
    return changed;
  }

  private send(moment: "Before" | "After"): Promise<void> {
    const { metadata, entity, databaseEntity, action } = this;
    // Its declaration leaves out the identifier, from which an event gets its `entityId`.
    const broadcaster: { broadcast(event: string, ...details: unknown[]): Promise<void> } =
      this.runner.broadcaster;
    const announce = (...details: unknown[]): Promise<void> =>
      broadcaster.broadcast(moment + action, metadata, entity, ...details);
    if (action === "Insert") return announce(metadata.getEntityIdMap(entity));
    if (action !== "Update") return announce(databaseEntity);
    const names = this.changedColumns().flatMap(({ sqlName, managed }) => (managed ? [] : sqlName));
    const isChanged = ({ databaseName }: { databaseName: string }): boolean => names.includes(databaseName);
    const columns = metadata.columns.filter((column) => isChanged(column) && !column.isVirtual);
    const relations = metadata.relationsWithJoinColumns.filter(({ joinColumns }) =>
      joinColumns.some(isChanged),
    );
    return announce(databaseEntity, columns, relations);
  }

  private changedColumns(): Column[] {
    const { stored, row } = this;
    return this.columns.filter((column) => !stored || differAt(row.values, stored, [column]));
  }

  /** Sets the to-one relations that the row stores, and gives what it set them to. */
  private showParents(): Map<ForeignKey, unknown> {
    const { store, row, entity } = this;
    const shown = new Map<ForeignKey, unknown>();
    for (const [key, relation] of this.relations()) {
      const parent = parentOf(store, row, key);
      const value = parent && !parent.stub ? classObject(parent, parent.values) : keyObject(key, row.values);
      setRelation(entity, relation, value);
      shown.set(key, value);
    }
    return shown;
  }

  /** `this.owner = user` sets the foreign key. */
  private assignedParents(shown: ReadonlyMap<ForeignKey, unknown>): [Column, Raw][] {
    return this.relations().flatMap(([key, relation]) => {
      const parent = relation.getEntityValue(this.entity) as object | null | undefined;
      if (parent === undefined || parent === shown.get(key)) return [];
      if (parent === null) return key.clearable.map((column): [Column, Raw] => [column, null]);
      return key.columns.map((column, n): [Column, Raw] => {
        const value = readProperty(parent, key.referenced[n]);
        if (value === undefined) throw this.unsaved(relation);
        return [column, fromProperty(key.referenced[n], value)];
      });
    });
  }

  /** What the object holds in the relations that other rows store. */
  private members(): Map<unknown, RelationMetadata> {
    const relations = this.metadata.relations.filter(
      ({ isWithJoinColumn, isLazy }) => !isWithJoinColumn && !isLazy,
    );
    return new Map(
      relations.flatMap((relation) =>
        [relation.getEntityValue(this.entity) ?? []].flat().map((member) => [member, relation] as const),
      ),
    );
  }

  /** TypeORM's cascades do not run. */
  private unsaved({ propertyPath }: RelationMetadata): TypeError {
    const subject = `${this.row.entity.name}.${propertyPath}`;
    return new TypeError(`A listener put a row in ${subject}, which does not save it. Use event.manager.`);
  }

  private relations(): [ForeignKey, RelationMetadata][] {
    return this.metadata.relationsWithJoinColumns.flatMap((relation): [ForeignKey, RelationMetadata][] => {
      const key = this.row.entity.foreignKeys.find(
        ({ toParent }) => toParent.property === nameOfMember(relation),
      );
      return key ? [[key, relation]] : [];
    });
  }
}

function isWritable(column: Column, action: "Insert" | "Update"): boolean {
  return !isServerWritten(column) && !(action === "Insert" ? column.updateOnly : column.insertOnly);
}

/** A parent that is known by its key alone, such as `{ id: 7 }`. */
function keyObject({ columns, referenced }: ForeignKey, values: readonly Cell[]): object | null | undefined {
  const cells = pick(values, columns);
  if (!isConcrete(cells)) return cells.includes(null) ? null : undefined;
  const object = {};
  referenced.forEach((column, n) => writeProperty(object, column, propertyOf(column, cells[n])));
  return object;
}
