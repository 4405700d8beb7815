import type { Row } from "../../loading/row";
import { entityMutations, entityTypes, relationMutations, relationTypes } from "../../model/generated-names";
import type { CollectionRelation, Column, Entity } from "../../model/model";
import { type Command, runCommand } from "../../unit-of-work/inputs/commands";
import { readUnread } from "../../unit-of-work/store/unread-columns";
import {
  hasHistory,
  isAddressable,
  keyColumns,
  may,
  mayDelete,
  mayLink,
  mayReplace,
  mayUnlink,
  visibleRelations,
} from "../capabilities";
import {
  type ArgumentDefinition,
  field,
  type FieldDefinition,
  type Maybe,
  objectType,
  present,
  type TypeDefinition,
} from "../definitions";
import { describeDeletion, describeRemoval } from "../describe-effects";
import { incrementableColumns } from "../inputs/increments";
import { CHANGES_FIELD } from "../outputs/changes";
import { isCollection } from "../outputs/relations";
import { TYPENAMES_FIELD } from "../outputs/typenames";

/** What a command acts on. Its other entries are the field's arguments, which have the same names. */
type Subject =
  | {
      readonly kind: "create" | "upsert" | "update" | "delete" | "restore" | "purge";
      readonly entity: Entity;
    }
  | { readonly kind: "append" | "remove" | "replace" | "move"; readonly relation: CollectionRelation };

interface Payload {
  readonly row: Row;
}

const EXPECTED_REVISION = field(
  "expectedRevision",
  "ID",
  "The row's `_revision` when you read it. If it has moved on, the operation fails with CONFLICT.",
);

export function definePayload(entity: Entity): TypeDefinition {
  return objectType(entityTypes(entity.name).payload, `The outcome of a mutation of one ${entity.name}.`, [
    field(
      entity.singular,
      entity.name,
      `The ${entity.name} after this field. Null if it was deleted, or if you may not read it.`,
      async ({ row }: Payload, _args, execution, info) => {
        if (!row.visible || !(await execution.session.canRead(row))) return null;
        const wanted = execution.selected.ofRow(entity, info);
        await readUnread(
          execution.session.work.store,
          [row],
          (column) => wanted?.columns.includes(column) ?? true,
        );
        return execution.sourceOf(row);
      },
    ),
    CHANGES_FIELD,
    TYPENAMES_FIELD,
  ]);
}

export function mutationsOf(entity: Entity, history: boolean): FieldDefinition[] {
  if (entity.readOnly) return [];
  const { name } = entity;
  const types = entityTypes(name);
  const creation =
    may("insert", entity) &&
    mutation({ kind: "create", entity }, `Creates one ${name}, with any related rows that \`data\` names.`, [
      { name: "data", type: `${types.create}!`, description: "Its values.", droppable: true },
    ]);
  if (!isAddressable(entity)) return present([creation]);

  const key = field("key", `${types.key}!`, `Which ${name}.`);
  const expected = hasHistory(entity, history) && EXPECTED_REVISION;
  const restoring = `Brings a deleted ${name} back into its collections, with the children that went with it.`;
  const purging = `Deletes one ${name} for good, whether it is live or deleted, with the children that a deletion takes.`;
  return present([
    creation,
    mayUpsert(entity) &&
      mutation({ kind: "upsert", entity }, "Updates the row that has a key in `create`, or creates it.", [
        field("create", `${types.create}!`, "If new."),
        field("update", types.update, "If found."),
      ]),
    mutation(
      { kind: "update", entity },
      `Changes one ${name}. Each relation in \`data\` says what happens to its removed items.`,
      [key, ...updateArguments(entity), expected],
    ),
    mayDelete(entity) &&
      mutation({ kind: "delete", entity }, `Deletes one ${name}. ${describeDeletion(entity)}`.trim(), [
        key,
        expected,
      ]),
    entity.softDelete && may("update", entity) && mutation({ kind: "restore", entity }, restoring, [key]),
    entity.trash?.purge !== undefined &&
      may("delete", entity) &&
      mutation({ kind: "purge", entity }, purging, [key, expected]),
    ...visibleRelations(entity)
      .filter(isCollection)
      .flatMap((relation) => collectionMutations(relation, key, expected)),
  ]);
}

