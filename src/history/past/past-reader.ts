import type { Filter } from "../../api/filters";
import type { RawRow } from "../../database/connection";
import { pageWindow } from "../../loading/page-arguments";
import {
  type Edge,
  HistoricalRow,
  type Page,
  type PageArguments,
  type PageSource,
  type Reader,
} from "../../loading/reader";
import type { Row } from "../../loading/row";
import { isUnread } from "../../loading/unread";
import type { Raw } from "../../model/column-facts";
import { columnsShownByRelation, isGuarded } from "../../model/field-access";
import { entryOf, PairMap } from "../../model/maps";
import type { CollectionRelation, Column, Entity, Relation, View } from "../../model/model";
import type { Aggregation } from "../../sql/aggregates/aggregation";
import { viewTerms } from "../../sql/order/terms";
import { Wanted } from "../../sql/reads/projection";
import { wholeKeys } from "../../sql/values/keys";
import type { Session } from "../../unit-of-work/session";
import { listsCarriedBy } from "../../unit-of-work/state/lists/carried-lists";
import { cursorOf, readCursor } from "../pages/history-page";
import { requireHistory } from "../require-history";
import type { ChangeLog } from "../storage/change-log";
import { listOf, type MemberList, pageOf, passing } from "./member-list";
import { PastAggregates } from "./past-aggregates";
import { type Member, PastCollections } from "./past-collections";
import { PastLists } from "./past-lists";
import { PastQuestions, testedColumns } from "./past-questions";
import { holds, isShown, type PastRow, PastTables } from "./past-tables";
import { PastValues } from "./past-values";
import { addedLater, cannotList, notUnderAsOf } from "./refusals";
import { StoredMembers } from "./stored-members";
import { TableReads } from "./table-reads";

/** Rows and relations as they stood after one revision. */
export class PastReader implements Reader {
  private readonly tables: PastTables;
  private readonly questions: PastQuestions;
  private readonly lists: PastLists;
  private readonly values: PastValues;
  private readonly aggregates: PastAggregates;
  private readonly rows = new Map<PastRow, Promise<Row>>();
  private readonly sources = new Map<Row, PastRow>();
  private readonly views = new PairMap<View, PastRow, Promise<MemberList>>();

  constructor(
    private readonly session: Session,
    log: ChangeLog,
    readonly moment: bigint,
    /** The columns that a row keeps from the caller, or nothing if they cannot read it. Absent: they see all. */
    private readonly concealedIn?: (row: PastRow) => Promise<readonly Column[] | undefined>,
  ) {
    const today = new TableReads(session.connection, log.budget);
    this.tables = new PastTables(today, log, moment);
    this.questions = new PastQuestions(session.connection);
    const collections = new PastCollections(this.tables, today, this.questions);
    this.lists = new PastLists(
      session.work.model,
      this.tables,
      collections,
      new StoredMembers(session.connection, log.budget),
      this.questions,
    );
    this.values = new PastValues(this.tables, today, this.lists);
    this.aggregates = new PastAggregates(session);
  }

  canRead(row: Row, column: Column): boolean | Promise<boolean> {
    return !this.concealedIn || this.shows(this.sourceOf(row), [column]);
  }

  async byKey(
    entity: Entity,
    key: ReadonlyMap<Column, Raw>,
    _chosen?: readonly Column[],
    wanted?: Wanted,
  ): Promise<Row | null> {
    requireHistory(entity, "asOf");
    const [{ columns }] = wholeKeys(entity, key);
    const candidates = await this.candidates(columns, key);
    const rows = await Promise.all(
      candidates.map((candidate) => this.shown(candidate, wanted, [...key.keys()])),
    );
    const matches = (row: Row): boolean =>
      [...key].every(([column, value]) =>
        value === null ? row.values[column.index] === null : holds(row.stored, [column], [value]),
      );
    return rows.find((row) => row && matches(row)) ?? null;
  }

  async related(owner: Row, relation: Relation, wanted?: Wanted): Promise<Row | null> {
    if (relation.kind !== "parent") return (await this.members(owner, relation, wanted)).at(0)?.node ?? null;
    requireHistory(relation.target, "asOf");
    const child = this.sourceOf(owner);
    if (this.concealedIn && !(await this.shows(child, columnsShownByRelation(relation)))) return null;
    return this.shown(await this.tables.parentOf(child, relation.foreignKey), wanted);
  }

