import DataLoader from "dataloader";
import type { Connection, RawRow, Statement } from "../../database/connection";
import { asServer } from "../../database/transactions/caller-settings";
import { Parameters } from "../../sql/text";
import type { Revision } from "../history-reader";
import { revisionCondition, type RevisionFilter } from "./revision-filter";
import { ALL_ROW_ROLES, Role } from "./subjects";

/** A subject's revisions up to `through`, newest first. */
interface SubjectSearch {
  readonly subject: string;
  readonly through: bigint;
  readonly limit: number;
}

/** A read whose answer changes only with a revision that mentions one of its subjects. */
export interface SubjectStatement extends Statement {
  readonly subjects: readonly string[];
}

/** Revisions up to and including `revision` have been pruned. */
export interface Horizon {
  readonly revision: bigint;
  readonly time: string | null;
}

/** A revision that did nothing but undo others. */
export interface Revert {
  readonly id: bigint;
  readonly reverts: readonly bigint[];
}

const inUtc = (time: string): string =>
  `to_char(${time} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')`;

const FIELDS = `r.id, ${inUtc("r.made_at")}, r.actor, r.operation_name, r.blocks, r.complete`;
const HORIZON = "(SELECT revision FROM relata.horizon)";
const ROLES = `(VALUES ${ALL_ROW_ROLES.map((role) => `('${role}')`).join(", ")}) roles(role)`;
const SEARCHES = "unnest($1::text[], $2::bigint[], $3::int[]) WITH ORDINALITY s(subject, through, size, n)";
const MENTIONS = "relata.mention WHERE subject = s.subject AND role = roles.role AND revision <= s.through";

const BY_ID = `SELECT ${FIELDS} FROM relata.revision r WHERE id = ANY ($1::bigint[]) AND id > ${HORIZON}`;

const OF_SUBJECTS = `
  SELECT s.n, r.* FROM ${SEARCHES},
    LATERAL (
      SELECT DISTINCT m.revision FROM ${ROLES}, LATERAL (
        SELECT DISTINCT revision FROM ${MENTIONS} AND revision > ${HORIZON} ORDER BY revision DESC LIMIT s.size) m
      ORDER BY m.revision DESC LIMIT s.size) page,
    LATERAL (SELECT ${FIELDS} FROM relata.revision r WHERE id = page.revision OFFSET 0) r
  ORDER BY s.n, r.id DESC`;

const COUNT_OF_SUBJECTS = `
  SELECT (
    SELECT count(DISTINCT m.revision)
    FROM ${ROLES}, LATERAL (SELECT revision FROM ${MENTIONS} AND revision > ${HORIZON} OFFSET 0) m)
  FROM ${SEARCHES} ORDER BY s.n`;

// It may have changed any row of the table.
const NEWEST_GAP = `
  SELECT revision FROM relata.mention
  WHERE subject = split_part(s.subject, ':', 1) AND role = '${Role.gap}' AND revision <= s.through
  ORDER BY revision DESC LIMIT 1`;

// No horizon here: pruning keeps each row's newest mention, so that its revision never changes by itself.
const NEWEST_OF_SUBJECTS = `
  SELECT (
    SELECT greatest(max(m.revision), (${NEWEST_GAP}), 0)
    FROM ${ROLES}, LATERAL (SELECT revision FROM ${MENTIONS} ORDER BY revision DESC LIMIT 1) m)
  FROM ${SEARCHES} ORDER BY s.n`;

const AT_TIME = `
  SELECT $1::timestamptz < pruned_before, greatest(revision, (
    SELECT id FROM relata.revision WHERE made_at <= $1::timestamptz ORDER BY made_at DESC, id DESC LIMIT 1))
  FROM relata.horizon`;

const REVERTS = `
  SELECT id, array_to_string(reverts, ' ') FROM relata.revision
  WHERE reverts IS NOT NULL AND id > $1::bigint ORDER BY id DESC`;

