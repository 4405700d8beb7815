import { sortedBy } from "../lists";
import { isToOne } from "../lookups";
import type { Column, Entity, Model, Proxy, Relation, View } from "../model";
import type { Note } from "../note";
import { carriesLink, effectOfDeleting, effectOfRemoving } from "./effects";
import { literal } from "./literal";
import { typeLabel } from "./type-label";

const HEADINGS: Record<Note["kind"], string> = {
  skipped: "Skipped",
  renamed: "Renamed",
  limited: "Limited",
  warning: "Warnings",
};

/** The model in words: what is served, what each edit will do, and what was left out. */
export function explain(model: Model): string {
  const entities = sortedBy(model.entities, ({ name }) => [name]);
  const sections = [
    ...entities.filter((entity) => !isBareJunction(entity)).map(explainEntity),
    conventionRules(model),
    section("Foreign keys that lack an index", entities.flatMap(unindexedKeys)),
    ...Object.entries(HEADINGS).map(([kind, heading]) => section(heading, notesOfKind(model, kind))),
  ].filter((lines) => lines.length > 0);
  if (sections.length === 0) return "There is nothing to serve.";
  return sections.map((lines) => lines.map(printable).join("\n")).join("\n\n");
}

/** It shows as the relation that it carries. */
function isBareJunction({ hidden, junction }: Entity): boolean {
  return hidden && junction?.linkColumns.every((column) => column.hidden) === true;
}

function explainEntity(entity: Entity): string[] {
  const storage = entity.storage === "materializedView" ? "materialized view" : entity.storage;
  const keys = entity.uniqueKeys.map(({ columns }) => `(${namesOf(columns)})`);
  const relations = entity.relations.filter(
    ({ kind, target, foreignKey }) =>
      !(kind === "children" && isBareJunction(target) && carriesLink(foreignKey)),
  );
  return section(`${entity.name} (${storage} ${tableName(entity)})`, [
    ...line("keys", keys),
    ...line("subtypes", entity.inheritance?.subtypes.map(({ name }) => name) ?? []),
    ...line("rules", entityRules(entity)),
    ...entity.columns.map(explainColumn),
    ...relations.flatMap(explainRelation),
    ...entity.proxies.map(explainProxy),
    ...entity.views.map(explainView),
  ]);
}

function explainProxy(proxy: Proxy): string {
  const { name, kind, relation, column } = proxy;
  const writable = kind === "field" && proxy.writable ? "writable " : "";
  const ofLink = kind === "map" && relation.kind === "junction";
  const values = ofLink ? `${proxy.key.name} to the link's ${column.name}` : column.name;
  return `${name}: ${writable}${kind} proxy of ${relation.name}.${values}`;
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

function explainView({ name, relation, single, orderBy }: View): string {
  const kind = single ? "the first" : `${orderBy.length > 0 ? "ordered" : "filtered"} view`;
  return `${name}: ${kind} of ${relation.name}`;
}

function explainColumn(column: Column): string {
  return `${column.name}: ${typeLabel(column)}${column.nullable ? "" : "!"}${remarks(columnRules(column))}`;
}

function columnRules(column: Column): Phrase[] {
  const total = column.entity.totals.find((each) => each.column === column);
  return [
    column.hidden && (column.writeOnly ? "write-only" : "hidden"),
    !column.history && "no history",
    column.access && `access (${Object.keys(column.access).join(", ")})`,
    column.default && "default",
    column.onUpdate && "set on update",
    column.type.kind === "DateTime" && column.type.name === "timestamp" && "in UTC",
    total &&
      (total.sum ? `sum of ${total.relation.name}.${total.sum.name}` : `count of ${total.relation.name}`),
    column.generated && "generated",
    column.search && column.search.origin !== "default" && `searched in ${column.search.language}`,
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
      ? `through ${tableName(foreignKey.child)}`
      : `by ${foreignKey.child.name}.${namesOf(foreignKey.columns)}`;
  const conditions = foreignKey.when.map(({ column, value }) => ` when ${column.name} is ${literal(value)}`);
  const items = `${isToOne(relation) ? "one" : "many"} ${target.name}`;
  const effects = [`removing: ${effectOfRemoving(relation)}`];
  if (relation.kind !== "parent") {
    effects.push(`deleting the ${relation.owner.name}: ${effectOfDeleting(relation)}`);
  }
  return section(
    `${relation.name}: ${items}, ${route}${conditions.join(" and")}${remarks(relationRules(relation))}`,
    effects,
  );
}

function relationRules(relation: Relation): Phrase[] {
  const collection = relation.kind === "parent" ? undefined : relation;
  return [
    relation.hidden && "hidden",
    relation.readOnly && "read-only",
    collection?.position && `ordered by ${collection.position.column.name} from ${collection.position.from}`,
    collection?.keyBy && `keyed by ${collection.keyBy.name}`,
    !relation.foreignKey.enforced &&
      (relation.foreignKey.byRule ? "enforced by the server" : "not enforced by the database"),
    relation.access && "access",
    ...Object.keys(relation.hooks),
  ];
}

/** One line for each, with its path under `rules`, which is where the user can override it. */
function conventionRules({ convention }: Model): string[] {
  if (!convention) return [];
  const lines = Object.entries(convention.rules).flatMap(([entity, rules]) =>
    Object.entries(rules).flatMap(([option, value]: [string, unknown]) => {
      if (value === undefined) return [];
      const byName = typeof value === "object" && !Array.isArray(value);
      if (!byName) return [`${entity}.${option}: ${literal(value)}`];
      return Object.entries(value ?? {}).map(
        ([name, rule]) => `${entity}.${option}.${name}: ${literal(rule)}`,
      );
    }),
  );
  return section(`Rules of the ${convention.name} convention, which your own override`, lines);
}

function unindexedKeys(entity: Entity): string[] {
  return entity.foreignKeys
    .filter(({ indexed }) => !indexed && entity.storage !== "view")
    .map(({ linkingColumns, parent }) => {
      const sqlNames = linkingColumns.map(({ sqlName }) => sqlName).join(", ");
      return `${tableName(entity)} (${sqlNames}), to ${parent.name}`;
    });
}

function notesOfKind({ notes }: Model, kind: string): string[] {
  return notes.filter((note) => note.kind === kind).map(({ subject, reason }) => `${subject}: ${reason}`);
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

function tableName({ schema, table }: Entity): string {
  return `${schema}.${table}`;
}

/** A quoted name may hold line breaks and a terminal's escape codes. */
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`);
}
