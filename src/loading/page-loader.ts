import type { RawRow } from "../database/connection";
import { RelataError } from "../errors/errors";
import type { ColumnType, Raw } from "../model/column-facts";
import { orderName, type OrderTerm, orderTerms } from "../sql/order/terms";
import { decodeCursor, encodeCursor } from "../sql/reads/cursors";
import {
  behind,
  layoutOf,
  type PageLayout,
  type PageQuery,
  pageStatement,
  type RowLimits,
  storedColumnOf,
} from "../sql/reads/page-statements";
import type { Owners, Selection } from "../sql/reads/selection";
import { compareRaw } from "../sql/values/codecs";
import { batched } from "./batched";
import { splitKey } from "./known-rows";
import type { PageWindow } from "./page-arguments";
import { read, type ReadContext } from "./read-context";
import type { Edge, OnDemand, Page, PageArguments } from "./reader";
import type { Row } from "./row";

/** The kinds whose order does not depend on a collation, so that rows can be sorted in memory. */
const PLAINLY_ORDERED: ReadonlySet<ColumnType["kind"]> = new Set(["Int", "BigInt", "UUID"] as const);

type RecordOrder = (a: RawRow, b: RawRow) => number;

interface LoadedEdge extends Edge {
  /** The result row, kept because most cursors are never asked for. */
  readonly record: RawRow;
}

export function labelOf({ entity, relation, view }: Pick<Selection, "entity" | "relation" | "view">): string {
  return relation ? `${relation.owner.name}.${(view ?? relation).name}` : entity.plural;
}

/** Loads the pages of one field, with one set of arguments, for any number of owners. */
export class PageLoader {
  private readonly query: PageQuery;
  private readonly layout: PageLayout;
  private loadStored: ((ownerKey: string) => Promise<Page>) | undefined;
  private loadBehind: ((ownerKey: string) => Promise<boolean>) | undefined;
  private nameOfOrder: string | undefined;

  constructor(
    private readonly context: ReadContext,
    selection: Selection,
    args: PageArguments,
    private readonly window: PageWindow,
  ) {
    const terms = orderTerms(selection, args.orderBy ?? []);
    this.layout = layoutOf(selection, terms);
    const [after, before] = (["after", "before"] as const).map((name) =>
      this.boundOf(selection, terms, name, args[name]),
    );
    this.query = { ...selection, terms, after, before, backward: window.backward };
  }

  /** `ownerKey` is the text of the key that the items refer to. `held` are all its items, if they are at hand. */
  load(ownerKey: string, held: readonly Row[] | undefined): Promise<Page> {
    const compare = held && this.orderInMemory();
    if (compare) return Promise.resolve().then(() => this.pageAmong(held, compare));
    this.loadStored ??= batched((keys: readonly string[]) =>
      this.context.budget.admit(keys.length * this.rowsPerOwner, () => this.loadPages(keys)),
    );
    return this.loadStored(ownerKey);
  }

  /** One row past a page only shows that there is more. */
  private get rowsPerOwner(): number {
    return Math.max(this.window.size, this.window.tail ?? 0) + 1;
  }

  /** Absent where only the database can find the page. */
  private orderInMemory(): RecordOrder | undefined {
    const { terms, after, before } = this.query;
    const columns = terms
      .flatMap((term) => storedColumnOf(term, this.query) ?? [])
      .filter(({ type }) => PLAINLY_ORDERED.has(type.kind));
    if (after || before || columns.length < terms.length) return undefined;
    return (a, b) => {
      for (const [n, column] of columns.entries()) {
        const order = compareRaw(column, a[column.index], b[column.index]);
        if (order !== 0) return terms[n].descending ? -order : order;
      }
      return 0;
    };
  }

  private pageAmong(rows: readonly Row[], compare: RecordOrder): Page {
    const { backward } = this.query;
    const records = rows.map(({ stored }) => stored as RawRow).sort(compare);
    const taken = (backward ? records.reverse() : records).slice(0, this.rowsPerOwner);
    this.spend([taken]);
    return this.pageOf(taken, false);
  }

