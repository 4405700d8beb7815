import type { EntityRules } from "../api/rules";
import type { EntityClass } from "../api/unit-of-work";
import type { ClassBehaviour } from "./class-behaviour";
import type { ColumnFacts, Property } from "./column-facts";
import type { Column, Entity, ReferentialAction, Subtype, UniqueIndex } from "./model";
import type { WriteGraph } from "./write-graph";

/** What an entity takes over from its table. */
type TableFacts = Pick<
  Entity,
  "schema" | "oid" | "description" | "storage" | "privileges" | "hasTriggers" | "rowSecurity"
>;

/** A table or view, as the catalogue or TypeORM's metadata describes it. The model is built from these. */
export interface Table extends TableFacts {
  readonly name: string;
  readonly columns: readonly TableColumn[];
  readonly keys: readonly TableKey[];
  readonly constraints: readonly { readonly name: string; readonly columns: readonly string[] }[];
  readonly foreignKeys: readonly TableForeignKey[];
  /** The columns of each index that can find rows, in its order. */
  readonly indexes: readonly (readonly string[])[];
  /** Absent in a model built without a database. */
  readonly internals?: TableInternals;
  /** What PostgreSQL can write through a view. Absent where that is not known. */
  readonly viewWrites?: Table["privileges"] & { readonly lockable: boolean };
  /** It has row security, but the database role is exempt from it. */
  readonly bypassesRowSecurity?: boolean;
  /** The database's text search configurations. Absent in a model built without one. */
  readonly searchLanguages?: readonly string[];
  /** Absent for a reflected table, and for a join table with no class of its own. */
  readonly declared?: DeclaredEntity;
}

/** What only the catalogue can say of how a table takes writes. */
interface TableInternals {
  readonly uniqueIndexes: readonly TableUniqueIndex[];
  readonly sortedIndexes: readonly TableSortedIndex[];
  readonly isInherited: boolean;
  /** The tables that it inherits from, however far up, by oid. */
  readonly ancestors: readonly number[];
  readonly viewSources: readonly ViewSource[];
  readonly writeGraph: WriteGraph;
}

/** What a view reads, directly or through other views. */
export interface ViewSource {
  readonly oid: number;
  readonly rowSecurity: boolean;
  /** Whoever asks, the view gives the rows that the policies hide. */
  readonly isBypassed: boolean;
}

export interface TableUniqueIndex extends Omit<UniqueIndex, "entity" | "columns" | "keyColumns" | "parts"> {
  readonly columns: readonly string[];
  readonly keyColumns: readonly string[];
  readonly parts: readonly { readonly sql: string; readonly column?: string; readonly operator: string }[];
  /** It is nothing but a unique key over whole columns. */
  readonly plain: boolean;
}

export interface DeclaredEntity {
  readonly name: string;
  readonly target?: EntityClass;
  readonly behaviour: ClassBehaviour;
  /** What its decorators and TypeORM's options amount to. */
  readonly rules: EntityRules;
  readonly inheritance?: { readonly discriminator: string; readonly subtypes: readonly Subtype[] };
}

export interface TableColumn extends ColumnFacts {
  readonly name: string;
  readonly insertable: boolean;
  readonly updatable: boolean;
  readonly declared?: DeclaredField & { readonly property: Property; readonly managed?: Column["managed"] };
}

export interface DeclaredField {
  readonly name: string;
  readonly description?: string;
  readonly subtypes?: readonly Subtype[];
  readonly targetSubtypes?: readonly Subtype[];
}

export interface TableKey {
  readonly name: string;
  readonly columns: readonly string[];
  readonly primary: boolean;
  readonly deferrable: boolean;
}

export interface TableForeignKey {
  readonly name: string;
  readonly columns: readonly string[];
  readonly parent: TableName;
  readonly referenced: readonly string[];
  readonly deferrable: boolean;
  readonly enforced: boolean;
  readonly onDelete: ReferentialAction;
  /** Absent unless a constraint in the database stands behind it. */
  readonly details?: {
    readonly onUpdate: ReferentialAction;
    readonly setOnDelete: readonly string[];
    readonly matchFull: boolean;
  };
  /** Set when a rule declares it, with the values of its `when` by column. */
  readonly byRule?: { readonly when: ReadonlyMap<string, string> };
  /** With classes, only the ends that they declare are served. */
  readonly declared?: DeclaredEnds;
}

export interface DeclaredEnds {
  readonly toParent?: DeclaredField;
  readonly toChildren?: DeclaredField;
  /** The many-to-many end that starts at this key's parent. */
  readonly across?: DeclaredField;
  /** It is one of the two keys of a `@JoinTable`. */
  readonly joins?: boolean;
  readonly single?: boolean;
  /** TypeORM's `onDelete`. It holds even if the database's constraint says otherwise, or is missing. */
  readonly onDelete?: ReferentialAction;
}

export type TableName = Pick<Table, "schema" | "name">;

/** For messages. */
export function qualified({ schema, name }: TableName): string {
  return `${schema}.${name}`;
}

/** For maps: a dot would do only if no name could hold one. */
export function tableId({ schema, name }: TableName): string {
  return `${schema}\0${name}`;
}

/** Equal for foreign keys that pair the same columns, in whatever order. */
export function foreignKeyId({ columns, parent, referenced }: TableForeignKey): string {
  return JSON.stringify([tableId(parent), columns.map((column, n) => `${column}\0${referenced[n]}`).sort()]);
}

export interface TableSortedIndex {
  readonly parts: readonly { readonly column: string; readonly descending: boolean }[];
  readonly partial: boolean;
}
