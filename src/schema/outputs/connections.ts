import type { RawRow } from "../../database/connection";
import type { Edge, OnDemand, Page, PageArguments, PageSource, Reader } from "../../loading/reader";
import { entityTypes } from "../../model/generated-names";
import type { Entity } from "../../model/model";
import type { Aggregation } from "../../sql/aggregates/aggregation";
import type { Wanted } from "../../sql/reads/projection";
import { aggregateFields } from "../aggregates/fields";
import { type ArgumentDefinition, field, objectType, type TypeDefinition } from "../definitions";

/** Loads only what is selected: `totalCount` alone reads no page, and a page counts nothing. */
export class LazyConnection {
  private loadedPage: Promise<Page> | undefined;
  private loadedCount: Promise<number> | undefined;

  constructor(
    private readonly reader: Reader,
    private readonly source: PageSource,
    private readonly args: PageArguments,
    private readonly wanted: Wanted | undefined,
  ) {}

  page(): Promise<Page> {
    this.loadedPage ??= this.reader.page(this.source, this.args, this.wanted);
    return this.loadedPage;
  }

  count(): Promise<number> {
    this.loadedCount ??= this.reader.count(this.source, this.args);
    return this.loadedCount;
  }

  aggregate(aggregation: Aggregation): Promise<readonly RawRow[]> {
    return this.reader.aggregate(this.source, this.args, aggregation);
  }
}

interface PagedEdge {
  readonly page: Page;
  readonly edge: Edge;
}

export const FORWARD_ARGUMENTS: readonly ArgumentDefinition[] = [
  { name: "first", type: "Int", description: "How many to take from the start, or from `after`." },
  { name: "after", type: "String", description: "Start after the edge with this cursor." },
];

export function connectionArguments(entity: Entity): ArgumentDefinition[] {
  const { filter, order } = entityTypes(entity.name);
  return [
    { name: "where", type: filter, description: "Only the rows that match." },
    { name: "orderBy", type: `[${order}!]`, description: "What to sort by, ahead of the default order." },
    ...FORWARD_ARGUMENTS,
    { name: "last", type: "Int", description: "How many to take from the end, or from `before`." },
    { name: "before", type: "String", description: "End before the edge with this cursor." },
  ];
}

type PageEnds = Pick<Page, "hasNextPage" | "hasPreviousPage">;

export const PAGE_INFO = objectType("PageInfo", "Where a page lies in its list.", [
  field("hasNextPage", "Boolean!", "More follow this page.", (info: PageEnds) => answer(info.hasNextPage)),
  field("hasPreviousPage", "Boolean!", "More come before this page.", (info: PageEnds) =>
    answer(info.hasPreviousPage),
  ),
  field("startCursor", "String", "The cursor of the first edge, for `before`; null on an empty page."),
  field("endCursor", "String", "The cursor of the last edge, for `after`; null on an empty page."),
]);

export const DESCRIPTIONS = {
  nodes: "The items on this page.",
  edges: "The items on this page, each with its cursor.",
  pageInfo: "Where this page lies in the list.",
  totalCount: "How many items match, on all pages.",
  cursor: "This edge's place in the list, for `after` and `before`.",
  node: "The item.",
} as const;

interface ConnectionNames {
  readonly connection: string;
  readonly edge: string;
  readonly link?: string;
}

/** `subject` completes "A page of …". */
export function defineConnectionTypes(
  names: ConnectionNames,
  target: Entity,
  subject: string,
): TypeDefinition[] {
  return [
    objectType(names.connection, `A page of ${subject}.`, [
      field(
        "nodes",
        `[${target.name}!]!`,
        DESCRIPTIONS.nodes,
        async (connection: LazyConnection, _, execution) =>
          (await connection.page()).edges.map(({ node }) => execution.sourceOf(node)),
      ),
      field("edges", `[${names.edge}!]!`, DESCRIPTIONS.edges, async (connection: LazyConnection) => {
        const page = await connection.page();
        return page.edges.map((edge): PagedEdge => ({ page, edge }));
      }),
      field("pageInfo", "PageInfo!", DESCRIPTIONS.pageInfo, async (connection: LazyConnection) =>
        pageInfoOf(await connection.page()),
      ),
      field("totalCount", "Int!", DESCRIPTIONS.totalCount, (connection: LazyConnection) =>
        connection.count(),
      ),
      ...aggregateFields(target),
    ]),
    objectType(names.edge, `One item of ${subject}, with its cursor.`, [
      field("cursor", "String!", DESCRIPTIONS.cursor, ({ page, edge }: PagedEdge) => page.cursorOf(edge)),
      field("node", `${target.name}!`, DESCRIPTIONS.node, ({ edge }: PagedEdge, _, execution) =>
        execution.sourceOf(edge.node),
      ),
      names.link !== undefined &&
        field("link", `${names.link}!`, "The link's own values.", ({ edge }: PagedEdge, _, execution) =>
          execution.sourceOf(edge.link ?? null),
        ),
    ]),
  ];
}

function answer(question: OnDemand): boolean | Promise<boolean> {
  return typeof question === "function" ? question() : question;
}

function pageInfoOf(page: Page): object {
  const { edges, hasNextPage, hasPreviousPage } = page;
  const cursorOf = (edge: Edge | undefined): string | null => (edge ? page.cursorOf(edge) : null);
  return {
    hasNextPage,
    hasPreviousPage,
    startCursor: cursorOf(edges.at(0)),
    endCursor: cursorOf(edges.at(-1)),
  };
}
