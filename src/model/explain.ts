import type { Column, ColumnType } from "./column";
import { sortedBy } from "./lists";
import { isToOne } from "./lookups";
import type { Entity, ForeignKey, Model, Note, Relation } from "./model";

const HEADINGS: Record<Note["kind"], string> = { skipped: "Skipped", renamed: "Renamed", limited: "Limited" };

/** The model in words: what is served, what each edit will do, and what was left out. */
export function explain(model: Model): string {
  const entities = sortedBy(
    model.entities.filter((entity) => !isBareJunction(entity)),
    ({ name }) => [name],
  );
  const unindexed = sortedBy(model.entities, ({ name }) => [name]).flatMap(({ foreignKeys }) =>
    foreignKeys.filter(({ indexed }) => !indexed),
  );
  return (
    [
      ...entities.map(explainEntity),
      section(
        "Foreign keys that lack an index",
        unindexed.map(
          ({ child, columns, parent }) =>
            `${tableOf(child)} (${columns.map(({ sqlName }) => sqlName).join(", ")}), to ${parent.name}`,
        ),
      ),
      ...Object.entries(HEADINGS).map(([kind, heading]) =>
        section(
          heading,
          model.notes
            .filter((note) => note.kind === kind)
            .map(({ subject, reason }) => `${subject}: ${reason}`),
        ),
      ),
    ]
      .filter((lines) => lines.length > 0)
      .map((lines) => lines.map(printable).join("\n"))
      .join("\n\n") || "There is nothing to serve."
  );
}

/** It shows as the relation that it carries. */
export function isBareJunction({ hidden, junction }: Entity): boolean {
  return hidden && junction?.linkColumns.length === 0;
}

export function typeLabel({ type, property }: Column): string {
  if (property?.scalar) return property.list ? `[${property.scalar}]` : property.scalar;
  return labelOf(type);
}

function labelOf(type: ColumnType): string {
  if (type.kind === "List") return `[${labelOf(type.element)}]`;
  if (type.kind === "Enum") return type.enum.name;
  return type.kind === "Text" ? "String" : type.kind;
}

function explainEntity(entity: Entity): string[] {
  const storage = { table: "table", view: "view", materializedView: "materialized view" }[entity.storage];
  const relations = entity.relations.filter(
    (relation) => !(relation.kind === "children" && isBareJunction(relation.target) && carries(relation)),
  );
  return section(`${entity.name} (${storage} ${tableOf(entity)})`, [
    ...line(
      "keys",
      entity.uniqueKeys.map(({ columns }) => `(${namesOf(columns)})`),
    ),
    ...line("subtypes", entity.inheritance?.subtypes.map(({ name }) => name) ?? []),
    ...line("rules", entityRules(entity)),
    ...entity.columns.map(
      (column) =>
        `${column.name}: ${typeLabel(column)}${column.nullable ? "" : "!"}${remarks(columnRules(column))}`,
    ),
    ...relations.flatMap(explainRelation),
    ...entity.proxies.map(
      ({ name, kind, relation, column }) => `${name}: ${kind} proxy of ${relation.name}.${column.name}`,
    ),
    ...entity.views.map(({ name, relation }) => `${name}: filtered view of ${relation.name}`),
  ]);
}

function carries({ target, foreignKey }: Relation): boolean {
  return (
    foreignKey === target.junction?.relation.foreignKey || foreignKey === target.junction?.relation.farKey
  );
}

function entityRules(entity: Entity): Phrase[] {
  return [
    entity.hidden && "hidden",
    entity.readOnly && "read-only",
    entity.softDelete && `soft delete in ${entity.softDelete.name}`,
    entity.orphanWhen === "all" && "an orphan only without any owner",
    !entity.history && "no history",
    entity.access && `access (${Object.keys(entity.access).join(", ")})`,
    ...Object.keys(entity.hooks),
  ];
}

function columnRules(column: Column): Phrase[] {
  const total = column.entity.totals.find((each) => each.column === column);
  return [
    column.hidden && "hidden",
    total &&
      (total.sum ? `sum of ${total.relation.name}.${total.sum.name}` : `count of ${total.relation.name}`),
    column.generated && "generated",
    column.managed && !total && "kept by the server",
    column.readOnly && !column.managed && !column.generated && !column.entity.readOnly && "read-only",
    column.subtypes && `only in ${namesOf(column.subtypes)}`,
    column.type.kind === "Text" && `the text of ${column.type.sql}`,
  ];
}

