import type { AccessRule, EntityAccess, FieldAccess } from "../api/access";
import type { Filter, OrderBy } from "../api/filters";
import type { EntityHooks, RelationHooks } from "../api/hooks";
import type { ConventionName, Rules, ValueRule } from "../api/rules";
import type { EntityClass } from "../api/unit-of-work";
import type { ClassBehaviour } from "./class-behaviour";
import type { ColumnFacts, Property } from "./column-facts";
import type { ExtraNames, FeedNames } from "./generated-names";
import type { Note } from "./note";
import type { SideEffects, WriteKind } from "./write-graph";

/** Everything that the server knows about the database and its rules. Built once, then only read. */
export interface Model {
  /** In order of `rank`. Hidden entities and plain junctions are here too. */
  readonly entities: readonly Entity[];
  /** What was skipped, renamed or limited, and why. */
  readonly notes: readonly Note[];
  /** The schema does without aggregates, search, order by a relation and edits by filter. */
  readonly leanSchema: boolean;
  readonly feedNames: FeedNames;
  /** The rules that the `conventions` option came to. */
  readonly convention?: { readonly name: ConventionName; readonly rules: Rules };
}

/** A table or a view. */
export interface Entity {
  /** The GraphQL type name, unique in the model. */
  readonly name: string;
  /** The name before renaming, which keys its rules. */
  readonly originalName: string;
  /** The root fields that read one row and a page: `project`, `projects`. */
  readonly singular: string;
  readonly plural: string;
  /** The names of what `leanSchema` leaves out. Absent with that option, and for a hidden entity. */
  readonly extras?: ExtraNames;
  /** By the names of its queries, those of its live queries that had to give way to a subscription of the user's. */
  readonly liveNames?: ReadonlyMap<string, string>;
  readonly description?: string;
  readonly schema: string;
  readonly table: string;
  /** From the catalogue; absent in a model built without a database. */
  readonly oid?: number;
  /** Parents come before their children where cycles allow. Locks are taken in this order. */
  readonly rank: number;
  readonly columns: readonly Column[];
  /**
   * What identifies a row: the primary key, else a unique key without nulls, else a junction's two
   * foreign keys. Empty for views and other tables with no key.
   */
  readonly primaryKey: readonly Column[];
  /** The identifying key first. Partial and expression indexes are no keys. */
  readonly uniqueKeys: readonly UniqueKey[];
  /** The unique indexes and exclusion constraints that only PostgreSQL can apply to a row's values. */
  readonly uniqueIndexes: readonly UniqueIndex[];
  /** As they were at the start. They guide how a page is asked for, and never change its result. */
  readonly sortedIndexes: readonly SortedIndex[];
  /** Checks, exclusions and the unique indexes that are no keys, so that a violation can name its fields. */
  readonly constraints: readonly { readonly name: string; readonly columns: readonly Column[] }[];
  readonly foreignKeys: readonly ForeignKey[];
  /** The foreign keys that deleting a row, or changing its key, must heed. A view's rows follow by themselves. */
  readonly referencedBy: readonly ForeignKey[];
  /** Both ends of every foreign key and junction exist; an end that nobody declared is `hidden`. */
  readonly relations: readonly Relation[];
  readonly junction?: Junction;
  readonly inheritance?: Inheritance;
  readonly proxies: readonly Proxy[];
  readonly views: readonly View[];
  /** The totals that this entity's own columns keep. */
  readonly totals: readonly Total[];
  /** Absent from the GraphQL schema: by rule, or as a junction with no columns of its own. */
  readonly hidden: boolean;
  /** Clients may not write it. Hooks and cascades still may, as far as `privileges` go. */
  readonly readOnly: boolean;
  /** What the database role may do. All false for a view or a table with no key. */
  readonly privileges: { readonly insert: boolean; readonly update: boolean; readonly delete: boolean };
  /** Row locks need the right to update, and do not reach through a view that only triggers can write. */
  readonly lockable: boolean;
  readonly storage: "table" | "view" | "materializedView";
  /** The database has no table of this name, even if a class maps it as one. */
  readonly isView: boolean;
  /** A write may change more than `RETURNING` shows. */
  readonly hasTriggers: boolean;
  /** What each kind of write can set off, beyond the cascades that the server follows. Empty for a plain table. */
  readonly sideEffects: Readonly<Partial<Record<WriteKind, SideEffects>>>;
  /** Other tables inherit from it, so its rows include theirs, and its keys do not hold across them. */
  readonly isInherited: boolean;
  /** The database's own policies may hide rows from the role. */
  readonly rowSecurity: boolean;
  /** The tables whose policies can hide its rows, by oid: its own, or those under a view. */
  readonly policyTables: readonly number[];
  /** The tables and views in which its rows show, by oid: its own, those that it inherits from or is a view of. */
  readonly storedIn: readonly number[];
  /** The column that marks a row as deleted: see soft-delete.ts. */
  readonly softDelete?: Column;
  /** Where that is a boolean, what it holds in a deleted row. */
  readonly deletedFlag?: "t" | "f";
  /** Where a rule asks for them, the names of the query for soft-deleted rows and of the mutation that purges one. */
  readonly trash?: { readonly list?: string; readonly purge?: string };
  readonly orphanWhen: "any" | "all";
  readonly history: boolean;
  readonly access?: EntityAccess;
  readonly hooks: EntityHooks;
  readonly target?: EntityClass;
  /** Absent for a table that no class declares. */
  readonly behaviour?: ClassBehaviour;
}

