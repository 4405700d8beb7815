import type { DatabaseError } from "pg";
import type { MemoryShare } from "../memory/budget";
import type { Charset } from "./charset";

/** One result row: each value as PostgreSQL's text, in the order of the select list. */
export type RawRow = (string | null)[];

export interface Statement {
  readonly text: string;
  /** Arrays are sent as PostgreSQL arrays. */
  readonly values: readonly unknown[];
  /** What it was for, so that an error can name the cause. */
  readonly about?: {
    readonly entity: string;
    readonly action: "read" | "insert" | "update" | "delete";
    readonly fields: readonly string[];
  };
  /** Its best plan depends on its values, so it is not prepared: PostgreSQL would soon settle on one for all. */
  readonly plannedAnew?: boolean;
  /** Whether a refusal of it means that another operation got there first, so that a new attempt may succeed. */
  readonly lostRace?: (refusal: DatabaseError) => boolean;
}

/**
 * What sends the statements of one transaction. Statements are pipelined: they go out at once, and run in the
 * order of the calls. A result may be left unawaited: a failure also fails every later statement, and the
 * commit. After the transaction has ended, every call is refused.
 */
export interface Connection {
  readonly charset: Charset;
  /** The operation's share of the server's memory, to which parameters and rows are charged. */
  readonly memory: MemoryShare;
  query(statement: Statement): Promise<RawRow[]>;
  /** For a statement of the user's, whose columns the server cannot know. */
  queryDescribed(statement: Statement): Promise<DescribedRows>;
}

export interface DescribedRows {
  readonly rows: RawRow[];
  /** Empty for a prepared statement after its first run. */
  readonly fields: readonly { readonly name: string; readonly dataTypeID: number }[];
  /** Such as "INSERT 0 3" or "COMMIT". */
  readonly tag: string;
}
