import type { Column } from "../../model/column";
import { entityTypes, relationTypes } from "../../model/generated-names";
import { isToOne } from "../../model/lookups";
import type { Entity, Relation } from "../../model/model";
import {
  isForeignKeyColumn,
  keyColumns,
  may,
  mayLink,
  mayReplace,
  mayUnlink,
  ownColumnsOfLink,
  visibleKeys,
  visibleRelations,
} from "../capabilities";
import {
  field,
  inputType,
  type Maybe,
  present,
  type TypeDefinition,
  type ValueDefinition,
} from "../definitions";
import { describeRemoval } from "../describe-effects";
import { describeColumn, valueType } from "../outputs/columns";
import { proxyInput } from "../outputs/proxies";

/** Key, Create and Update, and the inputs of the entity's relations. */
export function defineWriteInputs(entity: Entity): TypeDefinition[] {
  const names = entityTypes(entity.name);
  const columns = entity.columns.filter(isWritable);
  const relations = visibleRelations(entity);
  const proxies = entity.proxies.map(proxyInput);
  return present<TypeDefinition>([
    inputType(names.key, describeKey(entity), keyColumns(entity).map(optionalColumn)),
    may("insert", entity) &&
      inputType(names.create, `The values of a new ${entity.name}.`, [
        ...columns.filter((column) => !column.updateOnly).map(createColumn),
        ...relations.map(createRelation),
        ...proxies,
      ]),
    !entity.readOnly &&
      inputType(names.update, `Changes to one ${entity.name}. What is left out stays as it is.`, [
        ...columns.filter((column) => may("update", entity) && !column.insertOnly).map(optionalColumn),
        ...relations.map(updateRelation),
        ...proxies,
      ]),
    ...relations.flatMap(defineRelationInputs),
  ]);
}

function describeKey(entity: Entity): string {
  const keys = visibleKeys(entity).map(({ columns }) =>
    columns.map(({ name }) => `\`${name}\``).join(" with "),
  );
  const choices = keys.length > 0 ? ` by ${[...new Set(keys)].join(", or by ")}` : "";
  return `Names one ${entity.name}${choices}. All the fields that are given must match.`;
}

/** Writing a foreign key's column is one more way to change its link. */
function isWritable(column: Column): boolean {
  const isLocked = column.entity.foreignKeys.some(
    ({ linkingColumns, toParent }) => toParent.readOnly && linkingColumns.includes(column),
  );
  return (!column.hidden || column.writeOnly) && !column.readOnly && !isLocked;
}

function optionalColumn(column: Column): ValueDefinition {
  return field(column.name, valueType(column), describeColumn(column));
}

function createColumn(column: Column): ValueDefinition {
  const isFilled = column.hasDefault || column.default || column.property?.initialised;
  const optional = column.nullable || isFilled || column.subtypes || isForeignKeyColumn(column);
  const required = column === column.entity.inheritance?.discriminator || !optional;
  const only = column.subtypes ? ` For ${column.subtypes.map(({ name }) => name).join(" or ")} only.` : "";
  return field(column.name, valueType(column) + (required ? "!" : ""), describeColumn(column) + only);
}

function createRelation(relation: Relation): ValueDefinition {
  const { name, stem, target } = relation;
  const { item } = relationTypes(stem);
  return isToOne(relation)
    ? field(name, item, `The ${target.name} to link.${columnAlternative(relation)}`)
    : field(name, `[${item}!]`, `The first items of \`${name}\`.`);
}

function updateRelation(relation: Relation): Maybe<ValueDefinition> {
  const { name, stem, target } = relation;
  const { item, edit } = relationTypes(stem);
  if (!isToOne(relation)) return field(name, edit, `Changes to \`${name}\`.`);
  const description = `The ${target.name} to link instead, or null to unlink.${columnAlternative(relation)}`;
  return (relation.kind !== "parent" || may("update", relation.owner)) && field(name, item, description);
}

function columnAlternative({ kind, foreignKey: { columns } }: Relation): string {
  if (kind !== "parent" || columns.some((column) => column.hidden || column.readOnly)) return "";
  return ` Give this or ${columns.map(({ name }) => `\`${name}\``).join(" with ")}, not both.`;
}

function defineRelationInputs(relation: Relation): Maybe<TypeDefinition>[] {
  const names = relationTypes(relation.stem);
  const subject = `\`${relation.label}\``;
  const items = `[${names.item}!]`;
  const removal = describeRemoval(relation);
  return [
    defineItemInput(relation),
    inputType(
      names.linkInput,
      `The values that a link of ${subject} has of its own. What is left out stays, or takes its default.`,
      ownColumnsOfLink(relation).filter(isWritable).map(optionalColumn),
    ),
    !isToOne(relation) &&
      inputType(names.edit, `Changes to ${subject}: \`remove\` and then \`append\`, or \`replace\` alone.`, [
        mayLink(relation) &&
          field("append", items, "Items to link. One that is linked already stays where it is."),
        mayUnlink(relation) &&
          field("remove", `[${entityTypes(relation.target.name).key}!]`, `Items to unlink. ${removal}`),
        mayReplace(relation) &&
          field("replace", items, `The whole new list; any other item is removed. ${removal}`),
      ]),
  ];
}

function defineItemInput(relation: Relation): Maybe<TypeDefinition> {
  const { target } = relation;
  const { key, create, update } = entityTypes(target.name);
  const { item, linkInput } = relationTypes(relation.stem);
  const connects = keyColumns(target).length > 0 && (relation.kind !== "children" || may("update", target));
  return (
    mayLink(relation) &&
    (connects || may("insert", target)) &&
    inputType(
      item,
      `One ${target.name} for \`${relation.label}\`. Give exactly one way to find or create it.`,
      [
        connects && field("connect", key, `An existing ${target.name}.`),
        field("create", create, `A new ${target.name}.`),
        connects &&
          field(
            "connectOrCreate",
            create,
            `The ${target.name} that has a key among these values, or else a new one.`,
          ),
        field("update", update, `Changes to make to the ${target.name} once it is linked.`),
        field("link", linkInput, "The link's own values."),
      ],
    )
  );
}