export interface Column extends ColumnFacts {
  readonly entity: Entity;
  /** Its place in `entity.columns`, and in every array of a row's values. */
  readonly index: number;
  /** The GraphQL field name, unique among the entity's fields. */
  readonly name: string;
  /** The name before renaming, which keys its rules. */
  readonly originalName: string;
  readonly sqlName: string;
  /** The server writes it, so it is in no input. */
  readonly managed?: "position" | "total" | "softDelete" | "createdAt" | "updatedAt" | "version" | "path";
  /** Clients never see its value. */
  readonly hidden: boolean;
  /** Hidden, and yet in the inputs. */
  readonly writeOnly: boolean;
  /** False: its values are never stored in the `relata` schema. */
  readonly history: boolean;
  /** The `default` rule. What the database does for a column that is left out is `hasDefault`. */
  readonly default?: ValueRule;
  readonly onUpdate?: ValueRule;
  readonly access?: FieldAccess;
  /** In no input: by rule, for lack of a privilege, or because it is generated or managed. */
  readonly readOnly: boolean;
  /** In the Create input but not in Update: TypeORM's `update: false`, or the role may only insert it. */
  readonly insertOnly: boolean;
  /** In the Update input but not in Create: TypeORM's `insert: false`, or the role may only update it. */
  readonly updateOnly: boolean;
  /** Set when only some subtypes have it. */
  readonly subtypes?: readonly Subtype[];
  /** Where and how an entity class holds the value. Absent in a reflected model. */
  readonly property?: Property;
}

export interface UniqueKey {
  /** The constraint or index, as PostgreSQL names it in an error. */
  readonly name: string;
  readonly columns: readonly Column[];
  readonly deferrable: boolean;
  /** A rule declares it and no index stands behind it, so the server checks it. */
  readonly byRule?: boolean;
}

/** One that is partial, on expressions or computed columns, `NULLS NOT DISTINCT`, or an exclusion constraint. */
export interface UniqueIndex {
  readonly name: string;
  readonly entity: Entity;
  /** All that decide whether and where a row is in it. In place of a computed column stand those that it reads. */
  readonly columns: readonly Column[];
  /** Those of them that its parts read. */
  readonly keyColumns: readonly Column[];
  /** Two rows clash if each part's operator holds between them. A part is a column or an expression. */
  readonly parts: readonly { readonly sql: string; readonly column?: Column; readonly operator: string }[];
  readonly predicate?: string;
  readonly nullsDistinct: boolean;
  readonly exclusion: boolean;
  readonly deferrable: boolean;
}

/** The leading columns of an index, as far as it can give rows in their order. */
export interface SortedIndex {
  readonly parts: readonly { readonly column: Column; readonly descending: boolean }[];
  readonly partial: boolean;
}

export type ReferentialAction = "noAction" | "restrict" | "cascade" | "setNull" | "setDefault";

export interface ForeignKey {
  readonly name: string;
  readonly child: Entity;
  readonly columns: readonly Column[];
  readonly parent: Entity;
  /** The parent's columns, pair by pair with `columns`, in the order of the key that they make up. */
  readonly referenced: readonly Column[];
  /** It holds only for the rows that have these values. Empty unless it is polymorphic. */
  readonly when: readonly { readonly column: Column; readonly value: string }[];
  /** All that linking writes: `columns`, then those of `when`. */
  readonly linkingColumns: readonly Column[];
  /** What unlinking sets to null: nullable, and in no other key or relation. Empty: the parent is required. */
  readonly clearable: readonly Column[];
  readonly deferrable: boolean;
  /** False when no validated constraint in the database stands behind it. */
  readonly enforced: boolean;
  /** A rule declares it, and the database knows nothing of it. */
  readonly byRule: boolean;
  /** A rule names its to-one, and the other ends are named after that. */
  readonly namedByRule: boolean;
  readonly indexed: boolean;
  /** What deleting the parent does to a child, with rules, ownership and the constraint all weighed. */
  readonly onDelete: "delete" | "detach" | "setDefault" | "restrict" | "database";
  /** An `onDelete` rule settled it. */
  readonly onDeleteByRule: boolean;
  /** What the constraint itself does. */
  readonly databaseAction: ReferentialAction;
  /** The columns that detaching a deleted parent's child nulls, or that `setDefault` sets. */
  readonly setOnDelete: readonly Column[];
  /** What the constraint does when the parent's key changes. */
  readonly onUpdate: ReferentialAction;
  /** Its columns must be null together or not at all. */
  readonly matchFull: boolean;
  readonly toParent: ParentRelation;
  readonly toChildren: ChildRelation;
}

