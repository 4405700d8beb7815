import type { Cause, HookTools } from "../../api/hooks";
import type { Row } from "../../loading/row";
import type { Origin } from "../state/origin";

/** One call of a user's hook, ready to be made. */
export interface HookCall {
  /** `Project.tasks.beforeAppend` */
  readonly name: string;
  /** Of the edit that causes it. */
  readonly origin: Origin;
  readonly cause?: Cause;
  /** Those that it is given. */
  readonly rows: readonly Row[];
  call(tools: HookTools, objectOf: (row: Row) => object): unknown;
}
