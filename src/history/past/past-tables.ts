import { meetsWhen } from "../../loading/polymorphism";
import { requireRead, type Stored, valuesRead } from "../../loading/unread";
import type { Raw } from "../../model/column-facts";
import { entryOf, PairMap } from "../../model/maps";
import type { Column, Entity, ForeignKey } from "../../model/model";
import { isSoftDeleted } from "../../model/soft-delete";
import { existedBefore } from "../storage/balance";
import { type ChangeLog, inLogOrder } from "../storage/change-log";
import type { LoggedChange } from "../storage/read-block";
import { RevisionLog } from "../storage/revision-log";
import { Role, VALUE_ROLES } from "../storage/subjects";
import { pastKeyOf } from "./past-key";
import { notUnderAsOf } from "./refusals";
import type { TableReads } from "./table-reads";

export interface RowKey {
  readonly key: readonly Raw[];
  readonly pastKey: string;
}

/** One row, today and at the moment. Either is absent where the row does not exist. */
export interface RowVersions extends RowKey {
  readonly entity: Entity;
  readonly today: readonly Stored[] | undefined;
  /** `undefined` stands for a column that was added after the row was deleted. Positions may have shifted. */
  readonly past: readonly (Stored | undefined)[] | undefined;
}

export type PastRow = RowVersions & { readonly past: NonNullable<RowVersions["past"]> };

/**
 * The tables as they stood after one revision. A past row is today's with the later changes undone, so it
 * needs no record of the row's creation, and costs only what has happened to that row since.
 */
export class PastTables {
  private readonly rows = new PairMap<Entity, string, Promise<RowVersions>>();
  private readonly gaps = new Map<Entity, Promise<void>>();
  private readonly revisions: RevisionLog;

  constructor(
    private readonly today: TableReads,
    private readonly log: ChangeLog,
    private readonly moment: bigint,
  ) {
    this.revisions = new RevisionLog(log.connection);
  }

  /** The row that held `values` in the unique `columns` at the moment. */
  async find(columns: readonly Column[], values: readonly Raw[]): Promise<PastRow | undefined> {
    if (values.includes(null)) return undefined;
    const { entity } = columns[0];
    const { primaryKey } = entity;
    const key = primaryKey.map((column) => values[columns.indexOf(column)]);
    const givesKey = primaryKey.every((column) => columns.includes(column));
    const [candidates] = await Promise.all([
      givesKey ? Promise.all([this.row(entity, key)]) : this.holders(columns, values),
      this.refuseGap(entity),
    ]);
    return candidates.filter(existed).find((row) => holds(row.past, columns, values));
  }

  async parentOf(child: PastRow, key: ForeignKey): Promise<PastRow | undefined> {
    return meetsWhen(key, child.past)
      ? this.find(key.referenced, valuesIn(child.past, key.columns))
      : undefined;
  }

  /** The rows that point at `owner` today, or whose link to it has changed since the moment. */
  async carriers(owner: PastRow, { child, columns, referenced }: ForeignKey): Promise<RowVersions[]> {
    const keys = [owner.past, owner.today ?? owner.past].map((values) => valuesIn(values, referenced));
    return this.changedCarriers(owner, child, Promise.all(keys.map((key) => this.today.where(columns, key))));
  }

  /** The rows of `child` whose link to `owner` has changed since the moment, after those that are `alsoStored`. */
  async changedCarriers(
    owner: PastRow,
    child: Entity,
    alsoStored?: Promise<Stored[][][]>,
  ): Promise<RowVersions[]> {
    const [, changes, stored = []] = await Promise.all([
      this.refuseGap(child),
      this.linkChanges(owner, child),
      alsoStored,
    ]);
    const byPastKey = new Map<string, { key: readonly Raw[]; today?: Stored[]; changes: LoggedChange[] }>();
    for (const today of stored.flat()) {
      const key = valuesRead(today, child.primaryKey);
      byPastKey.set(pastKeyOf(child.primaryKey, key), { key, today, changes: [] });
    }
    for (const change of changes) {
      const pastKey = pastKeyOf(child.primaryKey, change.key);
      entryOf(byPastKey, pastKey, () => ({ key: change.key, changes: [] })).changes.push(change);
    }
    // Today's rows were paid for as they were read.
    this.log.budget.spend("row", [...byPastKey.values()].filter(({ today }) => !today).length);
    return Promise.all(
      [...byPastKey.values()].map(({ key, today, changes }) => this.row(child, key, today, changes)),
    );
  }

  /** The later changes to the links that end at `owner` and that rows of `carrier` hold, oldest first. */
  async linkChanges(owner: RowVersions, carrier: Entity): Promise<LoggedChange[]> {
    const subject = this.log.format.subjects.row(owner.entity, owner.key);
    const changes = await this.log.changesAfter(this.moment, subject, [Role.link]);
    return changes.filter((change) => change.entity === carrier);
  }

