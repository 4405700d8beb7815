import type { RawRow } from "../database/connection";
import { RelataError } from "../errors/errors";
import type { Aggregation } from "../sql/aggregates/aggregation";
import type { RowLimits } from "../sql/reads/page-statements";
import { batched } from "./batched";
import { type PageLimits, pageWindow } from "./page-arguments";
import type { RowBudget } from "./row-budget";

/** Gives the result rows for one owner: one for each group, or just one. */
export type AggregateLoader<Owner> = (owner: Owner) => Promise<readonly RawRow[]>;

/** Runs an aggregate's statement for these owners. */
type Run<Owner> = (owners: readonly Owner[], limits: RowLimits) => Promise<RawRow[]>;

/** Batches one aggregation over owners, and keeps its groups within the limits. `subject` names the connection. */
export function aggregateLoader<Owner>(
  aggregation: Aggregation,
  subject: string,
  { limits, budget }: { readonly limits: PageLimits; readonly budget: RowBudget },
  run: Run<Owner>,
): AggregateLoader<Owner> {
  const { grouping } = aggregation;
  const { size } = pageWindow({ first: grouping?.first }, limits, `the groups of ${subject}`);
  // One group past a page shows that the client would be missing some.
  const each = grouping ? (grouping.first ?? size + 1) : 1;

  const load = batched((owners: readonly Owner[]) =>
    budget.admit(owners.length * each, async () => {
      budget.check(subject);
      const records = await run(owners, { each, all: budget.left + 1 });
      budget.spend(records.length);
      budget.check(subject);
      const byOwner = owners.map((): RawRow[] => []);
      for (const record of records) byOwner[Number(record.pop()) - 1].push(record);
      return byOwner;
    }),
  );
  return async (owner) => {
    const records = await load(owner);
    if (records.length === 0) return withoutRows(aggregation);
    if (!grouping || records.length <= size) return records;
    const remedy = 'Give "first", narrow "where", or group by less.';
    throw new RelataError("LIMIT_EXCEEDED", `${subject} has more than ${size} groups. ${remedy}`);
  };
}

/** No rows make no group, but they do have an aggregate. */
export function withoutRows({ measures, grouping }: Aggregation): RawRow[] {
  return grouping ? [] : [measures.map(({ kind }) => (kind === "count" ? "0" : null))];
}
