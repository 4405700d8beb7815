import type { EntityRules, RelationRules } from "../../api/rules";
import type { Entity, ForeignKey, Relation } from "../model";
import type { Note } from "../note";
import type { Table, TableForeignKey } from "../table";

/** A model while it is being built, with what its parts were made from. */
export interface Draft {
  readonly entities: readonly Entity[];
  readonly tables: ReadonlyMap<Entity, Table>;
  readonly constraints: Map<ForeignKey, TableForeignKey>;
  /** What `across` rules call the many-to-many ends, which are made after the foreign keys. */
  readonly acrossNames: Map<ForeignKey, string>;
  /** The `"*"` rule. */
  readonly sharedRules: EntityRules;
  /** What an entity's class and its entry in `rules` state. */
  readonly ownRules: Map<Entity, EntityRules>;
  readonly conventionRules: Map<Entity, EntityRules>;
  /** Those three, laid over each other. */
  readonly entityRules: Map<Entity, EntityRules>;
  readonly relationRules: Map<Relation, RelationRules>;
  readonly notes: Note[];
}

/** The parts of a model refer to each other, so they are made first and completed later. Only here. */
export function amend<Part extends object>(part: Part, changes: Partial<Part>): void {
  Object.assign(part, changes);
}

export function tableOf(draft: Draft, entity: Entity): Table {
  return draft.tables.get(entity) as Table;
}

export function constraintOf(draft: Draft, foreignKey: ForeignKey): TableForeignKey {
  return draft.constraints.get(foreignKey) as TableForeignKey;
}

/** A junction with nothing in it but its two foreign keys. */
export function isPlainJunction({ junction, columns }: Entity): boolean {
  if (!junction) return false;
  return holdAll([junction.relation.foreignKey, junction.relation.farKey], columns);
}

export function holdAll(foreignKeys: readonly ForeignKey[], columns: Entity["columns"]): boolean {
  return columns.every((column) => foreignKeys.some((key) => key.columns.includes(column)));
}
