import type { HistoryPage, HistoryPageArguments, Revision } from "../../history/history-reader";
import type { Entity } from "../../model/model";
import { field, type FieldDefinition, inputType, objectType, type TypeDefinition } from "../definitions";
import { CHANGES_FIELD } from "./changes";
import { DESCRIPTIONS, FORWARD_ARGUMENTS } from "./connections";
import { TYPENAMES_FIELD } from "./typenames";

export const HISTORY_TYPES: readonly TypeDefinition[] = [
  inputType("AsOf", "A moment in the past. Give one of the two fields.", [
    field("revision", "ID", "Just after this revision."),
    field("time", "DateTime", "At this time."),
  ]),
  objectType("Revision", "One committed operation that changed something.", [
    field("id", "ID!", "Of two revisions that touch the same data, the later has the higher number."),
    field("time", "DateTime!", "When it was made."),
    field("actor", "String", "The caller's `sub` claim; null for an anonymous caller."),
    field("operationName", "String", "The GraphQL operation's name, if it had one."),
    changesField(
      "Revision",
      "Its net changes. Under a row's `_history`, only those that touch that row: a cache that merges revisions " +
        "by `id` needs the edge's `changes` there.",
      (revision: Revision) => revision,
    ),
  ]),
  ...definePageTypes("Revision", "revisions, newest first", [
    changesField(
      "RevisionEdge",
      "The same as `node.changes`. An edge has no `id`, so a cache keeps these apart for each row's `_history`.",
      ({ node }: { node: Revision }) => node,
    ),
  ]),
  ...definePageTypes("Change", "a revision's changes"),
  objectType("RevertPayload", "The outcome of reverting a revision.", [CHANGES_FIELD, TYPENAMES_FIELD]),
];

function changesField(
  type: string,
  description: string,
  revisionOf: (source: never) => Revision,
): FieldDefinition {
  return {
    name: "changes",
    type: "ChangeConnection!",
    description,
    args: FORWARD_ARGUMENTS,
    resolve: async (source, args: HistoryPageArguments, execution, info) =>
      (await execution.permittedHistory(`${type}.changes`)).changesOf(
        revisionOf(source),
        execution.sharedArguments(args, info),
      ),
  };
}

function definePageTypes(
  node: string,
  subject: string,
  edgeFields: readonly FieldDefinition[] = [],
): TypeDefinition[] {
  return [
    objectType(`${node}Connection`, `A page of ${subject}.`, [
      field("nodes", `[${node}!]!`, DESCRIPTIONS.nodes),
      field("edges", `[${node}Edge!]!`, DESCRIPTIONS.edges),
      field("pageInfo", "PageInfo!", DESCRIPTIONS.pageInfo),
      field("totalCount", "Int!", DESCRIPTIONS.totalCount, (page: HistoryPage<unknown>) => page.totalCount()),
    ]),
    objectType(`${node}Edge`, `One ${node}, with its cursor.`, [
      field("cursor", "String!", DESCRIPTIONS.cursor),
      field("node", `${node}!`, DESCRIPTIONS.node),
      ...edgeFields,
    ]),
  ];
}

export function rowHistoryFields(entity: Entity): FieldDefinition[] {
  return [
    field(
      "_revision",
      "ID!",
      'The newest revision that changed this row or one of its links, or "0". Send it as `expectedRevision`.',
      (object: object, _args, execution) => execution.history.revisionOf(execution.rowOf(entity, object)),
    ),
    {
      name: "_history",
      type: "RevisionConnection!",
      description: "The revisions that changed this row or one of its links, newest first.",
      args: FORWARD_ARGUMENTS,
      resolve: async (object: object, args: HistoryPageArguments, execution, info) => {
        const history = await execution.permittedHistory(`${entity.name}._history`);
        return history.historyOf(execution.rowOf(entity, object), execution.sharedArguments(args, info));
      },
    },
  ];
}
