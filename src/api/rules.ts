import type { AccessRule, EntityAccess, Filter } from "./access";
import type { EntityHooks, RelationHooks } from "./hooks";
import type { CollectionName, ReferenceName, Related, UntypedRow } from "./unit-of-work";

/** By type name, before any renaming. Write `{ … } satisfies EntityRules<Project>` to type the hooks. */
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
  /** By the name of the field that holds the total. */
  readonly totals?: Readonly<Record<string, TotalRule>>;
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
}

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
}

/** Shows one field of a relation's items: as a list, as the values of a keyed relation, or as one value. */
export interface ProxyRule {
  readonly relation: string;
  readonly field: string;
  readonly description?: string;
}

/** A read-only part of a collection. */
export interface ViewRule {
  readonly relation: string;
  /** On the items. */
  readonly where?: Filter;
  /** On the junction's own fields. */
  readonly link?: Filter;
  readonly description?: string;
}

/** `count` and `sum` name a collection; `field` is of its items, or of its junction. */
export type TotalRule = { readonly count: string } | { readonly sum: string; readonly field: string };