  private async loadPages(ownerKeys: readonly string[]): Promise<Page[]> {
    const owners = ownerKeys.map(splitKey);
    const {
      query,
      context: { budget },
    } = this;
    budget.check(labelOf(query));
    // One row past the budget shows that it is broken.
    const all = budget.left + owners.length + 1;
    const groups = await this.loadGroups(query, owners, { each: Math.min(this.rowsPerOwner, all), all });
    this.spend(groups);
    const queryBehind = behind(query);
    return groups.map((group, n) =>
      this.pageOf(group, queryBehind ? () => this.hasRows(queryBehind, ownerKeys[n]) : false),
    );
  }

  private hasRows(queryBehind: PageQuery, ownerKey: string): Promise<boolean> {
    this.loadBehind ??= batched(async (keys: readonly string[]) => {
      const groups = await this.loadGroups(queryBehind, keys.map(splitKey), { each: 1, all: keys.length });
      return groups.map((group) => group.length > 0);
    });
    return this.loadBehind(ownerKey);
  }

  /** The result rows of each owner. */
  private async loadGroups(query: PageQuery, owners: Owners, limits: RowLimits): Promise<RawRow[][]> {
    const records = await read(this.context, query.entity, pageStatement(query, this.layout, owners, limits));
    if (!query.relation) return [records];
    const groups = owners.map((): RawRow[] => []);
    for (const record of records) groups[Number(record.pop()) - 1].push(record);
    return groups;
  }

  private spend(groups: readonly RawRow[][]): void {
    const { budget } = this.context;
    for (const group of groups) budget.spend(Math.min(group.length, this.rowsPerOwner - 1));
    budget.check(labelOf(this.query));
  }

  private pageOf(records: RawRow[], hasRowsBehind: OnDemand): Page {
    const { size, backward, tail } = this.window;
    const hasRowsAhead = records.length > size;
    const taken = hasRowsAhead ? records.slice(0, size) : records;
    const kept = tail === undefined ? taken : taken.slice(Math.max(0, taken.length - tail));
    return {
      edges: this.edgesOf(backward ? kept.reverse() : kept),
      hasNextPage: backward ? hasRowsBehind : hasRowsAhead,
      hasPreviousPage: backward ? hasRowsAhead : tail === undefined ? hasRowsBehind : records.length > tail,
      cursorOf: this.cursorOf,
    };
  }

  private edgesOf(records: readonly RawRow[]): LoadedEdge[] {
    const { entity, relation } = this.query;
    const { rows, known } = this.context;
    const junction = this.layout.hasLink ? relation?.foreignKey.child : undefined;
    const width = entity.columns.length;
    const seen = known.of(entity);
    return records.map((record) => {
      const node = rows.absorb(entity, record.length === width ? record : record.slice(0, width));
      const link = junction && rows.absorb(junction, record.slice(width, width + junction.columns.length));
      seen.push(node);
      return { node, link, record };
    });
  }

  private readonly cursorOf = (edge: Edge): string => {
    const { record } = edge as LoadedEdge;
    const values = this.layout.cursor.map((at) => record[at]);
    return encodeCursor((this.nameOfOrder ??= orderName(this.query.terms)), values);
  };

  private boundOf(
    selection: Selection,
    terms: readonly OrderTerm[],
    name: "after" | "before",
    cursor: string | null | undefined,
  ): Raw[] | undefined {
    if (cursor === null || cursor === undefined) return undefined;
    const values = decodeCursor(orderName(terms), this.layout.cursor.length, cursor);
    if (values) return values;
    throw new RelataError(
      "BAD_USER_INPUT",
      `The argument "${name}" is not a cursor of ${labelOf(selection)} in this order. ` +
        "Pass one from its edges or pageInfo, with the same orderBy.",
    );
  }
}
