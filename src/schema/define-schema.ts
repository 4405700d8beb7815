import { entityTypes } from "../model/generated-names";
import type { Entity, Model } from "../model/model";
import { CHANGE_SPECS } from "./outputs/changes";
import { enumSpecs } from "./outputs/columns";
import { connectionSpecs, PAGE_INFO } from "./outputs/connections";
import { entitySpecs } from "./outputs/entities";
import { filterSpecs, ORDER_DIRECTION, valueFilterSpecs } from "./inputs/filters";
import { HISTORY_QUERIES, HISTORY_SPECS, REVERT_MUTATION } from "./outputs/history";
import { mutationsOf, payloadSpec } from "./roots/mutations";
import { proxySpecs } from "./outputs/proxies";
import { pruneSpecs } from "./drop-empty-types";
import { entityQueries } from "./roots/queries";
import { collectionSpecs } from "./outputs/relations";
import { objectType, type TypeSpec } from "./definitions";
import { writeInputSpecs } from "./inputs/writes";

/** The whole generated schema as data. A type that nothing refers to is left out of the built schema. */
export function schemaSpecs(model: Model, history: boolean): readonly TypeSpec[] {
  const entities = model.entities.filter((entity) => !entity.hidden);
  // Links and proxies can show a column of a hidden entity.
  const columns = model.entities.flatMap((entity) => entity.columns);
  const mutations = entities.flatMap((entity) => mutationsOf(entity, history));
  return pruneSpecs([
    objectType("Query", "Reads. All the fields of one operation see the same snapshot.", [
      ...entities.flatMap((entity) => entityQueries(entity, history)),
      ...(history ? HISTORY_QUERIES : []),
    ]),
    objectType(
      "Mutation",
      "Writes. The fields of one operation run in order, and commit together or not at all.",
      [...mutations, history && REVERT_MUTATION],
    ),
    ...entities.flatMap((entity) => specsOf(entity, history)),
    ...enumSpecs(columns),
    ...valueFilterSpecs(columns),
    ORDER_DIRECTION,
    PAGE_INFO,
    ...CHANGE_SPECS,
    ...(history ? HISTORY_SPECS : []),
  ]);
}

function specsOf(entity: Entity, history: boolean): TypeSpec[] {
  return [
    ...entitySpecs(entity, history),
    ...connectionSpecs(entityTypes(entity.name), entity, `all ${entity.name} rows`),
    ...collectionSpecs(entity),
    ...entity.proxies.flatMap(proxySpecs),
    ...filterSpecs(entity),
    ...writeInputSpecs(entity),
    payloadSpec(entity),
  ];
}
