import type { AsOf, Revision } from "../../history/history-reader";
import { RELAY_NAMES } from "../../model/generated-names";
import type { FieldDefinition } from "../definitions";
import { decodeId, REVISION_TYPE } from "./global-ids";

interface RevisionArguments {
  readonly id?: string;
  readonly asOf?: AsOf | null;
}

/** A revision's number makes way for its global id, as a column does. */
export function withNumberRenamed(definition: FieldDefinition): FieldDefinition {
  if (definition.name !== RELAY_NAMES.id) return definition;
  return { ...definition, name: RELAY_NAMES.rowId, resolve: (revision: Revision) => revision.id };
}

/** Lets a generated root field take a revision's `id` where it takes its number: as `id`, or in `asOf`. */
export function takingRevisionIds(definition: FieldDefinition): FieldDefinition {
  const { args: declared, resolve } = definition;
  if (!resolve || !declared?.some(({ name }) => name === "id" || name === "asOf")) return definition;
  return {
    ...definition,
    resolve: (root, args: RevisionArguments, execution, info) =>
      resolve(root, withNumbers(args) as never, execution, info),
  };
}

function withNumbers(args: RevisionArguments): RevisionArguments {
  const { id, asOf } = args;
  if (id) return { ...args, id: numberOf(id) };
  return asOf?.revision ? { ...args, asOf: { ...asOf, revision: numberOf(asOf.revision) } } : args;
}

function numberOf(idOrNumber: string): string {
  const id = decodeId(idOrNumber);
  return id?.type === REVISION_TYPE && typeof id.key[0] === "string" ? id.key[0] : idOrNumber;
}