interface Junction {
  /** The end that starts at the first foreign key's parent. It names the link in changes. */
  readonly relation: JunctionRelation;
  /** Its own columns, which `link` reads; positions are left out. */
  readonly linkColumns: readonly Column[];
  /** With no unique key, equal rows may repeat. They are one link. */
  readonly allowsDuplicates: boolean;
  /** Rows that repeat a link differ in their primary keys. The first of them carries the link. */
  readonly keysDuplicates: boolean;
}

interface RelationEnd {
  /** The GraphQL field name, unique among the owner's fields. */
  readonly name: string;
  /** The name before renaming; with classes, the property. */
  readonly property: string;
  /** `Project.tasks` */
  readonly label: string;
  /** `ProjectTasks`: what its generated types and mutations are named after. */
  readonly stem: string;
  readonly description?: string;
  readonly owner: Entity;
  readonly target: Entity;
  readonly hidden: boolean;
  /** Clients may not change its links, from either end. */
  readonly readOnly: boolean;
  /** `orphans: "delete"`: a child relation owns its items; the other kinds clean up shared orphans. */
  readonly deletesOrphans: boolean;
  readonly access?: AccessRule;
  readonly hooks: RelationHooks;
  /** Set when only some subtypes of the owner have it. */
  readonly subtypes?: readonly Subtype[];
  /** Set when it leads to only some subtypes of the target. */
  readonly targetSubtypes?: readonly Subtype[];
}

interface CollectionEnd extends RelationEnd {
  /** A column of the child, or of the junction. */
  readonly position?: { readonly column: Column; readonly from: number };
  /** A column of the target, or of the junction. */
  readonly keyBy?: Column;
}

/** The to-one end that holds the foreign key. */
export interface ParentRelation extends RelationEnd {
  readonly kind: "parent";
  readonly foreignKey: ForeignKey;
  readonly inverse: ChildRelation;
}

/** One-to-many, or the referenced end of a one-to-one. */
export interface ChildRelation extends CollectionEnd {
  readonly kind: "children";
  readonly foreignKey: ForeignKey;
  /** One-to-one. */
  readonly single: boolean;
  readonly inverse: ParentRelation;
}

/** Many-to-many. */
export interface JunctionRelation extends CollectionEnd {
  readonly kind: "junction";
  /** From the junction to the owner. */
  readonly foreignKey: ForeignKey;
  /** From the junction to the target. */
  readonly farKey: ForeignKey;
  /** It is served as a to-one. */
  readonly single?: boolean;
  readonly inverse: JunctionRelation;
}

/** An end whose links are carried by the rows of `foreignKey.child` that point at the owner. */
export type CollectionRelation = ChildRelation | JunctionRelation;
export type Relation = ParentRelation | CollectionRelation;

/** Single-table inheritance: the entity is an interface, and each subtype an object type. */
interface Inheritance {
  /** An enum column: its labels are the stored values, and its names are the subtypes' names. */
  readonly discriminator: Column;
  readonly subtypes: readonly Subtype[];
}

export interface Subtype {
  readonly name: string;
  readonly description?: string;
  /** The discriminator's stored value. */
  readonly label: string;
  readonly target?: EntityClass;
}

interface ProxyField {
  readonly name: string;
  /** What its generated types are named after. */
  readonly stem: string;
  readonly description?: string;
}

/** A relation seen as plain values. */
export type Proxy =
  /** A collection as the values of one unique column of its items. */
  | (ProxyField & { readonly kind: "list"; readonly relation: CollectionRelation; readonly column: Column })
  /** A collection as `{ key, value }` entries. The key is the item's; the value is too, or else the junction's. */
  | (ProxyField & {
      readonly kind: "map";
      readonly relation: CollectionRelation;
      readonly key: Column;
      readonly column: Column;
    })
  /** One column of a to-one. */
  | (ProxyField & {
      readonly kind: "field";
      readonly relation: Relation;
      readonly column: Column;
      readonly writable: boolean;
    });

/** A read-only part of a collection. */
export interface View {
  readonly name: string;
  /** What its generated types are named after. */
  readonly stem: string;
  readonly description?: string;
  readonly relation: CollectionRelation;
  /** On the items. */
  readonly where?: Filter;
  /** On the junction's row. */
  readonly link?: Filter;
  /** Ahead of the relation's own order. */
  readonly orderBy: OrderBy;
  /** It is a to-one, which gives the first item. */
  readonly single: boolean;
}

/** A column of the owner that holds a count, or a sum, over a collection. */
export interface Total {
  readonly column: Column;
  readonly relation: CollectionRelation;
  /** A column of the target, or of the junction. Absent for a count. */
  readonly sum?: Column;
}
