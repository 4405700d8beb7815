import type { RawRow } from "../../database/connection";
import { type AggregateLoader, aggregateLoader } from "../../loading/aggregate-loader";
import { labelOf } from "../../loading/page-loader";
import { RowBudget } from "../../loading/row-budget";
import type { Raw } from "../../model/column-facts";
import { PairMap } from "../../model/maps";
import type { CollectionRelation, Column, View } from "../../model/model";
import { ofAllOwners } from "../../sql/aggregates/aggregate-statement";
import { type Aggregation, aggregationName, columnsAggregated } from "../../sql/aggregates/aggregation";
import { sightOf } from "../../sql/filters/filter";
import { EVERYTHING } from "../../sql/filters/filter-context";
import type { RowLimits } from "../../sql/reads/page-statements";
import { Parameters } from "../../sql/text";
import type { Session } from "../../unit-of-work/session";
import { asTable } from "./past-questions";

/** The values of one owner's past items, in the columns that were asked for. */
type Items = readonly (readonly Raw[])[];

/** Aggregates rows that the tables no longer hold. PostgreSQL is sent their values, so the result is as exact as today's. */
export class PastAggregates {
  private readonly loaders = new PairMap<object, string, AggregateLoader<Items>>();
  private readonly budget: RowBudget;

  constructor(private readonly session: Pick<Session, "connection" | "limits">) {
    this.budget = new RowBudget(session.limits.responseObjects);
  }

  /** `valuesOf` gives each item's values in some columns. */
  async of(
    { relation, view }: { readonly relation: CollectionRelation; readonly view?: View },
    aggregation: Aggregation,
    valuesOf: (columns: readonly Column[]) => Promise<Items>,
  ): Promise<readonly RawRow[]> {
    const { target: entity } = relation;
    const kinds = entity.inheritance ? [entity.inheritance.discriminator] : [];
    const columns = [...new Set([...entity.primaryKey, ...kinds, ...columnsAggregated(aggregation)])];
    const load = this.loaders.entry(view ?? relation, aggregationName(aggregation), () => {
      const bounds = { limits: this.session.limits, budget: this.budget };
      return aggregateLoader(aggregation, labelOf({ entity, relation, view }), bounds, (owners, limits) =>
        this.run(aggregation, columns, owners, limits),
      );
    });
    return load(await valuesOf(columns));
  }

  private run(
    aggregation: Aggregation,
    columns: readonly Column[],
    owners: readonly Items[],
    limits: RowLimits,
  ): Promise<RawRow[]> {
    const parameters = new Parameters();
    const from = asTable(columns, owners.flat(), parameters);
    const ownerOfEach = parameters.add(
      owners.flatMap((items, n) => items.map(() => n + 1)),
      "int4[]",
    );
    const sight = sightOf({ parameters, visibility: EVERYTHING });
    const rows = { from, where: "TRUE", alias: "past", sight };
    const text = ofAllOwners(aggregation, rows, `(${ownerOfEach})[past."#"]`, limits);
    return this.session.connection.query({ text, values: parameters.values });
  }
}
