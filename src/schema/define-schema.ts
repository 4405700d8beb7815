import { entityTypes } from "../model/generated-names";
import type { Entity, Model } from "../model/model";
import { defineAggregateTypes, defineDateUnit } from "./aggregates/types";
import { objectType, type TypeDefinition } from "./definitions";
import { dropEmptyTypes } from "./drop-empty-types";
import { defineFilters, defineValueFilters } from "./inputs/filters";
import { defineIncrement } from "./inputs/increments";
import { defineCountOrder, defineOrder, ORDER_DIRECTION } from "./inputs/orders";
import { defineWriteInputs } from "./inputs/writes";
import { CHANGE_TYPES } from "./outputs/changes";
import { defineEnums } from "./outputs/columns";
import { defineConnectionTypes, PAGE_INFO } from "./outputs/connections";
import { defineEntityTypes } from "./outputs/entities";
import { HISTORY_TYPES } from "./outputs/history";
import { defineProxyTypes } from "./outputs/proxies";
import { defineCollectionTypes } from "./outputs/relations";
import { withRelay } from "./relay/with-relay";
import { bulkMutationsOf, defineManyPayload } from "./roots/bulk-mutations";
import { feedQuery, feedTypes } from "./roots/feed";
import { HISTORY_QUERIES, REVERT_MUTATION } from "./roots/history";
import { definePayload, mutationsOf } from "./roots/mutations";
import { entityQueries } from "./roots/queries";
import { defineSubscriptions } from "./roots/subscriptions";

/** The whole generated schema as data. A type that nothing refers to is left out of the built schema. */
export function defineSchema(model: Model, history: boolean, relay = false): readonly TypeDefinition[] {
  const entities = model.entities.filter((entity) => !entity.hidden);
  // Links and proxies can show a column of a hidden entity.
  const columns = model.entities.flatMap((entity) => entity.columns);
  // The types that these name are the same for all entities.
  const extras = entities.at(0)?.extras;
  const mutations = entities.flatMap((entity) => [
    ...mutationsOf(entity, history),
    ...bulkMutationsOf(entity),
  ]);
  const definitions = [
    objectType("Query", "Reads. All the fields of one operation see the same snapshot.", [
      ...entities.flatMap((entity) => entityQueries(entity, history)),
      ...(history ? [...HISTORY_QUERIES, feedQuery(model.feedNames)] : []),
    ]),
    objectType(
      "Mutation",
      "Writes. The fields of one operation run in order, and commit together or not at all.",
      [...mutations, history && REVERT_MUTATION],
    ),
    ...(history ? [defineSubscriptions(entities, model)] : []),
    ...entities.flatMap((entity) => typesOf(entity, history)),
    ...defineEnums(columns),
    ...defineValueFilters(columns, model.leanSchema),
    ORDER_DIRECTION,
    ...(extras ? [defineCountOrder(extras), defineDateUnit(extras), defineManyPayload(extras)] : []),
    PAGE_INFO,
    ...CHANGE_TYPES,
    ...(history ? [...HISTORY_TYPES, ...feedTypes(model.feedNames)] : []),
  ];
  return dropEmptyTypes(relay ? withRelay(definitions, model, history) : definitions);
}

function typesOf(entity: Entity, history: boolean): TypeDefinition[] {
  return [
    ...defineEntityTypes(entity, history),
    ...defineConnectionTypes(entityTypes(entity.name), entity, `all ${entity.name} rows`),
    ...defineCollectionTypes(entity),
    ...entity.proxies.flatMap(defineProxyTypes),
    ...defineFilters(entity),
    defineOrder(entity),
    ...defineAggregateTypes(entity),
    ...defineWriteInputs(entity),
    ...defineIncrement(entity),
    definePayload(entity),
  ];
}
