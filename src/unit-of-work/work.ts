import type { Row } from "../loading/row";
import type { Model } from "../model/model";
import type { Permissions } from "./access/permissions";
import type { Readers } from "./access/readers";
import type { State } from "./state/state";
import type { Status } from "./state/status";
import type { UserCode } from "./state/user-code";
import type { ValueRules } from "./state/value-rules";
import type { Store } from "./store/store";

/** Gives the revision that soft-deleted each of the rows, where history has it. */
export type DeletionLog = (rows: readonly Row[]) => Promise<ReadonlyMap<Row, bigint>>;

/** The parts that an operation's phases work on. A retry starts with new ones. */
export interface Work {
  readonly model: Model;
  /** What is known and what is pending, in memory. */
  readonly state: State;
  /** Reads and locks what the tables hold. */
  readonly store: Store;
  readonly permissions: Permissions;
  /** Pages and counts, for payloads. */
  readonly readers: Readers;
  readonly userCode: UserCode;
  readonly valueRules: ValueRules;
  readonly status: Status;
  /** `auth.settings` carry the caller into the database, so a row that a policy hides is another's. */
  readonly hasSettings: boolean;
  /** Absent when history is off. */
  readonly deletionLog?: DeletionLog;
}
