import {
  type FieldNode,
  type GraphQLError,
  type GraphQLResolveInfo,
  locatedError,
  responsePathAsArray,
} from "graphql";
import { RelataError } from "../../errors/errors";
import type { History } from "../../history/history";
import type { HistoryReader } from "../../history/history-reader";
import type { Reader } from "../../loading/reader";
import type { Row } from "../../loading/row";
import type { Entity } from "../../model/model";
import type { Session } from "../../unit-of-work/session";
import { ResponseBudget } from "./response-budget";

export interface AttemptOptions {
  readonly session: Session;
  /** Absent when history is off. */
  readonly history?: History | undefined;
  /** Asked at most once, and only if the operation touches history. */
  readonly mayReadHistory: () => boolean | Promise<boolean>;
  /** The most objects that the response may hold. */
  readonly responseObjects: number;
}

/** Each error keeps a stack trace, so one for every row of a large response would fill the memory. */
const MAX_QUERY_ERRORS = 1_000;

/**
 * The context value belongs to the user, so the attempt is under a key that they never see. A WeakMap would
 * keep every row of every request alive until the next full garbage collection.
 */
const ATTEMPT = Symbol("attempt");

export function attemptOf(context: unknown): Attempt {
  const attempt = (context as { [ATTEMPT]?: Attempt } | undefined)?.[ATTEMPT];
  if (!attempt) throw new Error("A Relata schema can only be executed by the server that built it.");
  return attempt;
}

/** What the resolvers of one run of an operation share. A retry is a new attempt. */
export class Attempt {
  readonly session: Session;
  readonly budget: ResponseBudget;
  /** Settles with the error that stopped the attempt, if one does. */
  readonly stopped: Promise<GraphQLError>;
  /**
   * Set once it has stopped, for resolvers to return. It never settles, so the executor's remaining work
   * is dropped as garbage, where throwing would build an error for each of thousands of pending fields.
   */
  abandoned: Promise<never> | undefined;
  /** The response key of a mutation's last field, once it has been worked out. */
  lastFieldKey: string | undefined;

  private announce!: (error: GraphQLError) => void;
  private errors = 0;
  private historyReader: HistoryReader | undefined;
  private admitted: Promise<boolean> | undefined;
  private readonly argumentsByNode = new Map<FieldNode, object>();

  constructor(
    private readonly options: AttemptOptions,
    /** A mutation: its first error, wherever it is, ends it. */
    readonly atomic: boolean,
  ) {
    this.session = options.session;
    this.budget = new ResponseBudget(options.responseObjects);
    this.stopped = new Promise((resolve) => (this.announce = resolve));
    Object.defineProperty(this.session.context, ATTEMPT, { value: this });
  }

  /** A field's error stops a mutation. A query goes on without the field, unless too many have failed. */
  fail(error: unknown, at: GraphQLResolveInfo): Promise<never> {
    if (this.atomic || ++this.errors > MAX_QUERY_ERRORS) return this.stop(error, at);
    throw error;
  }

  stop(error: unknown, at?: GraphQLResolveInfo): Promise<never> {
    if (!this.abandoned) {
      this.announce(locatedError(error, at?.fieldNodes, at && responsePathAsArray(at.path)));
    }
    return this.abandon();
  }

  /** Also called once there is a result: executors may return while the siblings of a failed field run on. */
  abandon(): Promise<never> {
    return (this.abandoned ??= new Promise(() => undefined));
  }

  /** Counts objects into the response. */
  produce(objects: number, at: GraphQLResolveInfo): void {
    this.budget.add(objects);
    this.checkBudget(at);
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
    return this.session.rows.rowOf(object) ?? this.session.rows.adopt(entity, object);
  }

  objectOf(row: Row | null): object | null {
    return row && this.session.rows.objectOf(row);
  }

  readerOf(row: Row): Reader {
    return row.past ?? this.session.reader;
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
    if (!this.options.history) throw new Error("The schema has history fields, but history is off.");
    return (this.historyReader ??= this.options.history.reader(this.session));
  }

  /** For the contents of history, which no row rule filters. */
  async admittedHistory(subject: string): Promise<HistoryReader> {
    if (await (this.admitted ??= Promise.resolve(this.options.mayReadHistory()))) return this.history;
    throw new RelataError(
      "FORBIDDEN",
      `You may not use ${subject}: history is open only to the callers whom the server's auth.history admits.`,
    );
  }

  /** What a history reader has cached does not outlive a write. */
  forgetHistory(): void {
    this.historyReader = undefined;
  }
}
