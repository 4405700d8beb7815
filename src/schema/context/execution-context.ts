/*
 * Resolvers share one session, and must all stop when the operation has failed, grown too large or lost its
 * client. GraphQL executors cannot be stopped, so every resolver asks this context before it starts. After
 * a stop it is given a promise that never settles, and the executor's remaining work is dropped as garbage.
 * Throwing instead would build an error for each of thousands of pending fields.
 */
import {
  type FieldNode,
  type GraphQLError,
  type GraphQLResolveInfo,
  locatedError,
  responsePathAsArray,
} from "graphql";
import { RelataError } from "../../errors/errors";
import type { History } from "../../history/history";
import type { AsOf, HistoryPermission, HistoryReader } from "../../history/history-reader";
import { HistoricalRow, type Reader } from "../../loading/reader";
import type { Row } from "../../loading/row";
import type { MemoryShare } from "../../memory/budget";
import type { Entity } from "../../model/model";
import type { Session } from "../../unit-of-work/session";
import { ResponseBudget } from "./response-budget";
import { RowSource } from "./row-sources";
import { SelectedColumns } from "./selected-columns";

export interface ExecutionContextOptions {
  readonly session: Session;
  readonly isMutation: boolean;
  /** Absent when history is off. */
  readonly history?: History | undefined;
  /** Asked at most once, and only if the operation touches history. */
  readonly mayReadHistory: () => HistoryPermission | Promise<HistoryPermission>;
  /** Whose revisions a caller with "readable" history may revert. */
  readonly actor?: string;
  /** The most objects that the response may hold. */
  readonly responseObjects: number;
  readonly memory: MemoryShare;
}

/** Each error keeps a stack trace, so one for every row of a large response would fill the memory. */
const MAX_QUERY_ERRORS = 1_000;

/**
 * The context value belongs to the user, so ours is kept in it under a key that they never see. A WeakMap
 * would keep every row of every request alive until the next full garbage collection.
 */
const EXECUTION = Symbol("execution");

export function executionOf(context: unknown): ExecutionContext {
  const execution = (context as { [EXECUTION]?: ExecutionContext } | undefined)?.[EXECUTION];
  if (!execution) throw new Error("A Relata schema can only be executed by the server that built it.");
  return execution;
}

/** What the resolvers share while an operation is executed. Each attempt at its transaction has a new one. */
export class ExecutionContext {
  readonly session: Session;
  readonly isMutation: boolean;
  readonly budget: ResponseBudget;
  readonly selected: SelectedColumns;
  /** Settles with the error that stopped the execution, if one does. */
  readonly stopped: Promise<GraphQLError>;
  /** Set once it has stopped, for resolvers to return. It never settles. */
  abandoned: Promise<never> | undefined;
  /** The response key of a mutation's last field, once it has been worked out. */
  lastFieldKey: string | undefined;

  private reportStop!: (error: GraphQLError) => void;
  private fieldErrors = 0;
  private historyReader: HistoryReader | undefined;
  private readableHistory: HistoryReader | undefined;
  private historyPermission: Promise<HistoryPermission> | undefined;
  private readonly moments = new Map<Reader, AsOf>();
  private readonly argumentsByNode = new Map<FieldNode, object>();

  constructor(private readonly options: ExecutionContextOptions) {
    this.isMutation = options.isMutation;
    this.session = options.session;
    this.budget = new ResponseBudget(options.responseObjects);
    this.selected = new SelectedColumns(options.session.work.model);
    this.stopped = new Promise((resolve) => (this.reportStop = resolve));
    Object.defineProperty(this.session.context, EXECUTION, { value: this });
  }

  /** A field's error stops a mutation. A query goes on without the field, unless too many have failed. */
  fail(error: unknown, at: GraphQLResolveInfo): Promise<never> {
    this.fieldErrors++;
    if (this.isMutation || this.fieldErrors > MAX_QUERY_ERRORS) return this.stop(error, at);
    throw error;
  }

  stop(error: unknown, at?: GraphQLResolveInfo): Promise<never> {
    if (!this.abandoned) {
      this.reportStop(locatedError(error, at?.fieldNodes, at && responsePathAsArray(at.path)));
    }
    return this.abandon();
  }

