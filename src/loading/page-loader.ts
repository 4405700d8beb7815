import type { RawRow } from "../database/connection";
import { RelataError } from "../errors/errors";
import type { Raw } from "../model/column";
import { decodeCursor, encodeCursor } from "../sql/cursors";
import { orderTerms } from "../sql/order";
import {
  behind,
  layoutOf,
  type PageLayout,
  type PageQuery,
  pageStatement,
  type RowLimits,
} from "../sql/page-statements";
import type { Owners, Selection } from "../sql/selection";
import { batched } from "./batched";
import { splitKey } from "./known-rows";
import type { PageWindow } from "./page-arguments";
import { read, type ReadContext } from "./read-context";
import type { Edge, Page, PageArguments } from "./reader";

export type PageLoader = (ownerKey: string) => Promise<Page>;

/** What the pages of one field have in common, whichever owner they are for. */
interface Paging {
  readonly context: ReadContext;
  readonly query: PageQuery;
  readonly layout: PageLayout;
  readonly window: PageWindow;
  readonly cursorOf: Page["cursorOf"];
}

interface LoadedEdge extends Edge {
  /** The result row, kept because most cursors are never asked for. */
  readonly record: RawRow;
}

export function labelOf({ entity, relation, view }: Pick<Selection, "entity" | "relation" | "view">): string {
  return relation ? `${relation.owner.name}.${(view ?? relation).name}` : entity.plural;
}

/** Loads one page for each owner, by the text of the key that its items refer to. */
export function pageLoader(
  context: ReadContext,
  selection: Selection,
  args: PageArguments,
  window: PageWindow,
): PageLoader {
  const terms = orderTerms(selection.entity, selection.relation, args.orderBy ?? []);
  const layout = layoutOf(selection, terms);
  const order = terms.map(({ column, descending }) => [column.entity.name, column.name, descending]).join();

  function boundOf(name: "after" | "before"): Raw[] | undefined {
    const cursor = args[name];
    if (cursor === null || cursor === undefined) return undefined;
    const values = decodeCursor(order, layout.cursor.length, cursor);
    if (values) return values;
    const message = `The argument "${name}" is not a cursor of ${labelOf(selection)} in this order.`;
    throw new RelataError(
      "BAD_USER_INPUT",
      `${message} Pass one from its edges or pageInfo, with the same orderBy.`,
    );
  }

  function cursorOf(edge: Edge): string {
    const { record } = edge as LoadedEdge;
    return encodeCursor(
      order,
      layout.cursor.map((at) => record[at]),
    );
  }

  const query = {
    ...selection,
    terms,
    after: boundOf("after"),
    before: boundOf("before"),
    backward: window.backward,
  };
  const paging = { context, query, layout, window, cursorOf };
  return batched((keys: readonly string[]) =>
    context.budget.admit(keys.length * rowsPerOwner(window), () => loadPages(paging, keys.map(splitKey))),
  );
}

async function loadPages(paging: Paging, owners: Owners): Promise<Page[]> {
  const { context, query, window } = paging;
  const { budget } = context;
  budget.check(labelOf(query));
  // One row past each page only shows that there is more, and one past the budget that it is broken.
  const all = budget.left + owners.length + 1;
  const each = Math.min(rowsPerOwner(window), all);
  const queryBehind = behind(query);
  const [groups, groupsBehind] = await Promise.all([
    loadGroups(paging, query, owners, { each, all }),
    queryBehind && loadGroups(paging, queryBehind, owners, { each: 1, all }),
  ]);

  for (const group of groups) budget.spend(Math.min(group.length, rowsPerOwner(window) - 1));
  budget.check(labelOf(query));
  return groups.map((group, n) => pageOf(paging, group, Boolean(groupsBehind?.[n].length)));
}

/** The result rows of each owner. */
async function loadGroups(
  { context, layout }: Paging,
  query: PageQuery,
  owners: Owners,
  limits: RowLimits,
): Promise<RawRow[][]> {
  const records = await read(context, query.entity, pageStatement(query, layout, owners, limits));
  if (!query.relation) return [records];
  const groups = owners.map((): RawRow[] => []);
  for (const record of records) groups[Number(record.pop()) - 1].push(record);
  return groups;
}

function rowsPerOwner({ size, tail = 0 }: PageWindow): number {
  return Math.max(size, tail) + 1;
}

function pageOf(paging: Paging, records: RawRow[], hasRowsBehind: boolean): Page {
  const { size, backward, tail } = paging.window;
  const hasRowsAhead = records.length > size;
  const taken = hasRowsAhead ? records.slice(0, size) : records;
  const kept = tail === undefined ? taken : taken.slice(Math.max(0, taken.length - tail));
  return {
    edges: edgesOf(paging, backward ? kept.reverse() : kept),
    hasNextPage: backward ? hasRowsBehind : hasRowsAhead,
    hasPreviousPage: backward ? hasRowsAhead : tail === undefined ? hasRowsBehind : records.length > tail,
    cursorOf: paging.cursorOf,
  };
}

function edgesOf({ context, query, layout }: Paging, records: readonly RawRow[]): LoadedEdge[] {
  const { entity, relation } = query;
  const junction = layout.hasLink ? relation?.foreignKey.child : undefined;
  const width = entity.columns.length;
  const seen = context.known.of(entity);
  return records.map((record) => {
    const node = context.rows.absorb(entity, record.length === width ? record : record.slice(0, width));
    const link =
      junction && context.rows.absorb(junction, record.slice(width, width + junction.columns.length));
    seen.push(node);
    return { node, link, record };
  });
}
