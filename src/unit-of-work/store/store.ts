import DataLoader from "dataloader";
import type { Connection, RawRow } from "../../database/connection";
import { LostRace, RelataError } from "../../errors/errors";
import { hasOpaqueEquality } from "../../loading/map-key";
import { type Cell, isConcrete, isLoaded, Placeholder, type Row } from "../../loading/row";
import { type Stored, UNREAD, withGaps } from "../../loading/unread";
import { groupBy, PairMap } from "../../model/maps";
import type { ForeignKey } from "../../model/model";
import { covers, type LockMode, stronger } from "../../sql/writes/locks";
import type { Index } from "../../sql/writes/lookups";
import type { Candidate } from "../../sql/writes/unique-indexes";
import { exactKeyIn } from "../state/equality";
import { byPrimaryKey, fillsIndex } from "../state/indexes";
import { notFound, tooManyItems } from "../state/refusals";
import type { State } from "../state/state";
import { askEquality } from "./ask-equality";
import { readRows } from "./read-rows";
import type { RetryMemory } from "./retry-memory";
import { confirmLargeValues } from "./unread-columns";

interface FetchOptions {
  readonly lock: LockMode;
  /** For each tuple, a statement's number: what was read before that one is out of date. */
  readonly since?: readonly number[];
  readonly include?: ForeignKey;
}

interface Request {
  readonly index: Index;
  readonly tuples: Map<string, Candidate>;
  readonly lock: LockMode;
  readonly include: ForeignKey | undefined;
}

interface Answer {
  readonly rows: readonly Row[];
  readonly lock: LockMode;
  readonly statement: number;
}

/**
 * Reads and locks what the tables hold. `fetch` is batched and remembers its answers until the next flush,
 * so that edits first fetch all they need and then decide without waiting.
 */
export class Store {
  /** The number of the last statement that took locks. */
  lastLock = 0;
  private statements = 0;
  private asking: Promise<void> | undefined;
  private answers = new PairMap<Index, string, Answer>();
  private readonly loader = new DataLoader((requests: readonly Request[]) => this.send(requests), {
    cache: false,
  });

  constructor(
    readonly connection: Connection,
    readonly state: State,
    readonly memory: RetryMemory,
    private readonly maxRows: number,
  ) {}

  /** Afterwards both the stored and the pending rows with these values can be found without waiting. */
  async fetch(index: Index, wanted: readonly (readonly Cell[])[], options: FetchOptions): Promise<void> {
    await this.fetchStored(index, wanted, options);
    if (index.definition ?? index.comparedAs.some(hasOpaqueEquality)) {
      await this.compareWithPending(index, wanted);
    }
  }

  async fetchStored(
    index: Index,
    wanted: readonly (readonly Cell[])[],
    { lock, since, include }: FetchOptions,
  ): Promise<void> {
    const tuples = new Map<string, Candidate>();
    wanted.forEach((cells, n) => {
      if (!canBeStored(index, cells)) return;
      const mapKey = exactKeyIn(index, cells);
      if (!this.knows(index, mapKey, lock, since?.[n] ?? 0)) tuples.set(mapKey, cells);
    });
    if (tuples.size > 0) await this.loader.load({ index, tuples, lock, include });
  }

  /** Sends its statement before it returns, so that the caller can have others follow it. */
  fetchAtOnce(index: Index, cells: Candidate, lock: LockMode): Promise<void> {
    return this.run({
      index,
      tuples: new Map([[exactKeyIn(index, cells), cells]]),
      lock,
      include: undefined,
    });
  }

  /** Gives what `compute` does once PostgreSQL has judged the values that it compares. It must have no effects. */
  async compared<T>(compute: () => T): Promise<T> {
    const result = compute();
    return (await this.askEquality()) ? compute() : result;
  }

  /** Says whether the answers change anything, in which case plans that were made before are out of date. */
  async askEquality(): Promise<boolean> {
    const { equality, rows } = this.state;
    const { version } = equality;
    // A sibling's question may be under way, about the same values.
    if (equality.hasQuestions) this.asking = askEquality(this.connection, equality);
    await this.asking;
    if (equality.version === version) return false;
    rows.version++;
    return true;
  }

  /** The fetched rows that the table holds under these values, whatever has happened to them since. */
  get(index: Index, cells: readonly Cell[]): readonly Row[] {
    const mapKey = exactKeyIn(index, cells);
    const row = this.byIdentity(index, mapKey);
    return row ? [row] : (this.answers.at(index, mapKey)?.rows ?? []);
  }

  /** Makes sure that the rows are no stubs, current, and locked at least so strongly. */
  async load(rows: readonly Row[], lock: LockMode): Promise<void> {
    const wanting = rows.filter((row) => row.stored && !isLoaded(row, lock));
    if (wanting.length === 0) return;
    await Promise.all(
      [...groupBy(wanting, (row) => row.entity)].map(([entity, group]) =>
        this.fetch(
          byPrimaryKey(entity),
          group.map((row) => row.storedValues(entity.primaryKey)),
          { lock },
        ),
      ),
    );
    const lost = wanting.find((row) => !isLoaded(row, lock));
    if (!lost) return;
    const { entity, values, stub } = lost;
    if (stub !== "unverified") throw this.vanished(lost);
    throw notFound(entity, new Map(entity.primaryKey.map((column) => [column, values[column.index]])));
  }