function explainRelation(relation: Relation): string[] {
  const { foreignKey, target } = relation;
  const route =
    relation.kind === "junction"
      ? `through ${tableOf(foreignKey.child)}`
      : `by ${foreignKey.child.name}.${namesOf(foreignKey.columns)}`;
  return section(
    `${relation.name}: ${isToOne(relation) ? "one" : "many"} ${target.name}, ${route}${remarks(relationRules(relation))}`,
    [
      `removing: ${onRemove(relation)}`,
      ...(relation.kind === "parent" ? [] : [`deleting the ${relation.owner.name}: ${onDelete(relation)}`]),
    ],
  );
}

function relationRules(relation: Relation): Phrase[] {
  const collection = relation.kind === "parent" ? undefined : relation;
  return [
    relation.hidden && "hidden",
    relation.readOnly && "read-only",
    collection?.position && `ordered by ${collection.position.column.name} from ${collection.position.from}`,
    collection?.keyBy && `keyed by ${collection.keyBy.name}`,
    !relation.foreignKey.enforced && "not enforced by the database",
    relation.access && "access",
    ...Object.keys(relation.hooks),
  ];
}

function onRemove(relation: Relation): string {
  const { foreignKey, target, inverse } = relation;
  if (!foreignKey.child.privileges.update && !foreignKey.child.privileges.delete) return "not possible";
  const shared = (
    relation.kind === "children" ? [inverse] : relation.kind === "parent" ? [relation] : [relation, inverse]
  )
    .filter(({ deletesOrphans }) => deletesOrphans)
    .map((end) => `; the ${end.target.name} is ${deleted(end.target)} if nothing else refers to it`);
  const own =
    relation.kind === "junction"
      ? `the link is deleted, and the ${target.name} stays`
      : childOnRemove(foreignKey);
  return (
    (relation.kind === "junction" && relation.deletesOrphans ? "the link is deleted" : own) + shared.join("")
  );
}

function childOnRemove(foreignKey: ForeignKey): string {
  const { child, parent, clearable, toChildren } = foreignKey;
  if (carries(toChildren)) return `the ${child.name} is ${deleted(child)}, since it is the link`;
  if (toChildren.deletesOrphans) {
    return `the ${child.name} is ${deleted(child)}, unless ${child.orphanWhen === "all" ? "it has another owner" : "the operation links it again"}`;
  }
  if (clearable.length > 0) return `the ${child.name} is detached, and stays`;
  return `refused (REQUIRED_RELATION), unless the operation gives the ${child.name} another ${parent.name}`;
}

function onDelete({ kind, foreignKey }: Relation): string {
  const rows = kind === "junction" ? "links" : `${foreignKey.child.name} rows`;
  return {
    delete: `its ${rows} are ${deleted(foreignKey.child)}`,
    detach: `its ${rows} are detached`,
    setDefault: `its ${rows} are set to their default`,
    restrict: `refused (STILL_REFERENCED) while it has ${rows}`,
    database: `its ${rows} are left to the database's constraint, with no hooks or history`,
  }[foreignKey.onDelete];
}

function deleted({ softDelete }: Entity): string {
  return softDelete ? "soft-deleted" : "deleted";
}

/** Left out of a list unless it is a string. */
type Phrase = string | false | undefined;

function line(label: string, phrases: readonly Phrase[]): string[] {
  const text = phrases.filter(Boolean).join(", ");
  return text ? [`${label}: ${text}`] : [];
}

function remarks(phrases: readonly Phrase[]): string {
  const text = phrases.filter(Boolean).join(", ");
  return text && ` (${text})`;
}

function section(heading: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : [heading, ...lines.map((each) => `  ${each}`)];
}

function namesOf(parts: readonly { readonly name: string }[]): string {
  return parts.map(({ name }) => name).join(", ");
}

function tableOf({ schema, table }: Entity): string {
  return `${schema}.${table}`;
}

/** A quoted name may hold line breaks and a terminal's escape codes. */
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`);
}