  /** Also called once there is a result: executors may return while the siblings of a failed field run on. */
  abandon(): Promise<never> {
    this.abandoned ??= new Promise(() => undefined);
    return this.abandoned;
  }

  countObjects(objects: number, at: GraphQLResolveInfo): void {
    this.budget.add(objects);
    this.checkBudget(at);
  }

  /** Counts what the result is about to hold toward the server's memory. */
  hold(bytes: number, at: GraphQLResolveInfo): void {
    try {
      this.options.memory.take(bytes);
    } catch (error) {
      void this.stop(error, at);
    }
  }

  letGo(bytes: number): void {
    if (!this.abandoned) this.options.memory.giveBack(bytes);
  }

  checkBudget(at: GraphQLResolveInfo): void {
    if (!this.budget.exceeded || this.abandoned) return;
    const message =
      `The response grew past ${this.budget.limit} objects at ${at.parentType.name}.${at.fieldName}. ` +
      "Ask for smaller pages, fewer levels or fewer aliases, or raise limits.responseObjects.";
    void this.stop(new RelataError("LIMIT_EXCEEDED", message), at);
  }

  /** A user's resolver may return an object that it loaded without the unit of work. */
  rowOf(entity: Entity, object: object): Row {
    return this.knownRowOf(object) ?? this.session.rows.adopt(entity, object);
  }

  knownRowOf(source: object): Row | undefined {
    return RowSource.rowOf(source) ?? this.session.rows.rowOf(source);
  }

  /** What a resolver gives for a row, and the resolvers of its fields get. */
  sourceOf(row: Row | null): object | null {
    if (!row) return null;
    const Source = RowSource.for(row.entity);
    return Source ? new Source(row) : this.session.rows.objectOf(row);
  }

  /** What a resolver of the user's gets as its root. */
  rootFor(source: unknown): unknown {
    const row = RowSource.rowOf(source);
    return row ? this.session.rows.objectOf(row) : source;
  }

  readerOf(row: Row): Reader {
    return row instanceof HistoricalRow ? row.reader : this.session.reader;
  }

  /** Executors coerce a field's arguments anew for each parent, but readers batch by their identity. */
  sharedArguments<Arguments extends object>(args: Arguments, { fieldNodes }: GraphQLResolveInfo): Arguments {
    const shared = this.argumentsByNode.get(fieldNodes[0]);
    if (shared) return shared as Arguments;
    this.argumentsByNode.set(fieldNodes[0], args);
    return args;
  }

  /** For revision numbers, which every caller may see. */
  get history(): HistoryReader {
    return (this.historyReader ??= this.historyStore.reader(this.session));
  }

  /** For the contents of history, as far as they are open to the caller. */
  async permittedHistory(subject: string): Promise<HistoryReader> {
    this.historyPermission ??= Promise.resolve(this.options.mayReadHistory());
    const permission = await this.historyPermission;
    if (permission === "readable") {
      return (this.readableHistory ??= this.historyStore.readableReader(this.session, this.options.actor));
    }
    if (permission) return this.history;

    throw new RelataError(
      "FORBIDDEN",
      `You may not use ${subject}: history is open only to the callers whom the server's auth.history admits.`,
    );
  }

  /** Reads the past, if the caller may. */
  async readerAt(asOf: AsOf, subject: string): Promise<Reader> {
    const reader = await (await this.permittedHistory(subject)).asOf(asOf);
    this.moments.set(reader, asOf);
    return reader;
  }

  /** As the client gave it: the revision that a time comes to may be one that the caller must not know of. */
  momentOf(row: Row): AsOf | undefined {
    return row instanceof HistoricalRow ? this.moments.get(row.reader) : undefined;
  }

  /** What a history reader has cached does not outlive a write. */
  forgetHistory(): void {
    this.historyReader = undefined;
    this.readableHistory = undefined;
  }

  private get historyStore(): History {
    if (!this.options.history) throw new Error("The schema has history fields, but history is off.");
    return this.options.history;
  }
}