  /** The past does not change, so an index serves as a cursor. */
  async page(source: PageSource, args: PageArguments, wanted?: Wanted): Promise<Page> {
    const window = pageWindow(args, this.session.limits);
    const [after] = args.after == null ? [-1] : readCursor("past item", args.after).map(Number);
    const [before] =
      args.before == null ? [Infinity] : readCursor("past item", args.before, "before").map(Number);
    const { members, start, ...ends } = await pageOf(
      await this.selection(source, args),
      window,
      after,
      before,
    );
    const edges = await Promise.all(members.map((member) => this.edgeOf(member, wanted)));
    const indexes = new Map(edges.map((edge, n) => [edge, start + n]));
    return {
      edges,
      ...ends,
      cursorOf: (edge) => cursorOf("past item", indexes.get(edge) ?? start),
    };
  }

  async count(source: PageSource, args: PageArguments): Promise<number> {
    return (await this.selection(source, args)).length();
  }

  async aggregate(
    source: PageSource,
    args: PageArguments,
    aggregation: Aggregation,
  ): Promise<readonly RawRow[]> {
    if (!("owner" in source)) throw cannotList(source.entity);
    const members = await (await this.selection(source, args)).all();
    return this.aggregates.of(source, aggregation, (columns) =>
      Promise.all(members.map(({ item }) => this.visibleValues(item, columns))),
    );
  }

  async members(owner: Row, relation: CollectionRelation, wanted?: Wanted): Promise<Edge[]> {
    const members = await (await this.selection({ owner, relation }, {})).all();
    return Promise.all(members.map((member) => this.edgeOf(member, wanted)));
  }

  /** A key that holds a position is looked for among the members of its list. */
  private async candidates(
    columns: readonly Column[],
    key: ReadonlyMap<Column, Raw>,
  ): Promise<(PastRow | undefined)[]> {
    const valuesOf = (some: readonly Column[]): Raw[] => some.map((column) => key.get(column) ?? null);
    const list = listsCarriedBy(columns[0].entity).find(({ position, foreignKey }) =>
      [position.column, ...foreignKey.columns].every((column) => columns.includes(column)),
    );
    if (!list) return [await this.tables.find(columns, valuesOf(columns))];
    const owner = await this.tables.find(list.foreignKey.referenced, valuesOf(list.foreignKey.columns));
    const [position] = valuesOf([list.position.column]);
    return owner ? this.lists.carriersAt(owner, list, position) : [];
  }

  private async selection(source: PageSource, { where, orderBy }: PageArguments): Promise<MemberList> {
    if (!("owner" in source)) throw cannotList(source.entity);
    const { relation, view } = source;
    if (where != null || orderBy != null) {
      throw notUnderAsOf(
        `${relation.label} takes neither where nor orderBy`,
        "Page it in its default order.",
      );
    }
    requireHistory(relation.target, "asOf");
    requireHistory(relation.foreignKey.child, "asOf");
    const owner = this.sourceOf(source.owner);
    const wentByCascade = !owner.today && relation.foreignKey.onDelete === "database";
    if (wentByCascade && !(await this.tables.wasDeletedWhole(owner))) {
      throw notUnderAsOf(
        `${relation.label} of a deleted row cannot be read`,
        "PostgreSQL's own cascade left no history.",
      );
    }
    if (view) return this.views.entry(view, owner, () => this.viewOf(owner, view));
    return this.shownMembers(owner, relation);
  }

  private shownMembers(owner: PastRow, relation: CollectionRelation): MemberList {
    const members = this.lists.of(owner, relation);
    if (!this.concealedIn) return members;
    const linking = columnsShownByRelation(relation);
    return passing(members, ({ item, carrier }) => [this.shows(item, []), this.shows(carrier, linking)]);
  }

  private async viewOf(owner: PastRow, view: View): Promise<MemberList> {
    const { relation, where, link } = view;
    const itemPasses = this.testOf(view, relation.target, where);
    const linkPasses = this.testOf(view, relation.foreignKey.child, link);
    const members = passing(this.shownMembers(owner, relation), ({ item, carrier }) => [
      itemPasses(item),
      linkPasses(carrier),
    ]);
    return view.orderBy.length === 0
      ? members
      : listOf(await this.inOrderOf(view, [...(await members.all())]));
  }

