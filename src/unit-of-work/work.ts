import type { HookTools } from "../api/hooks";
import type { Connection } from "../database/connection";
import type { IdentityMap } from "../loading/identity-map";
import type { Reader } from "../loading/reader";
import type { Row, RowContent } from "../loading/row";
import type { Model } from "../model/model";
import type { Journal } from "./state/journal";
import type { Tallies } from "./state/collection-diffs";
import type { Scope } from "./edits/editor";
import type { UnderWay } from "./state/changes-in-progress";
import type { HookAssignments } from "./state/user-code";
import type { ListEdits } from "./state/list-edits";
import type { Permissions } from "./access/permissions";
import { tooManyItems } from "./state/refusals";
import type { RetryMemory } from "./store/retry-memory";
import type { ContestedRows } from "./state/optimistic-inserts";
import type { PendingRows } from "./state/pending-rows";
import type { ReleasedKeys } from "./state/released-keys";
import type { StoredRows } from "./store/store";
import type { WholeCollections } from "./state/loaded-collections";

export interface WorkLimits {
  readonly items: number;
  readonly defaultPageSize: number;
  readonly maxPageSize: number;
  readonly inputDepth: number;
  readonly responseObjects: number;
}

/** The state of one attempt at an operation. Everything in this folder is a function over it. */
export interface Work {
  readonly model: Model;
  readonly connection: Connection;
  readonly limits: WorkLimits;
  readonly memory: RetryMemory;
  readonly rows: IdentityMap;
  readonly stored: StoredRows;
  readonly pending: PendingRows;
  readonly releasedKeys: ReleasedKeys;
  readonly whole: WholeCollections;
  readonly lists: ListEdits;
  readonly journal: Journal;
  /** How collections have changed since the operation began, and since the last flush. */
  readonly tallies: { readonly operation: Tallies; unflushed: Tallies };
  readonly permissions: Permissions;
  /** Rows that lost a link under a shared-orphan rule. */
  readonly candidates: Set<Row>;
  readonly contested: ContestedRows;
  /** Rows whose objects users' code holds and may assign to, with the scope that got each last. */
  readonly exposed: Map<Row, Scope>;
  readonly hookAssignments: HookAssignments;
  /** Who first changed each row in this field, for rows whose own hooks will run. */
  readonly editors: Map<Row, Scope>;
  readonly underWay: UnderWay;
  readonly effects: (() => unknown)[];
  /** Given from outside, because hooks call back into the edits that run them. */
  readonly toolsFor: (scope: Scope) => HookTools;
  /** Reads what is stored, as the caller or the server sees it. */
  readonly readerFor: (byCaller: boolean) => Reader;
  /** The row of the running mutation field. */
  subject: Row | undefined;
  items: number;
  /** The first error of an edit. Catching it does not save the operation, since half an edit may stand. */
  failure: { readonly error: unknown } | undefined;
  ended: boolean;
}

export function countItems(work: Work, count: number): void {
  checkItems(work, count);
  work.items += count;
}

export function checkItems(work: Work, count: number): void {
  if (work.items + count > work.limits.items) throw tooManyItems(work.limits.items);
}

export function assertRunning(work: Work): void {
  if (work.failure) throw work.failure.error;
  if (work.ended) throw new Error("This unit of work has ended. Use it only inside its own operation.");
}

/** Every object that is handed to users' code passes through here. */
export function expose(work: Work, scope: Scope, row: Row): object {
  work.exposed.set(row, scope);
  if (!scope.byCaller && work.permissions.restricted) work.hookAssignments.lend(row);
  return work.rows.objectOf(row);
}

export function noteEditor({ editors }: Work, scope: Scope, row: Row): void {
  const { hooks } = row.entity;
  if ((hooks.beforeCreate || hooks.beforeUpdate) && !editors.has(row)) editors.set(row, scope);
}

/** The one way in which a row changes. */
export function changeRow(work: Work, row: Row, content: RowContent): void {
  work.journal.touch(row);
  if (!row.isNew) row.original ??= row.stored;
  work.pending.change(row, content);
}
