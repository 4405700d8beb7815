import DataLoader from "dataloader";
import type { AccessRule, Verdict } from "../../api/access";
import type { Claims } from "../../api/hooks";
import type { Connection } from "../../database/connection";
import type { Row } from "../../loading/row";
import { guardedColumns, restrictsData } from "../../model/field-access";
import { addTo, memoize, PairMap } from "../../model/maps";
import type { Column, Entity, Model } from "../../model/model";
import { EVERYTHING } from "../../sql/filters/filter-context";
import type { Visibility } from "../../sql/filters/visibility";
import type { Mark } from "../state/journal";
import type { State } from "../state/state";
import { readUnread } from "../store/unread-columns";
import { refuseCircles } from "./circles";
import { type Demand, demand, entityRule, fieldDemand, refusalOf } from "./demands";
import { LastFlush } from "./last-flush";
import { requireOfVanished } from "./vanished-rows";
import { ruleCompiler, Verdicts } from "./verdicts";

/** Until a row is locked, others can change it: a judgement made before the lock does not stand after it. */
interface Judgement {
  readonly admitted: boolean;
  readonly lockedAt: number;
}

const hasRules = memoize(
  (model: Model) =>
    restrictsData(model) || model.entities.some(({ relations }) => relations.some(({ access }) => access)),
);

const readRules = memoize((model: Model) =>
  model.entities.flatMap((entity) => [
    entity.access?.read,
    ...guardedColumns(entity).map((column) => column.access?.read),
  ]),
);

/** Holds the caller to their access rules, as the tables stood at the last flush. */
export class Permissions {
  /** False when no rule can refuse this caller anything. */
  readonly restricted: boolean;
  /** Rows that the caller took from an owner and may not delete. They must find another. */
  readonly undeletable = new Set<Row>();
  /** Rows that the caller took from an owner before they were stored, when no rule could be held against them. */
  readonly takenUnjudged = new Set<Row>();
  readonly verdicts: Verdicts;
  private readonly creating = new Set<Row>();
  private judged = new PairMap<AccessRule, Row, Judgement>();
  private promised = new PairMap<Row, AccessRule, Demand>();
  /** How things stood after the flush before. */
  private earlier: { readonly mark: Mark; readonly released: Visibility["released"] };
  private readonly loader = new DataLoader(
    async (batches: readonly Demand[][]) => {
      await this.judge(batches.flat());
      return batches.map(() => undefined);
    },
    { cache: false },
  );

  constructor(
    private readonly model: Model,
    private readonly connection: Connection,
    claims: Claims | undefined,
    private readonly state: Pick<State, "journal" | "releasedKeys" | "rows">,
  ) {
    this.restricted = claims !== undefined && hasRules(model);
    this.verdicts = new Verdicts(connection, claims ?? {});
    this.earlier = { mark: state.journal.flushed, released: state.releasedKeys.snapshot() };
  }

  /** Read rules are asked up front, because SQL is put together without waiting. */
  async askReadRules(): Promise<void> {
    if (this.restricted) await this.verdicts.ask(readRules(this.model));
  }

  /** The verdict on an entity's rows, or on one field of them. */
  readable(subject: Entity | Column): Verdict {
    if (!this.restricted) return true;
    const rule = subject.access?.read;
    return rule ? this.verdicts.of(rule) : true;
  }

  /** What a soft-deleted row must meet for the caller to restore it. */
  async restorable({ access = {} }: Entity): Promise<Verdict[]> {
    const rules = this.restricted
      ? [access.read, access.update, access.delete].filter((rule) => rule !== undefined)
      : [];
    await this.verdicts.ask(rules);
    return rules.map((rule) => this.verdicts.of(rule));
  }

  /** The rows that the caller may read, together with those of `columns` that each has. */
  async filterReadable(rows: readonly Row[], columns: readonly Column[] = []): Promise<readonly Row[]> {
    const guarded = columns.filter((column) => this.readable(column) !== true);
    if (guarded.length === 0 && rows.every((row) => this.readable(row.entity) === true)) return rows;
    const demands = rows.flatMap((row) => [
      demand(row, "read"),
      ...guarded
        .filter(({ entity }) => entity === row.entity)
        .map((column) => fieldDemand(row, column, "read")),
    ]);
    const unmet = new Set((await this.unmet(demands)).map(({ row }) => row));
    return rows.filter((row) => !unmet.has(row));
  }

  /** For each row that has any, the columns that the caller may not read. */
  async unreadableColumns(rows: readonly Row[]): Promise<Map<Row, Column[]>> {
    const demands = rows.flatMap((row) =>
      guardedColumns(row.entity).map((column) => fieldDemand(row, column, "read")),
    );
    const unreadable = new Map<Row, Column[]>();
    for (const { row, column } of await this.unmet(demands)) if (column) addTo(unreadable, row, column);
    return unreadable;
  }

  async require(demands: readonly Demand[]): Promise<void> {
    const refused = (await this.unmet(demands)).at(0);
    if (refused) throw refusalOf(refused);
  }

  /** A row that is not stored yet can be judged only once it is: see `requireLater`. */
  async unmet(demands: readonly Demand[]): Promise<Demand[]> {
    const open = this.restricted ? demands.filter(({ row, rule }) => rule && row.stored) : [];
    const unjudged = open.filter(
      ({ row, rule }) => rule && this.judged.at(rule, row)?.lockedAt !== row.lockedAt,
    );
    if (unjudged.length > 0) await this.loader.load(unjudged);
    return open.filter((each) => !this.wasAdmitted(each));
  }

