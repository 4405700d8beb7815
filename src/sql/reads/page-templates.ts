import { LRUCache } from "lru-cache";
import type { Statement } from "../../database/connection";
import { entryOf, memoize } from "../../model/maps";
import { orderName } from "../order/terms";
import type { ScopedStatement } from "../row-scopes";
import { tupleValues } from "../text";
import {
  type PageLayout,
  type PageQuery,
  type PageStatement,
  pageStatement,
  type RowLimits,
} from "./page-statements";
import type { Owners } from "./selection";

// Writing a page's SQL costs about as much as PostgreSQL takes to run it. With no filter, cursor or access rule, the
// statement differs from one request to the next only in its owners and its limit, so it is written once.

/** Clients choose the columns, the order and the size. */
const VARIANTS_PER_FIELD = 50;

const templatesOf = memoize(
  (_field: object) => new LRUCache<string, PageStatement>({ max: VARIANTS_PER_FIELD }),
);

/**
 * As `pageStatement`, for a reader who sees every stored row and link. `variant` must tell apart the layouts of the
 * field's pages.
 */
export function openPageStatement(
  query: PageQuery,
  layout: PageLayout,
  variant: string,
  owners: Owners,
  limits: RowLimits,
): Statement {
  const { entity, relation, view, where, after, before, terms, backward } = query;
  if (where ?? after ?? before) return pageStatement(query, layout, owners, limits);
  const name = [variant, orderName(terms), backward, limits.each, owners.length === 1].join(" ");
  // A template must not keep a request's keys, so it is written for stand-ins.
  const template = entryOf<string, PageStatement>(templatesOf(view ?? relation ?? entity), name, () =>
    pageStatement(
      query,
      layout,
      owners.slice(0, 2).map((key) => key.map(() => null)),
      limits,
    ),
  );
  const { text, about, plannedAnew, scopes, ownersAt } = template;
  if (ownersAt === undefined) return template;
  const given = [...tupleValues(owners[0].length, owners), limits.all];
  const statement: ScopedStatement = {
    text,
    about,
    plannedAnew,
    values: template.values.toSpliced(ownersAt, given.length, ...given),
    scopes: scopes.map((scope) =>
      "tuples" in scope && scope.tuples === template.owners ? { ...scope, tuples: owners } : scope,
    ),
  };
  return statement;
}