  /** Whether the revision that deleted the row also has all that the database's own cascades took with it. */
  async wasDeletedWhole({ entity, key }: RowVersions): Promise<boolean> {
    const deletions = await this.log.locate(
      this.log.format.subjects.row(entity, key),
      [Role.deleted],
      this.moment,
    );
    const revisions = await Promise.all(deletions.map(({ revision }) => this.revisions.byId.load(revision)));
    // One that is not stored yet was captured.
    return revisions.every((revision) => revision?.complete ?? true);
  }

  /** Whether the row has been there and visible, with the same values in `columns`, ever since the moment. */
  async hasStood({ entity, key, past, today }: PastRow, columns: readonly Column[]): Promise<boolean> {
    const changes = await this.log.changesAfter(
      this.moment,
      this.log.format.subjects.row(entity, key),
      VALUE_ROLES,
    );
    const watched = [...columns, ...(entity.softDelete ? [entity.softDelete] : [])];
    return (
      isShown(entity, past) &&
      isShown(entity, today) &&
      changes.every(
        ({ before, after }) =>
          before && after && watched.every((column) => before.get(column) === after.get(column)),
      )
    );
  }

  refuseGap(entity: Entity): Promise<void> {
    return entryOf(this.gaps, entity, async () => {
      const gap = (await this.log.locate(this.log.format.subjects.table(entity), [Role.gap], this.moment)).at(
        -1,
      );
      if (!gap) return;
      throw notUnderAsOf(
        `${entity.hidden ? "A link" : entity.name} cannot be read from before revision ${gap.revision}`,
        "That revision changed rows which could not be recorded. Choose it, or a later moment.",
      );
    });
  }

  /** The rows that hold a unique value today, or gave it up, whole or in part, since the moment. */
  private async holders(columns: readonly Column[], values: readonly Raw[]): Promise<RowVersions[]> {
    const { entity } = columns[0];
    const { subjects } = this.log.format;
    const parts = columns.map((column, n) => subjects.formerKey([column], [values[n]]));
    const [stored, ...changes] = await Promise.all([
      this.today.where(columns, values),
      ...[subjects.formerKey(columns, values), ...parts].map((subject) =>
        this.log.changesAfter(this.moment, subject, [Role.formerKey]),
      ),
    ]);
    return Promise.all([
      ...stored.map((today) => this.row(entity, valuesRead(today, entity.primaryKey), today)),
      ...changes.flat().map(({ key }) => this.row(entity, key)),
    ]);
  }

  /** `stored` and `linkChanges` are what the caller has already read about the row. */
  row(
    entity: Entity,
    key: readonly Raw[],
    stored?: readonly Stored[],
    linkChanges: readonly LoggedChange[] = [],
  ): Promise<RowVersions> {
    const pastKey = pastKeyOf(entity.primaryKey, key);
    return this.rows.entry(entity, pastKey, async () => {
      const [today, own] = await Promise.all([
        stored ?? this.today.where(entity.primaryKey, key).then((rows) => rows.at(0)),
        this.log.changesAfter(this.moment, this.log.format.subjects.row(entity, key), VALUE_ROLES),
      ]);
      const changes = [...new Set([...own, ...linkChanges])].sort(inLogOrder);
      return { entity, key, pastKey, today, past: undo(entity, today, changes) };
    });
  }
}

/** Each column had the value that the first later change found in it. */
function undo(
  entity: Entity,
  today: RowVersions["today"],
  changes: readonly LoggedChange[],
): RowVersions["past"] {
  if (changes.length === 0) return today;
  if (!existedBefore(changes)) return undefined;
  const values = today ? [...today] : new Array<Stored | undefined>(entity.columns.length).fill(undefined);
  for (const { kind, before } of changes.toReversed()) {
    // What the record of a deletion lacks must not be taken from the row that has had the key since.
    if (kind === "DELETE") values.fill(undefined);
    for (const [column, value] of before ?? []) values[column.index] = value;
  }
  // A row that was deleted outside the server has left only the columns that changed.
  return values.includes(undefined) && changes.every(({ after }) => after) ? undefined : values;
}

export function existed(row: RowVersions): row is PastRow {
  return row.past !== undefined;
}

export function isShown(entity: Entity, values: RowVersions["past"]): boolean {
  return values !== undefined && !isSoftDeleted(entity, values);
}

export function valuesIn(values: RowVersions["past"], columns: readonly Column[]): Raw[] {
  return columns.map((column) => requireRead(column, values?.[column.index]) ?? null);
}

export function holds(
  values: RowVersions["past"],
  columns: readonly Column[],
  wanted: readonly Raw[],
): boolean {
  return (
    !wanted.includes(null) && pastKeyOf(columns, valuesIn(values, columns)) === pastKeyOf(columns, wanted)
  );
}
