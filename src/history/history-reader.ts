import type { Reader } from "../loading/reader";
import type { Row } from "../loading/row";
import type { ChangeKind } from "../unit-of-work/changes/net-change";

export interface Revision {
  readonly id: string;
  /** In the scalar form of `DateTime`. */
  readonly time: string;
  readonly actor: string | null;
  readonly operationName: string | null;
  /** How many stored blocks its changes fill. */
  readonly blocks: number;
  /** False when the operation also changed something that history does not record. */
  readonly complete: boolean;
  /** Set in a row's `_history`, where only the changes that touch that row show. */
  readonly about?: Row;
}

/** Scalar forms under GraphQL field names. */
export type FieldValues = Readonly<Record<string, unknown>>;

/** A change as clients see it. */
export interface Change {
  readonly kind: ChangeKind;
  readonly entity: string;
  readonly key: FieldValues;
  readonly relation: string | null;
  readonly item: FieldValues | null;
  readonly before: FieldValues | null;
  readonly after: FieldValues | null;
}

export interface HistoryPageArguments {
  readonly first?: number | null;
  readonly after?: string | null;
}

export interface RevisionsArguments extends HistoryPageArguments {
  readonly actor?: string | null;
  readonly entity?: string | null;
  /** In the scalar form of `DateTime`. */
  readonly since?: string | null;
  readonly until?: string | null;
}

/** What `auth.history` gives: all of history, none of it, or what the caller may read. */
export type HistoryPermission = boolean | "readable";

/** Shaped like a GraphQL connection, so that the default resolvers can serve it. */
export interface HistoryPage<Node> {
  readonly nodes: readonly Node[];
  readonly edges: readonly { readonly node: Node; readonly cursor: string }[];
  readonly pageInfo: {
    readonly hasNextPage: boolean;
    readonly hasPreviousPage: boolean;
    readonly startCursor: string | null;
    readonly endCursor: string | null;
  };
  readonly totalCount: () => Promise<number>;
}

export interface FeedEntry {
  readonly cursor: string;
  readonly revision: Revision;
}

export interface FeedPage {
  readonly entries: readonly FeedEntry[];
  readonly cursor: string;
  readonly hasMore: boolean;
}

export interface AsOf {
  readonly revision?: string | null;
  /** In the scalar form of `DateTime`. */
  readonly time?: string | null;
}

/**
 * The history, as one field or one query sees it. Calls made in one tick share statements. Whether the
 * caller may read history at all, and so which kind of reader they get, is decided before.
 */
export interface HistoryReader {
  revision(id: string): Promise<Revision | null>;
  /** Newest first. */
  revisions(args: RevisionsArguments): Promise<HistoryPage<Revision>>;
  /** Newest first. For a row of the past, up to its moment. */
  historyOf(row: Row, args: HistoryPageArguments): Promise<HistoryPage<Revision>>;
  /**
   * The newest revision that changed the row or one of its links; `"0"` if none has. In a mutation's
   * payload it is a stand-in, which `History.fillInRevision` replaces.
   */
  revisionOf(row: Row): Promise<string>;
  changesOf(revision: Revision, args: HistoryPageArguments): Promise<HistoryPage<Change>>;
  /** It goes as far as `Feed.catchUp` had come before the snapshot was taken. */
  feed(args: HistoryPageArguments): Promise<FeedPage>;
  /** Its rows have `past` set to it. */
  asOf(moment: AsOf): Promise<Reader>;
  /** Fails with `CONFLICT` unless `id` is the row's revision. The row must be locked. */
  expectRevision(row: Row, id: string): Promise<void>;
  /** Undoes a revision in the session's unit of work. */
  revert(id: string): Promise<void>;
}