  /** What was fetched does not outlast a write. */
  afterWrites(): void {
    this.answers = new PairMap();
  }

  /** A row that was deleted meanwhile is not needed by the next attempt. One that a policy hides is. */
  private vanished(row: Row): Error {
    const { name, primaryKey, rowSecurity } = row.entity;
    const signature = JSON.stringify(["vanished", name, row.storedValues(primaryKey)]);
    if (!rowSecurity || this.memory.countViolation(signature) === 1) {
      return new LostRace(`A ${name} was deleted by another operation.`);
    }
    return new RelataError(
      "FORBIDDEN",
      `This edit needs a ${name} that row security does not let you read or lock.`,
    );
  }

  /** Makes the wanted values, the stored rows' and the pending rows' comparable with each other. */
  private async compareWithPending(index: Index, wanted: readonly (readonly Cell[])[]): Promise<void> {
    const { equality, pending } = this.state;
    for (const cells of wanted.filter((each) => fillsIndex(index, each))) {
      equality.keyIn(index, cells);
      pending.find(index, cells);
      if (index.definition) continue;
      for (const row of this.get(index, cells)) equality.keyIn(index, row.storedValues(index.columns));
    }
    await this.askEquality();
  }

  private knows(index: Index, mapKey: string, lock: LockMode, since: number): boolean {
    const row = this.byIdentity(index, mapKey);
    if (row && covers(row.lock, lock)) return true;
    const answer = this.answers.at(index, mapKey);
    if (!answer || answer.statement < since) return false;
    return (
      covers(answer.lock, lock) || (index.unique && answer.rows.some((found) => covers(found.lock, lock)))
    );
  }

  private byIdentity(index: Index, mapKey: string): Row | undefined {
    const row =
      index === byPrimaryKey(index.entity) ? this.state.rows.stored(index.entity, mapKey) : undefined;
    return row && isLoaded(row, "none") ? row : undefined;
  }

  private async send(requests: readonly Request[]): Promise<undefined[]> {
    const merged: Request[] = [];
    for (const request of requests) {
      const { index, lock, include } = request;
      const twin = merged.find(
        (other) => other.index === index && other.lock === lock && other.include === include,
      );
      if (twin) request.tuples.forEach((tuple, mapKey) => twin.tuples.set(mapKey, tuple));
      else merged.push(request);
    }
    // Parents first: that is the order of locks, and a collection is read after its owner is locked.
    merged.sort((a, b) => a.index.entity.rank - b.index.entity.rank);
    await Promise.all(merged.map((request) => this.run(request)));
    return requests.map(() => undefined);
  }

  private async run({ index, tuples, lock, include }: Request): Promise<void> {
    const statement = ++this.statements;
    // Where rows cannot be locked, the flush counts those that it hits.
    const sentLock = index.entity.lockable ? lock : "none";
    const wait = !covers(sentLock, "read") || this.memory.wantLock(index, tuples, sentLock);
    const limit = index.unique ? undefined : this.maxRows + 1;
    const result = await readRows(this.connection, index, [...tuples.values()], {
      lock: sentLock,
      wait,
      include,
      limit,
    });
    // Rows that could not be locked were read later than the statements that followed this one.
    const lockedAt = result.readAgain ? ++this.statements : statement;
    if (result.rows.length === limit) throw tooManyItems(this.maxRows);
    const numbers = result.rows.map((raw) => Number(raw.pop()) - 1);
    const records = result.rows.map((raw) => this.withoutParent(index, raw, include));
    if (records.some((record) => record.includes(UNREAD))) {
      await confirmLargeValues(this, index.entity, records, lock);
    }

    const found = new Array<Row[] | undefined>(tuples.size);
    for (const [at, record] of records.entries()) {
      const n = numbers[at];
      const row = this.state.rows.absorb(index.entity, record);
      if (covers(lock, "write") && !covers(row.lock, lock)) {
        row.lockedAt = lockedAt;
        this.lastLock = lockedAt;
      }
      row.lock = stronger(row.lock, lock);
      (found[n] ??= []).push(row);
    }
    this.remember(index, tuples.keys(), found, { rows: [], lock, statement });
  }

  private remember(
    index: Index,
    mapKeys: Iterable<string>,
    found: readonly (Row[] | undefined)[],
    nothing: Answer,
  ): void {
    const { lock, statement } = nothing;
    const answers = this.answers.under(index);
    const repeats = index.entity.junction?.allowsDuplicates;
    let n = 0;
    for (const mapKey of mapKeys) {
      const rows = found[n++];
      answers.set(mapKey, rows ? { rows: repeats ? [...new Set(rows)] : rows, lock, statement } : nothing);
    }
  }

  /** Takes in the included parent, and gives the row's own values. */
  private withoutParent({ entity }: Index, raw: RawRow, include: ForeignKey | undefined): Stored[] {
    if (include) {
      this.state.rows.absorb(include.parent, withGaps(include.parent, raw.splice(entity.columns.length)));
    }
    return withGaps(entity, raw);
  }
}

function canBeStored(index: Index, cells: readonly Cell[]): cells is Candidate {
  if (!index.definition) return isConcrete(cells);
  return fillsIndex(index, cells) && !cells.some((cell) => cell instanceof Placeholder);
}
