import type { UnitOfWork, UntypedRow } from "./unit-of-work";

export type Claims = Readonly<UntypedRow>;

/** What resolvers and hooks get as `context`. The `context` option adds the application's own entries. */
export interface Context {
  readonly uow: UnitOfWork;
  /** Empty for an anonymous caller. */
  readonly claims: Claims;
  readonly requestId: string;
}

export type Operation =
  | "create"
  | "update"
  | "delete"
  | "restore"
  | "append"
  | "remove"
  | "replace"
  | "move"
  | "set"
  | "orphan"
  | "revert";

/** The edit that is running. */
export interface Cause {
  readonly operation: Operation;
  /** For example `"Project.tasks"`; absent when a whole row is created, updated or deleted. */
  readonly relation?: string;
  readonly tag?: unknown;
  /** The edit whose hook made this one. */
  readonly parent?: Cause;
}

export interface HookTools {
  readonly uow: UnitOfWork;
  readonly context: Context;
  /** Refuses the whole operation with `VETOED`. */
  readonly veto: (message: string) => never;
}

export interface LinkEvent<Owner = UntypedRow, Item = UntypedRow> extends HookTools {
  readonly owner: Owner;
  readonly item: Item;
  /** The junction's row, where it has columns of its own. */
  readonly link: UntypedRow | undefined;
  readonly cause: Cause;
}

export interface ChangeEvent<Owner = UntypedRow, Item = UntypedRow> extends HookTools {
  readonly owner: Owner;
  readonly added: Item[];
  readonly removed: Item[];
}

export interface RowEvent<T = UntypedRow> extends HookTools {
  readonly row: T;
  readonly cause: Cause;
}

export interface RelationHooks<Owner = UntypedRow, Item = UntypedRow> {
  beforeAppend?(event: LinkEvent<Owner, Item>): unknown;
  beforeRemove?(event: LinkEvent<Owner, Item>): unknown;
  afterChange?(event: ChangeEvent<Owner, Item>): unknown;
}

export interface EntityHooks<T = UntypedRow> {
  beforeCreate?(event: RowEvent<T>): unknown;
  beforeUpdate?(event: RowEvent<T>): unknown;
  beforeDelete?(event: RowEvent<T>): unknown;
}
