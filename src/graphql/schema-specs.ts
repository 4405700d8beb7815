import { entityTypes } from "../model/generated-names";
import type { Entity, Model } from "../model/model";
import { CHANGE_SPECS } from "./changes";
import { enumSpecs } from "./columns";
import { connectionSpecs, PAGE_INFO } from "./connections";
import { entitySpecs } from "./entity-types";
import { filterSpecs, ORDER_DIRECTION, valueFilterSpecs } from "./filter-inputs";
import { HISTORY_QUERIES, HISTORY_SPECS, REVERT_MUTATION } from "./history-fields";
import { mutationsOf, payloadSpec } from "./mutations";
import { proxySpecs } from "./proxies";
import { pruneSpecs } from "./prune-specs";
import { entityQueries } from "./queries";
import { collectionSpecs } from "./relation-fields";
import { objectType, type TypeSpec } from "./specs";
import { writeInputSpecs } from "./write-inputs";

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
