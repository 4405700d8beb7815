import type { FeedEntry, HistoryPageArguments } from "../../history/history-reader";
import type { FeedNames } from "../../model/generated-names";
import { field, type FieldDefinition, objectType, type TypeDefinition } from "../definitions";

const AFTER = field("after", "String", "The cursor of an earlier page or entry.");

export function feedTypes({ changeFeedPage, changeFeedEntry }: FeedNames): TypeDefinition[] {
  return [
    objectType(changeFeedPage, "The next revisions in the change feed.", [
      field(
        "entries",
        `[${changeFeedEntry}!]!`,
        "In feed order: of two that change the same data, the earlier is first.",
      ),
      field("cursor", "String!", "The `after` of the next page, also when this one is empty."),
      field("hasMore", "Boolean!", "More can be read at once."),
    ]),
    objectType(changeFeedEntry, "One revision in the change feed.", [
      field("cursor", "String!", "As `after`, it gives what follows this entry."),
      field("revision", "Revision!", "The revision."),
    ]),
  ];
}

export function feedQuery({ changeFeed, changeFeedPage }: FeedNames): FieldDefinition {
  return {
    name: changeFeed,
    type: `${changeFeedPage}!`,
    description:
      "Every revision once, however commits interleave. Without `after` it gives no entries, and a cursor " +
      "from which on nothing is missed that the rest of this query does not show.",
    args: [AFTER, field("first", "Int", "How many to take.")],
    resolve: async (_root, args: HistoryPageArguments, execution) =>
      (await execution.permittedHistory(changeFeed)).feed(args),
  };
}

/** Each entry is the root value of one execution. */
export function feedSubscription({ changeFeed, changeFeedEntry }: FeedNames): FieldDefinition {
  return {
    name: changeFeed,
    type: `${changeFeedEntry}!`,
    description: "Every revision once, as it commits: from `after`, or else from now.",
    args: [AFTER],
    resolve: (entry: FeedEntry) => entry,
  };
}
