import { presentChanges } from "../../history/pages/present-change";
import { valueWeight } from "../../memory/weights";
import type { ChangeKind } from "../../unit-of-work/changes/net-change";
import { field, type FieldDefinition, objectType, type TypeDefinition } from "../definitions";

const KINDS: Readonly<Record<ChangeKind, string>> = {
  CREATE: "A row was created; `after` has its values.",
  UPDATE: "Values changed; `before` and `after` have those that differ.",
  DELETE: "A row was deleted; `before` has its values.",
  APPEND: "An item was linked; `after` has the link's own values.",
  REMOVE: "An item was unlinked; `before` has the link's own values.",
  MOVE: "An item changed its place in an ordered collection.",
};

export const CHANGE_TYPES: readonly TypeDefinition[] = [
  {
    kind: "enum",
    name: "ChangeKind",
    description: "What happened to a row or a link.",
    values: Object.entries(KINDS).map(([name, description]) => ({ name, value: name, description })),
  },
  objectType(
    "Change",
    "One net difference in a row or a link. A link's change is listed once, from one end.",
    [
      field("kind", "ChangeKind!", "What happened."),
      field("entity", "String!", "The type of the row, or of the link's owner."),
      field("key", "JSON!", "The primary key of that row, by field name."),
      field("relation", "String", "For a link, the relation that it is in."),
      field("item", "JSON", "For a link, the primary key of its item."),
      field("before", "JSON", "The earlier values, by field name."),
      field("after", "JSON", "The new values, by field name."),
    ],
  ),
];

/** Read while its own root field is the one that ended last. */
export const CHANGES_FIELD: FieldDefinition = field(
  "changes",
  "[Change!]!",
  "All that this field changed, with orphans, cascades and the edits of hooks. Use it to update a client's cache.",
  (_payload, _args, execution, info) => {
    const changes = presentChanges(execution.session.fieldChanges());
    execution.hold(valueWeight(changes), info);
    return changes;
  },
);
