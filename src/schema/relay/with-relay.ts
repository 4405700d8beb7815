import type { Revision } from "../../history/history-reader";
import { RELAY_NAMES } from "../../model/generated-names";
import { entityFor } from "../../model/lookups";
import type { Model } from "../../model/model";
import { isNode } from "../../model/relay";
import { type CompositeDefinition, field, type Resolve, type TypeDefinition } from "../definitions";
import { CHANGES_FIELD } from "../outputs/changes";
import { DELETED_IDS_FIELD } from "./deleted-ids";
import { idOfRevision, idOfRow, REVISION_TYPE } from "./global-ids";
import { nodeQuery } from "./node-query";
import { takingRevisionIds, withNumberRenamed } from "./revisions";

const ID_FIELD = field(RELAY_NAMES.id, "ID!", "Its global id, for `node`.");

const NODE: CompositeDefinition = {
  kind: "interface",
  name: RELAY_NAMES.interface,
  description: "An object that `node` can fetch by its global id.",
  fields: [ID_FIELD],
  resolveType: (object, execution) => {
    const row = execution.knownRowOf(object);
    if (!row) return REVISION_TYPE;
    return row.entity.inheritance ? row.subtype?.name : row.entity.name;
  },
};

/** Adds what `relay: true` asks for to the generated types. The model has kept these names free. */
export function withRelay(
  definitions: readonly TypeDefinition[],
  model: Model,
  history: boolean,
): TypeDefinition[] {
  return [...definitions.map((type) => (type.kind === "enum" ? type : adapt(type, model, history))), NODE];
}

function adapt(type: CompositeDefinition, model: Model, history: boolean): CompositeDefinition {
  const { name, fields } = type;
  if (name === "Query") return { ...type, fields: [...fields.map(takingRevisionIds), nodeQuery(history)] };
  if (name === "Mutation") return { ...type, fields: fields.map(takingRevisionIds) };
  if (fields.includes(CHANGES_FIELD)) return { ...type, fields: [...fields, DELETED_IDS_FIELD] };
  if (name === REVISION_TYPE) {
    const renamed = { ...type, fields: fields.map(withNumberRenamed) };
    return asNode(renamed, (revision: Revision, _args, execution) => idOfRevision(revision, execution));
  }

  const entity = type.extensible && entityFor(model, name)?.entity;
  if (!entity || !isNode(entity)) return type;
  return asNode(type, (object: object, _args, execution) =>
    idOfRow(execution.rowOf(entity, object), execution),
  );
}

function asNode(type: CompositeDefinition, resolveId: Resolve): CompositeDefinition {
  return {
    ...type,
    interfaces: [...(type.interfaces ?? []), NODE.name],
    fields: [{ ...ID_FIELD, resolve: resolveId }, ...type.fields],
  };
}
