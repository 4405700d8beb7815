import type {
  HistoryPage,
  HistoryPageArguments,
  Revision,
  RevisionsArguments,
} from "../../history/history-reader";
import type { Entity } from "../../model/model";
import { CHANGES_FIELD } from "./changes";
import { DESCRIPTIONS, FORWARD_ARGUMENTS } from "./connections";
import { field, type FieldSpec, inputType, objectType, type TypeSpec } from "../definitions";

export const HISTORY_SPECS: readonly TypeSpec[] = [
  inputType("AsOf", "A moment in the past. Give one of the two fields.", [
    field("revision", "ID", "Just after this revision."),
    field("time", "DateTime", "At this time."),
  ]),
  objectType("Revision", "One committed operation that changed something.", [
    field("id", "ID!", "Of two revisions that touch the same data, the later has the higher number."),
    field("time", "DateTime!", "When it was made."),
    field("actor", "String", "The caller's `sub` claim; null for an anonymous caller."),
    field("operationName", "String", "The GraphQL operation's name, if it had one."),
    {
      name: "changes",
      type: "ChangeConnection!",
      description: "Its net changes. Under a row's `_history`, only those that touch that row.",
      args: FORWARD_ARGUMENTS,
      resolve: async (revision: Revision, args: HistoryPageArguments, attempt, info) =>
        (await attempt.admittedHistory("Revision.changes")).changesOf(
          revision,
          attempt.sharedArguments(args, info),
        ),
    },
  ]),
  ...pageSpecs("Revision", "revisions, newest first"),
  ...pageSpecs("Change", "a revision's changes"),
  objectType("RevertPayload", "The outcome of reverting a revision.", [CHANGES_FIELD]),
];

function pageSpecs(node: string, subject: string): TypeSpec[] {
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
    ]),
  ];
}

export const HISTORY_QUERIES: readonly FieldSpec[] = [
  {
    name: "revision",
    type: "Revision",
    description: "One revision, or null if there is none of that number.",
    args: [field("id", "ID!", "As in a mutation's `extensions.revision`, or a row's `_revision`.")],
    resolve: async (_root, { id }: { id: string }, attempt) =>
      (await attempt.admittedHistory("revision")).revision(id),
  },
  {
    name: "revisions",
    type: "RevisionConnection!",
    description: "All revisions, newest first.",
    args: [...FORWARD_ARGUMENTS, field("actor", "String", "Only those made by this actor.")],
    resolve: async (_root, args: RevisionsArguments, attempt) =>
      (await attempt.admittedHistory("revisions")).revisions(args),
  },
];

export const REVERT_MUTATION: FieldSpec = {
  name: "revertRevision",
  type: "RevertPayload!",
  description:
    "Undoes exactly what one revision did, as a new revision: removed items and deleted orphans come back, " +
    "and nothing is deleted as an orphan. Fails with CONFLICT if later changes overlap.",
  args: [field("id", "ID!", "The revision to undo.")],
  resolve: async (_root, { id }: { id: string }, attempt) => {
    await (await attempt.admittedHistory("revertRevision")).revert(id);
    return {};
  },
};

export function rowHistoryFields(entity: Entity): FieldSpec[] {
  return [
    field(
      "_revision",
      "ID!",
      'The newest revision that changed this row or one of its links, or "0". Send it as `expectedRevision`.',
      (object: object, _args, attempt) => attempt.history.revisionOf(attempt.rowOf(entity, object)),
    ),
    {
      name: "_history",
      type: "RevisionConnection!",
      description: "The revisions that changed this row or one of its links, newest first.",
      args: FORWARD_ARGUMENTS,
      resolve: async (object: object, args: HistoryPageArguments, attempt, info) => {
        const history = await attempt.admittedHistory(`${entity.name}._history`);
        return history.historyOf(attempt.rowOf(entity, object), attempt.sharedArguments(args, info));
      },
    },
  ];
}
