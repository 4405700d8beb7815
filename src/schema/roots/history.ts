import type { RevisionsArguments } from "../../history/history-reader";
import { field, type FieldDefinition } from "../definitions";
import { FORWARD_ARGUMENTS } from "../outputs/connections";

export const HISTORY_QUERIES: readonly FieldDefinition[] = [
  {
    name: "revision",
    type: "Revision",
    description: "One revision, or null if there is none of that number.",
    args: [field("id", "ID!", "As in a mutation's `extensions.revision`, or a row's `_revision`.")],
    resolve: async (_root, { id }: { id: string }, execution) =>
      (await execution.permittedHistory("revision")).revision(id),
  },
  {
    name: "revisions",
    type: "RevisionConnection!",
    description: "All revisions, newest first.",
    args: [
      ...FORWARD_ARGUMENTS,
      field("actor", "String", "Only those made by this actor."),
      field("entity", "String", "Only those that changed a row of this entity, or one of its links."),
      field("since", "DateTime", "Only those made at this time or later."),
      field("until", "DateTime", "Only those made before this time."),
    ],
    resolve: async (_root, args: RevisionsArguments, execution) =>
      (await execution.permittedHistory("revisions")).revisions(args),
  },
];

export const REVERT_MUTATION: FieldDefinition = {
  name: "revertRevision",
  type: "RevertPayload!",
  description:
    "Undoes exactly what one revision did, as a new revision: removed items and deleted orphans come back, " +
    "and nothing is deleted as an orphan. Fails with CONFLICT if later changes overlap.",
  args: [field("id", "ID!", "The revision to undo.")],
  resolve: async (_root, { id }: { id: string }, execution) => {
    await (await execution.permittedHistory("revertRevision")).revert(id);
    return {};
  },
};