/** With nothing unique among its inputs, a row could never be found. */
function mayUpsert(entity: Entity): boolean {
  const finds = (column: Column): boolean =>
    !column.readOnly && (column.inUniqueIndex || keyColumns(entity).includes(column));
  const writable = may("insert", entity) && may("update", entity);
  return entity.extras !== undefined && writable && entity.columns.some(finds);
}

function updateArguments(entity: Entity): Maybe<ArgumentDefinition>[] {
  const increment = incrementableColumns(entity).length > 0 && entity.extras?.increment;
  return [
    field("data", entityTypes(entity.name).update + (increment ? "" : "!"), "What to change."),
    increment ? field("increment", increment, "What to add.") : undefined,
  ];
}

function collectionMutations(
  relation: CollectionRelation,
  key: ArgumentDefinition,
  expected: Maybe<ArgumentDefinition>,
): Maybe<FieldDefinition>[] {
  const { position, keyBy, target } = relation;
  const subject = `\`${relation.label}\``;
  const items = `[${relationTypes(relation.stem).item}!]!`;
  const itemKey = `${entityTypes(target.name).key}!`;
  const byFilter = relation.owner.extras !== undefined;
  const removal = describeRemoval(relation);
  const moving =
    relation.kind === "children" ? ` One that is linked to another ${relation.owner.name} moves here.` : "";
  const evicting = keyBy
    ? `The holder of a \`${keyBy.name}\` that is taken is removed. ${removal}`
    : "Nothing is removed.";
  return [
    mayLink(relation) &&
      mutation({ kind: "append", relation }, `Links items to ${subject}.${moving} ${evicting}`, [
        key,
        field("items", items, "What to link, in order. An item that is linked already stays where it is."),
        position && field("at", "Int", "The index, from 0, of the first new item. Default: the end."),
        expected,
      ]),
    mayUnlink(relation) &&
      mutation({ kind: "remove", relation }, `Unlinks items from ${subject}. ${removal}`, [
        key,
        field(
          "items",
          `[${itemKey}]${byFilter ? "" : "!"}`,
          "What to unlink. A key that names no member is ignored.",
        ),
        byFilter && field("where", entityTypes(target.name).filter, "Instead of `items`."),
        expected,
      ]),
    mayReplace(relation) &&
      mutation(
        { kind: "replace", relation },
        `Makes ${subject} hold these items, and removes the rest. ${removal}`,
        [
          key,
          field("items", items, `The whole new list${position ? ", in order" : ""}. \`[]\` clears it.`),
          expected,
        ],
      ),
    position &&
      !relation.readOnly &&
      may("update", relation.foreignKey.child) &&
      mutation(
        { kind: "move", relation },
        `Moves one member of ${subject} to another place. Nothing is removed.`,
        [
          key,
          field("item", itemKey, "The member to move."),
          field("to", "Int!", "Its new index, from 0."),
          expected,
        ],
      ),
  ];
}

function mutation(subject: Subject, description: string, args: Maybe<ArgumentDefinition>[]): FieldDefinition {
  const entity = "entity" in subject ? subject.entity : subject.relation.owner;

  // An entity with nothing to write has no Create input, and so no `data`.
  const defaults = subject.kind === "create" ? { ...subject, data: {} } : subject;
  return {
    name: nameOf(subject),
    type: `${entityTypes(entity.name).payload}!`,
    description,
    args: present(args),
    resolve: async (_root, args: { expectedRevision?: string | null }, execution): Promise<Payload> => {
      const { expectedRevision, ...values } = args;
      const guard =
        typeof expectedRevision === "string"
          ? (row: Row): Promise<void> => execution.history.expectRevision(row, expectedRevision)
          : undefined;
      return { row: await runCommand(execution.session, { ...defaults, ...values } as Command, guard) };
    },
  };
}

function nameOf(subject: Subject): string {
  if ("relation" in subject) return relationMutations(subject.relation.stem)[subject.kind];
  const { name, extras, trash } = subject.entity;
  return { ...entityMutations(name), upsert: extras?.upsert ?? "", purge: trash?.purge ?? "" }[subject.kind];
}
