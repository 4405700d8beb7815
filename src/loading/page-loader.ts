import type { RawRow } from "../database/connection";
import { RelataError } from "../errors/errors";
import type { ColumnType, Raw } from "../model/column-facts";
import type { Column } from "../model/model";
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
import { openPageStatement } from "../sql/reads/page-templates";
import { nameOf, type Wanted } from "../sql/reads/projection";
import type { Owners, Selection } from "../sql/reads/selection";
import { compareRaw } from "../sql/values/codecs";
import { batched } from "./batched";
import { splitKey } from "./known-rows";
import type { PageWindow } from "./page-arguments";
import { read, type ReadContext } from "./read-context";
import type { Edge, OnDemand, Page, PageArguments } from "./reader";
import type { Row } from "./row";
import { projectedRow } from "./unread";

/** The kinds whose order does not depend on a collation, so that rows can be sorted in memory. */
const PLAINLY_ORDERED: ReadonlySet<ColumnType["kind"]> = new Set(["Int", "BigInt", "UUID"] as const);

/** Most cursors are never asked for, so an edge only keeps its result row, or the values that it was sorted by. */
type LoadedEdge = Edge & ({ readonly record: RawRow } | { readonly key: readonly Raw[] });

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
    private readonly wanted: Wanted | undefined,
    /** The pages wait for it. */
    private readonly onLoad?: (pages: readonly Page[]) => Promise<unknown>,
  ) {
    const terms = orderTerms(selection, args.orderBy ?? []);
    this.layout = layoutOf(selection, terms, wanted, context.mayEdit);
    const [after, before] = (["after", "before"] as const).map((name) =>
      this.boundOf(selection, terms, name, args[name]),
    );
    this.query = { ...selection, terms, after, before, backward: window.backward };
  }

  /** `ownerKey` is the text of the key that the items refer to. `held` are all its items, if they are at hand. */
  load(ownerKey: string, held: readonly Row[] | undefined): Promise<Page> {
    const order = held && this.orderInMemory(held);
    if (order) return Promise.resolve().then(() => this.pageAmong(held, order));
    this.loadStored ??= batched((keys: readonly string[]) =>
      this.context.budget.admit(keys.length * this.rowsPerOwner, () => this.loadPages(keys)),
    );
    return this.loadStored(ownerKey);
  }

  /** One row past a page only shows that there is more. */
  private get rowsPerOwner(): number {
    return Math.max(this.window.size, this.window.tail ?? 0) + 1;
  }

  /** The columns to sort by. Absent where only the database can find the page, or has what is wanted of it. */
  private orderInMemory(rows: readonly Row[]): Column[] | undefined {
    const { entity, terms, after, before } = this.query;
    const columns = terms
      .flatMap((term) => storedColumnOf(term, this.query) ?? [])
      .filter(({ type }) => PLAINLY_ORDERED.has(type.kind));
    if (after || before || columns.length < terms.length) return undefined;
    const needed = [...columns, ...(this.wanted?.columns ?? entity.columns)];
    return rows.every((row) => row.hasRead(needed)) ? columns : undefined;
  }

  private pageAmong(rows: readonly Row[], order: readonly Column[]): Page {
    const { entity, terms, backward } = this.query;
    const edges = rows.map((node) => ({ node, key: node.storedValues(order) }));
    edges.sort((a, b) => {
      for (let n = 0; n < order.length; n++) {
        const difference = compareRaw(order[n], a.key[n], b.key[n]);
        if (difference !== 0) return terms[n].descending ? -difference : difference;
      }
      return 0;
    });
    const taken = (backward ? edges.reverse() : edges).slice(0, this.rowsPerOwner);
    this.spend([taken]);
    const known = this.context.known.of(entity);
    return this.pageOf(taken, false, (edge) => {
      known.push(edge.node);
      return edge;
    });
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
    const pages = groups.map((group, n) =>
      this.pageOf(group, queryBehind ? () => this.hasRows(queryBehind, ownerKeys[n]) : false, this.edgeOf),
    );
    if (this.onLoad) await this.onLoad(pages);
    return pages;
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
    const { context, layout, wanted } = this;
    const statement = context.seesAll
      ? openPageStatement(query, layout, nameOf(wanted), owners, limits)
      : pageStatement(query, layout, owners, limits);
    const records = await read(context, query.entity, statement);
    if (!query.relation) return [records];
    const groups = owners.map((): RawRow[] => []);
    for (const record of records) groups[Number(record.pop()) - 1].push(record);
    return groups;
  }

  private spend(groups: readonly unknown[][]): void {
    const { budget } = this.context;
    for (const group of groups) budget.spend(Math.min(group.length, this.rowsPerOwner - 1));
    budget.check(labelOf(this.query));
  }

  private pageOf<Found>(
    records: Found[],
    hasRowsBehind: OnDemand,
    edgeOf: (found: Found) => LoadedEdge,
  ): Page {
    const { size, backward, tail } = this.window;
    const hasRowsAhead = records.length > size;
    const taken = hasRowsAhead ? records.slice(0, size) : records;
    const kept = tail === undefined ? taken : taken.slice(Math.max(0, taken.length - tail));
    return {
      edges: (backward ? kept.reverse() : kept).map(edgeOf),
      hasNextPage: backward ? hasRowsBehind : hasRowsAhead,
      hasPreviousPage: backward ? hasRowsAhead : tail === undefined ? hasRowsBehind : records.length > tail,
      cursorOf: this.cursorOf,
    };
  }

  private readonly edgeOf = (record: RawRow): LoadedEdge => {
    const { item, link } = this.layout;
    const { rows, known } = this.context;
    const node = rows.absorb(item.entity, projectedRow(item, record));
    known.of(item.entity).push(node);
    return {
      node,
      link: link && rows.absorb(link.entity, projectedRow(link, record, item.columns.length)),
      record,
    };
  };

  private readonly cursorOf = (edge: Edge): string => {
    const loaded = edge as LoadedEdge;
    const values = "key" in loaded ? loaded.key : this.layout.cursor.map((at) => loaded.record[at]);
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
