import { entityTypes, type ExtraNames } from "../../model/generated-names";
import type { Entity } from "../../model/model";
import { type BulkCommand, runBulkCommand } from "../../unit-of-work/inputs/bulk-commands";
import { mayDelete } from "../capabilities";
import {
  type ArgumentDefinition,
  field,
  type FieldDefinition,
  objectType,
  present,
  type TypeDefinition,
} from "../definitions";
import { CHANGES_FIELD } from "../outputs/changes";
import { TYPENAMES_FIELD } from "../outputs/typenames";

// These repeat for every table, so their descriptions are short.

interface ManyPayload {
  readonly count: number;
}

export function defineManyPayload({ manyPayload }: ExtraNames): TypeDefinition {
  return objectType(
    manyPayload,
    "The outcome of an edit by filter, which is the same as editing each matching row by its key. " +
      "With more matches than `atMost`, it fails with LIMIT_EXCEEDED and nothing changes.",
    [field("count", "Int!", "How many rows matched."), CHANGES_FIELD, TYPENAMES_FIELD],
  );
}

export function bulkMutationsOf(entity: Entity): FieldDefinition[] {
  const { extras } = entity;
  if (!extras || entity.readOnly) return [];
  const types = entityTypes(entity.name);
  const mutation = (
    kind: BulkCommand["kind"],
    description: string,
    data?: ArgumentDefinition,
  ): FieldDefinition => ({
    name: extras[kind],
    type: `${extras.manyPayload}!`,
    description,
    args: present([
      field("where", `${types.filter}!`, "Which rows."),
      data,
      field("atMost", "Int!", "More matches fail."),
    ]),
    resolve: async (_root, args: object, execution): Promise<ManyPayload> => ({
      count: await runBulkCommand(execution.session, { ...args, kind, entity } as BulkCommand),
    }),
  });
  return present([
    mutation("updateMany", "Changes each match.", field("data", `${types.update}!`, "What to change.")),
    mayDelete(entity) && mutation("deleteMany", "Deletes each match."),
  ]);
}