  /** The sort is stable, so ties keep the collection's own order. */
  private async inOrderOf(view: View, members: Member[]): Promise<Member[]> {
    const { name, relation } = view;
    for (const { path, column, descending } of viewTerms(view).reverse()) {
      if (!column || path.length > 0) {
        const subject = `${relation.owner.name}.${name} has an order that follows a relation, and cannot be read`;
        throw notUnderAsOf(subject, "Read the whole collection instead.");
      }
      const holders = members.map(({ item, carrier }) => (column.entity === item.entity ? item : carrier));
      const values = await Promise.all(holders.map((row) => this.visibleValues(row, [column])));
      const places = await Promise.all(values.map(([value]) => this.questions.placeOf(column, value)));
      const placeOf = new Map(members.map((member, n) => [member, descending ? -places[n] : places[n]]));
      members.sort((a, b) => (placeOf.get(a) ?? 0) - (placeOf.get(b) ?? 0));
    }
    return members;
  }

  /** What a query for these fields of the row would give. */
  private async visibleValues(source: PastRow, columns: readonly Column[]): Promise<Raw[]> {
    const row = await this.rowOf(source, new Wanted(columns));

    return Promise.all(
      columns.map(async (column) => {
        if (isGuarded(column) && !(await this.canRead(row, column))) return null;
        if (row.values[column.index] === undefined) throw addedLater(column);
        return row.storedValues([column])[0];
      }),
    );
  }

  private testOf(
    { name, relation }: View,
    entity: Entity,
    filter: Filter | undefined,
  ): (row: PastRow) => boolean | Promise<boolean> {
    if (!filter) return () => true;
    const columns = testedColumns(entity, filter);
    if (!columns) {
      const subject = `${relation.owner.name}.${name} has a filter that follows a relation, and cannot be read`;
      throw notUnderAsOf(subject, "Read the whole collection instead.");
    }
    return async (row) => {
      const [values, concealed] = await Promise.all([this.values.of(row, columns), this.concealedIn?.(row)]);
      const seen = values.map((value, n) => (concealed?.includes(columns[n]) ? null : value));
      return this.questions.matches(filter, columns, seen);
    };
  }

  private async edgeOf({ item, carrier }: Member, wanted: Wanted | undefined): Promise<Edge> {
    const hasValues = carrier !== item && (carrier.entity.junction?.linkColumns.length ?? 0) > 0;
    const [node, link] = await Promise.all([
      this.rowOf(item, wanted),
      hasValues ? this.rowOf(carrier, wanted) : undefined,
    ]);
    return { node, link };
  }

  private async shown(
    source: PastRow | undefined,
    wanted: Wanted | undefined,
    foundBy: readonly Column[] = [],
  ): Promise<Row | null> {
    if (!source || !isShown(source.entity, source.past)) return null;
    return !this.concealedIn || (await this.shows(source, foundBy)) ? this.rowOf(source, wanted) : null;
  }

  /** Whether the caller may read the row, together with these columns. */
  private async shows(source: PastRow, columns: readonly Column[]): Promise<boolean> {
    const concealed = this.concealedIn ? await this.concealedIn(source) : [];
    return concealed !== undefined && !columns.some((column) => concealed.includes(column));
  }

  private async rowOf(source: PastRow, wanted: Wanted | undefined): Promise<Row> {
    const row = await this.rowWithGaps(source);
    if (row.isWhole) return row;
    const lacking = row.unreadColumns().filter((column) => wanted?.columns.includes(column) ?? true);
    const values = await this.values.of(source, lacking);
    lacking.forEach((column, n) => row.learn(column, values[n] ?? null));
    return row;
  }

  private rowWithGaps(source: PastRow): Promise<Row> {
    return entryOf(this.rows, source, async () => {
      const { entity } = source;
      // A row that was deleted since has no gaps, and only such a one can lack a column that was added later.
      const known = entity.columns.filter(({ index }) => !isUnread(source.past[index]));
      const values = [...source.past];
      (await this.values.of(source, known)).forEach((value, n) => (values[known[n].index] = value));
      const row = new HistoricalRow(
        entity,
        values.map((value) => value ?? null),
        this,
      );
      row.values = values;
      this.sources.set(row, source);
      for (const column of entity.columns) {
        if (values[column.index] !== undefined) continue;
        // GraphQL raises an error that it finds as a value, so only a query that selects the field fails.
        Reflect.set(this.session.rows.objectOf(row), column.name, addedLater(column));
      }
      return row;
    });
  }

  private sourceOf(row: Row): PastRow {
    const source = this.sources.get(row);
    if (!source) throw new Error(`This ${row.entity.name} was not read at revision ${this.moment}.`);
    return source;
  }
}
