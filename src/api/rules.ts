import type { AccessRule, EntityAccess, FieldAccess } from "./access";
import type { Filter, OrderBy } from "./filters";
import type { Claims, Context, EntityHooks, RelationHooks } from "./hooks";
import type { CollectionName, ReferenceName, Related, UntypedRow } from "./unit-of-work";

/**
 * By type name, before any renaming; `"*"` holds defaults for every entity.
 * Write `{ … } satisfies EntityRules<Project>` to type the hooks.
 */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- each entry may be about another class
export type Rules = Readonly<Record<string, EntityRules<any>>>;

export interface EntityRules<T = UntypedRow> extends EntityHooks<T> {
  /** The GraphQL type's name. */
  readonly name?: string;
  readonly hidden?: boolean;
  /** Clients may not write it. Hooks still may. */
  readonly readOnly?: boolean;
  readonly fields?: Readonly<Record<string, FieldRules>>;
  readonly relations?: {
    readonly [K in CollectionName<T> | ReferenceName<T>]?: RelationRules<T, Related<T, K>>;
  };
  /** The fields that identify a row of a view, or of a table with no key. */
  readonly key?: readonly string[];
  /** By the name of the to-one. `false` drops one that `"*"` or a convention gives. */
  readonly foreignKeys?: Readonly<Record<string, ForeignKeyRule | false>>;
  /** Two of its to-ones, which make each row a many-to-many link. `false`: it is no junction. */
  readonly junction?: readonly string[] | false;
  /** A nullable timestamp field, or a boolean one. Deleting a row sets it, and hides the row. */
  readonly softDelete?: string | SoftDeleteRule;
  /** With several owners: is the row an orphan once it has lost any (the default), or all of them? */
  readonly orphanWhen?: "any" | "all";
  readonly history?: boolean;
  readonly access?: EntityAccess;
  /** By the name of the new field. */
  readonly proxies?: Readonly<Record<string, ProxyRule>>;
  /** By the name of the new field. */
  readonly views?: Readonly<Record<string, ViewRule>>;
  /** By the name of the field that holds the total. `false` drops one that `"*"` or a convention gives. */
  readonly totals?: Readonly<Record<string, TotalRule | false>>;
}

export interface SoftDeleteRule {
  readonly field: string;
  /** What a boolean field holds in a deleted row: `false` for one such as `isActive`. Default: `true`. */
  readonly deletedWhen?: boolean;
  /** Adds a query that lists the deleted rows which the caller may restore. */
  readonly list?: boolean;
  /** Adds a mutation that deletes a row for good. */
  readonly purge?: boolean;
}

export interface FieldRules {
  readonly name?: string;
  readonly hidden?: boolean;
  /** In no input. Hooks may still write it. */
  readonly readOnly?: boolean;
  /** In the inputs, and in no type, filter, order or change. */
  readonly writeOnly?: boolean;
  /** With `false`, its values are never stored in the `relata` schema. */
  readonly history?: boolean;
  /** In which rows a caller may read and set it. */
  readonly access?: FieldAccess;
  /** Fills it when a create leaves it out, before any row is looked up or linked. */
  readonly default?: ValueRule | false;
  /** Sets it whenever another column of its row changes. */
  readonly onUpdate?: ValueRule | false;
  /** This `timestamp` column holds UTC, so clients see a `DateTime`. */
  readonly utc?: boolean;
  /** The text search configuration for the filter `search`, where no index or trigger tells it. */
  readonly searchLanguage?: string;
}

/** Gives a field's value as a hook would assign it, or a promise of one. `undefined` leaves the field alone. */
export type ValueRule = (caller: { readonly claims: Claims; readonly context: Context }) => unknown;

/** A relation that the server enforces. Where a constraint has the same fields and target, it only names that one. */
export interface ForeignKeyRule {
  readonly fields: readonly string[];
  /** An entity's name. */
  readonly references: string;
  /** A unique key of that entity, pair by pair with `fields`. Default: its primary key. */
  readonly referencedFields?: readonly string[];
  /** The name of the other end. */
  readonly inverse?: string;
  /** In a junction, the name of the referenced entity's many-to-many field. */
  readonly across?: string;
  /** It holds only for rows with these values, and linking writes them: a polymorphic association. */
  readonly when?: Readonly<Record<string, string | number | boolean>>;
}

/** The frameworks whose habits the `conventions` option knows. */
export const CONVENTION_NAMES = ["prisma", "rails", "django"] as const;
export type ConventionName = (typeof CONVENTION_NAMES)[number];

export interface RelationRules<Owner = UntypedRow, Item = UntypedRow> extends RelationHooks<Owner, Item> {
  readonly name?: string;
  /** Hides this end only. */
  readonly hidden?: boolean;
  /** Clients may not change its links, from either end. */
  readonly readOnly?: boolean;
  /** The owners whose links a caller may change. */
  readonly access?: AccessRule;
  /** Deletes an item that is left with no owner. */
  readonly orphans?: "delete";
  /** What deleting the parent does to its children; on a many-to-many end, the owner to its links. */
  readonly onDelete?: "delete" | "detach" | "restrict" | "database";
  /** An integer field of the item, or of the junction, that the server keeps numbered. */
  readonly position?: string;
  /** The first position. Default: 0. */
  readonly positionFrom?: number;
  /** A field of the item, or of the junction. The collection holds one item for each of its values. */
  readonly keyBy?: string;
  /** Serves this end of a many-to-many as a to-one. The junction must be unique on it. */
  readonly single?: boolean;
}

/** Shows one field of a relation's items: as a list, as the values of a map, or as one value. */
export interface ProxyRule {
  readonly relation: string;
  readonly field: string;
  /** Makes a map of a many-to-many: this unique field of the items is the key, and `field` is the junction's. */
  readonly key?: string;
  /** For a to-one: setting the proxy links the row that has the value, or a new one. `field` must be unique. */
  readonly writable?: boolean;
  readonly description?: string;
}

/** A read-only part of a collection. */
export interface ViewRule {
  readonly relation: string;
  /** On the items. */
  readonly where?: Filter;
  /** On the junction's own fields. */
  readonly link?: Filter;
  /** Ahead of the collection's own order. `{ link: { … } }` sorts by a field of the junction. */
  readonly orderBy?: OrderBy;
  /** Makes it a to-one: the first item, or null. */
  readonly single?: boolean;
  readonly description?: string;
}

/** `count` and `sum` name a collection; `field` is of its items, or of its junction. */
export type TotalRule = { readonly count: string } | { readonly sum: string; readonly field: string };
