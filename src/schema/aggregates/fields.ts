import type { GraphQLResolveInfo } from "graphql";
import type { RawRow } from "../../database/connection";
import { entryOf, memoize } from "../../model/maps";
import type { Entity } from "../../model/model";
import type { Aggregation } from "../../sql/aggregates/aggregation";
import type { ExecutionContext } from "../context/execution-context";
import { field, type FieldDefinition } from "../definitions";
import { aggregationOf, type GroupArguments } from "./aggregations";
import { numberColumns } from "./columns";
import type { Aggregate } from "./types";

/** What these fields need of a connection. */
interface Aggregable {
  aggregate(aggregation: Aggregation): Promise<readonly RawRow[]>;
}

/** By the nodes of a field, which are the same for all its parents. Variables can change what they select. */
const aggregationsIn = memoize((_: ExecutionContext) => new WeakMap<object, Aggregation>());

/** `aggregate` and `groups`, for each connection of the entity. */
export const aggregateFields = memoize((entity: Entity): FieldDefinition[] => {
  const { extras } = entity;
  if (!extras) return [];
  const groupOrder = numberColumns(entity).length > 0 ? extras.groupOrder : extras.countOrder;

  async function load(
    connection: Aggregable,
    args: GroupArguments | undefined,
    execution: ExecutionContext,
    info: GraphQLResolveInfo,
  ): Promise<Aggregate[]> {
    const aggregation = entryOf(aggregationsIn(execution), info.fieldNodes, () =>
      aggregationOf(entity, args, info),
    );
    const records = await connection.aggregate(aggregation);
    return records.map((record) => ({ measures: aggregation.measures, record }));
  }

  return [
    field(
      "aggregate",
      `${extras.aggregate}!`,
      "Totals over all pages.",
      async (connection: Aggregable, _args, execution, info) =>
        (await load(connection, undefined, execution, info))[0],
    ),
    {
      name: "groups",
      type: `[${extras.aggregate}!]!`,
      description: "Totals per group.",
      args: [
        field("by", `[${extras.grouping}!]!`, "The keys."),
        field("timeZone", "String", "Default: UTC."),
        field("orderBy", `[${groupOrder}!]`, "Default: keys."),
        field("first", "Int", "How many."),
      ],
      resolve: load,
    },
  ];
});