/** Stored revisions. Calls made in one tick share statements. */
export class RevisionLog {
  readonly byId = new DataLoader(async (ids: readonly bigint[]) => {
    const revisions = (await this.query(BY_ID, [ids.map(String)])).map((row) => this.revisionOf(row));
    const byId = new Map(revisions.map((revision) => [revision.id, revision]));
    return ids.map((id) => byId.get(String(id)) ?? null);
  });

  readonly ofSubject = this.subjectLoader(OF_SUBJECTS, (rows, searches) => {
    const found = searches.map((): Revision[] => []);
    for (const [n, ...fields] of rows) found[Number(n) - 1].push(this.revisionOf(fields));
    return found;
  });

  readonly countOfSubject = this.subjectLoader(COUNT_OF_SUBJECTS, (rows) => rows.map(([n]) => Number(n)));

  readonly newestOfSubject = this.subjectLoader(NEWEST_OF_SUBJECTS, (rows) => rows.map(([id]) => String(id)));

  constructor(private readonly connection: Connection) {}

  async page(through: bigint, limit: number, filter: RevisionFilter): Promise<Revision[]> {
    const parameters = new Parameters();
    const text = `
      SELECT ${FIELDS} FROM relata.revision r
      WHERE id <= ${parameters.add(String(through), "bigint")} AND id > ${HORIZON}
        AND ${revisionCondition(filter, parameters, this.connection)}
      ORDER BY id DESC LIMIT ${parameters.add(limit, "int")}`;
    return (await this.query(text, parameters.values)).map((row) => this.revisionOf(row));
  }

  async count(filter: RevisionFilter): Promise<number> {
    const parameters = new Parameters();
    const text = `
      SELECT count(*) FROM relata.revision r
      WHERE id > ${HORIZON} AND ${revisionCondition(filter, parameters, this.connection)}`;
    const [[count]] = await this.query(text, parameters.values);
    return Number(count);
  }

  /** The newest revision made by then, or `undefined` for a time that has been pruned. */
  async idAt(time: string): Promise<bigint | undefined> {
    const [[pruned, id]] = await this.query(AT_TIME, [time]);
    return pruned === "t" ? undefined : BigInt(String(id));
  }

  /** Newest first. */
  async revertsAfter(id: bigint): Promise<Revert[]> {
    return (await this.query(REVERTS, [String(id)])).map(([revert, undone]) => ({
      id: BigInt(String(revert)),
      reverts: String(undone).split(" ").map(BigInt),
    }));
  }

  /** Whether any revision above `id` is not one of `ignored`. */
  async anyAfter(id: bigint, ignored: ReadonlySet<bigint>): Promise<boolean> {
    const text =
      "SELECT 1 FROM relata.revision WHERE id > $1::bigint AND id <> ALL ($2::bigint[]) ORDER BY id LIMIT 1";
    return (await this.query(text, [String(id), [...ignored].map(String)])).length > 0;
  }

  async horizon(): Promise<Horizon> {
    const [[id, time]] = await this.query(
      `SELECT revision, ${inUtc("pruned_before")} FROM relata.horizon`,
      [],
    );
    return { revision: BigInt(String(id)), time };
  }

  private subjectLoader<Value>(
    text: string,
    read: (rows: RawRow[], searches: readonly SubjectSearch[]) => Value[],
  ): DataLoader<SubjectSearch, Value, string> {
    const fields = ["subject", "through", "limit"] as const;
    return new DataLoader(
      async (searches) => {
        const values = fields.map((field) => searches.map((search) => String(search[field])));
        const statement: SubjectStatement = { text, values, subjects: values[0] };
        return read(await this.connection.query(asServer(statement)), searches);
      },
      { cacheKeyFn: ({ subject, through, limit }) => `${subject} ${through} ${limit}` },
    );
  }

  private revisionOf([id, time, actor, operationName, blocks, complete]: RawRow): Revision {
    const { charset } = this.connection;
    return {
      id: String(id),
      time: String(time),
      actor: actor && charset.unescape(actor),
      operationName: operationName && charset.unescape(operationName),
      blocks: Number(blocks),
      complete: complete === "t",
    };
  }

  private query(text: string, values: readonly unknown[]): Promise<RawRow[]> {
    return this.connection.query(asServer({ text, values }));
  }
}
