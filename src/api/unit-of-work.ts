import type { Filter, OrderBy } from "./filters";

/** A row of an entity that is named by a string, so its fields are unknown to the compiler. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- a reflected row has no static type
export type UntypedRow = Record<string, any>;

export type EntityClass<T extends object = object> = abstract new (...args: never[]) => T;

type Scalar = string | number | bigint | boolean | Date | Uint8Array | ((...args: never[]) => unknown);
type Present<T> = NonNullable<Awaited<T>>;
type IsUntyped<T> = string extends keyof T ? true : false;

export type CollectionName<T> =
  IsUntyped<T> extends true
    ? string
    : {
        [K in keyof T & string]-?: Present<T[K]> extends readonly (infer Item)[]
          ? Item extends Scalar
            ? never
            : K
          : never;
      }[keyof T & string];

export type ReferenceName<T> =
  IsUntyped<T> extends true
    ? string
    : {
        [K in keyof T & string]-?: Present<T[K]> extends Scalar | readonly unknown[] ? never : K;
      }[keyof T & string];

/** The type of the rows at the far end of the relation `K` of `T`. */
export type Related<T, K> =
  IsUntyped<T> extends true
    ? UntypedRow
    : K extends keyof T
      ? Present<T[K]> extends readonly (infer Item)[]
        ? Item
        : Present<T[K]>
      : never;

/** Columns, and rows for relations. */
export type Values<T> = { [K in keyof T]?: Awaited<T[K]> | null };

export interface EditOptions {
  /** Reaches the hooks that this edit runs, as `cause.tag`. */
  readonly tag?: unknown;
}

export interface AppendOptions extends EditOptions {
  /** In an ordered collection, the index of the first new item. Default: the end. */
  readonly at?: number;
  /** Values for the junction's own columns. */
  readonly link?: Readonly<Record<string, unknown>>;
}

export interface CollectionChanges<Item> {
  readonly added: Item[];
  readonly removed: Item[];
}

/** A live view of one row's to-many relation, pending changes included. */
export interface Collection<Item> {
  load(): Promise<Item[]>;
  has(item: Item): Promise<boolean>;
  count(): Promise<number>;
  /** The member that holds `key` in a keyed collection; in any other, the member with that unique key. */
  get(key: unknown): Promise<Item | null>;
  /** An item that the unit of work does not know yet is created. */
  append(items: readonly (Item | Values<Item>)[], options?: AppendOptions): Promise<void>;
  remove(items: readonly (Item | null)[], options?: EditOptions): Promise<void>;
  replace(items: readonly (Item | Values<Item>)[], options?: EditOptions): Promise<void>;
  clear(options?: EditOptions): Promise<void>;
  move(item: Item, to: number): Promise<void>;
  /** Removes and gives the member at `index`. Default: the last one. */
  pop(index?: number): Promise<Item | null>;
  /** What this operation has added and removed so far, on balance. It never loads the collection. */
  changes(): Promise<CollectionChanges<Item>>;
}

/** A live view of one row's to-one relation, pending changes included. */
export interface Reference<Item> {
  load(): Promise<Item | null>;
  set(item: Item | Values<Item> | null, options?: EditOptions): Promise<void>;
}

export type RowState = "transient" | "pending" | "persistent" | "deleted";

export interface FieldState<Value = unknown> {
  /** The value when the operation began; `undefined` in a row that it made. */
  readonly old: Value | undefined;
  readonly new: Value | undefined;
  readonly changed: boolean;
}

export interface Inspection<T> {
  readonly state: RowState;
  readonly fields: { readonly [K in keyof T]: FieldState<T[K]> };
}

export interface FindOptions {
  /** As a query's `where`. It may also name hidden fields. */
  readonly where?: Filter;
  readonly orderBy?: OrderBy;
  /** Default: all. */
  readonly first?: number;
}

/** Reads and edits rows inside one operation. Everything commits together, or nothing does. */
export interface UnitOfWork {
  get<T extends object = UntypedRow>(
    entity: EntityClass<T> | string,
    key: Values<NoInfer<T>>,
  ): Promise<T | null>;
  /** The rows that match among those written so far. Call `flush` first to have pending changes count. */
  find<T extends object = UntypedRow>(entity: EntityClass<T> | string, options?: FindOptions): Promise<T[]>;
  findOrCreate<T extends object = UntypedRow>(
    entity: EntityClass<T> | string,
    values: Values<NoInfer<T>>,
  ): Promise<T>;
  create<T extends object = UntypedRow>(
    entity: EntityClass<T> | string,
    values: Values<NoInfer<T>>,
  ): Promise<T>;
  update<T extends object>(row: T, values: Values<NoInfer<T>>): Promise<T>;
  delete(row: object): Promise<void>;
  /** Brings back a soft-deleted row, with the children that went with it. */
  restore<T extends object = UntypedRow>(
    entity: EntityClass<T> | string,
    key: Values<NoInfer<T>>,
  ): Promise<T>;
  /** A new row with the same columns and many-to-many links. `values` replaces some, such as a unique name. */
  copy<T extends object>(row: T, values?: Values<NoInfer<T>>): Promise<T>;
  collection<T extends object, K extends CollectionName<T>>(row: T, name: K): Collection<Related<T, K>>;
  reference<T extends object, K extends ReferenceName<T>>(row: T, name: K): Reference<Related<T, K>>;
  inspect<T extends object>(row: T): Inspection<T>;
  /** Runs one statement in the operation's transaction, with each value as a parameter. No rule or hook applies. */
  sql<T extends object = UntypedRow>(strings: TemplateStringsArray, ...values: unknown[]): Promise<T[]>;
  /** Writes what is pending, and commits nothing. In a `before…` hook it is an error. */
  flush(): Promise<void>;
  /** Runs once, after a real commit: the place for effects outside the database. */
  afterCommit(effect: () => unknown): void;
}