  /** Refuses a caller who may create no row of the entity at all. */
  async requireCreatable(entity: Entity): Promise<void> {
    if (this.restricted) await this.refuseHopeless([entityRule(entity, "create")]);
  }

  async requireCreate(row: Row): Promise<void> {
    if (!this.restricted) return;
    const creation = demand(row, "create");
    if (!row.stored) this.creating.add(row);
    await this.refuseHopeless([creation]);
    this.requireLater(creation);
  }

  /**
   * Each row must meet its rule as it was, if it is stored, and as it ends up. A rule that admits no row refuses
   * at once, before a constraint can give anything away.
   */
  async requireThroughout(demands: readonly Demand[]): Promise<void> {
    if (!this.restricted) return;
    await this.refuseHopeless(demands);
    for (const later of demands) this.requireLater(later);
    await this.require(demands.filter(({ row }) => !this.creating.has(row)));
  }

  /** Gives the demand on the row as it was, and notes the same on the row as it ends up. */
  update(row: Row, action?: string): Demand {
    const update = { ...demand(row, "update"), ...(action && { action }) };
    if (!this.creating.has(row)) this.requireLater(update);
    return update;
  }

  /** The row must meet the rule as the next flush leaves it. */
  requireLater(later: Demand): void {
    if (this.restricted && later.rule) this.promised.under(later.row).set(later.rule, later);
  }

  isUnjudged(row: Row): boolean {
    return this.creating.has(row) || this.takenUnjudged.has(row);
  }

  /** What the caller's new rows will have to meet once they are stored. */
  demandsOnNewRows(): Demand[] {
    return [...this.creating]
      .filter(({ state }) => state === "live")
      .flatMap((row) => [...(this.promised.get(row)?.values() ?? [])]);
  }

  /** What the rows that the next flush inserts or updates will have to meet. */
  demandsOnPendingRows(): Demand[] {
    return [...this.promised.values()]
      .flatMap((ofRow) => [...ofRow.values()])
      .filter(({ row }) => row.pending && row.state === "live");
  }

  async afterFlush(): Promise<void> {
    if (!this.restricted) return;
    const { journal, releasedKeys } = this.state;
    const touched = journal.between(this.earlier.mark).rows;
    const flush = new LastFlush(touched, this.earlier.released);
    const demands = [...this.promised.values()].flatMap((ofRow) => [...ofRow.values()]);
    const promised = demands.filter(({ row }) => row.stored);
    const vanished = demands.filter(({ row }) => !row.stored && row.lastSeen);
    this.earlier = { mark: journal.flushed, released: releasedKeys.snapshot() };
    this.creating.clear();
    this.judged = new PairMap();
    this.promised = new PairMap();

    // A released row has not ended up anywhere yet, so it is judged again later. Other rows' rules may count on
    // its new values meanwhile, so these must pass now, as if it had stayed.
    const waiting = promised.filter(({ row }) => row.released);
    for (const later of waiting) this.requireLater(later);
    const rewritten = waiting.filter(({ row }) => flush.gaveValuesTo(row));
    const due = [...rewritten, ...promised.filter(({ row }) => !row.released)];
    await this.readForRules(
      touched.map(({ row }) => row),
      [...due, ...vanished],
    );
    await this.requireUnvouched(due, flush);
    await refuseCircles(due, this.verdicts, flush, releasedKeys);
    flush.unadmitted = new Set();
    await requireOfVanished(this.connection, this.verdicts, vanished, ruleCompiler(releasedKeys, flush));
  }

  /** A rule may be shown these rows as they were, and then needs the values that it looks at. */
  private async readForRules(rows: readonly Row[], demands: readonly Demand[]): Promise<void> {
    if (rows.every((row) => row.isWhole)) return;
    const { connection, state, verdicts } = this;
    await readUnread({ connection, state }, rows, await verdicts.columnsNamedBy(demands));
  }

  /**
   * Admits rows in rounds, in which a to-one counts only on those of the rounds before. So a new folder passes after
   * its new parent, while rows that point at each other in a ring never do.
   */
  private async requireUnvouched(demands: readonly Demand[], flush: LastFlush): Promise<void> {
    let open = demands;
    while (open.length > 0) {
      const rows = new Set(open.map(({ row }) => row));
      if (rows.size === flush.unadmitted.size) throw refusalOf(open[0]);
      flush.unadmitted = rows;
      const released = open.filter(({ row }) => row.released);
      const settled = open.filter(({ row }) => !row.released);
      const admitted = await this.verdicts.admit(released, ruleCompiler(EVERYTHING, flush));
      await this.judge(settled, flush);
      open = [
        ...released.filter((_, n) => !admitted[n]),
        ...settled.filter((each) => !this.wasAdmitted(each)),
      ];
    }
  }

  private async refuseHopeless(demands: readonly Omit<Demand, "row">[]): Promise<void> {
    await this.verdicts.ask(demands.map(({ rule }) => rule));
    const hopeless = demands.find(({ rule }) => rule && this.verdicts.of(rule) === false);
    if (hopeless) throw refusalOf(hopeless);
  }

  private wasAdmitted({ rule, row }: Demand): boolean {
    return !rule || this.judged.at(rule, row)?.admitted === true;
  }

  private async judge(demands: readonly Demand[], flush?: LastFlush): Promise<void> {
    const locks = demands.map(({ row }) => row.lockedAt);
    const admitted = await this.verdicts.admit(demands, ruleCompiler(this.state.releasedKeys, flush));
    demands.forEach(({ rule, row }, n) => {
      if (rule) this.judged.under(rule).set(row, { admitted: admitted[n], lockedAt: locks[n] });
    });
  }
}
