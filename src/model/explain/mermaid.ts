import type { Column } from "../column";
import { sortedBy } from "../lists";
import type { Entity, ForeignKey, Model, Relation } from "../model";
import { typeLabel } from "./type-label";

/** The entities that clients see, as a Mermaid diagram. Only GraphQL names go in, so nothing needs escaping. */
export function mermaid(model: Model): string {
  const entities = sortedBy(model.entities, ({ name }) => [name]);
  const shown = entities.filter(({ hidden }) => !hidden);
  const foreignKeys = shown.flatMap((entity) => entity.foreignKeys).filter(({ parent }) => !parent.hidden);
  const manyToMany = entities
    .flatMap(({ hidden, junction }) => (hidden && junction ? [junction.relation] : []))
    .filter(({ owner, target }) => !owner.hidden && !target.hidden);
  const lines = [
    ...shown.flatMap(box),
    ...foreignKeys.map(oneToMany),
    ...manyToMany.map((relation) => edge(relation, "}o..o{")),
  ];
  return ["erDiagram", ...lines.map((line) => `  ${line}`)].join("\n");
}

function box(entity: Entity): string[] {
  const attributes = entity.columns.filter(({ hidden }) => !hidden).map(attribute);
  return [`"${entity.name}" {`, ...attributes.map((line) => `  ${line}`), "}"];
}

function attribute(column: Column): string {
  const { primaryKey, foreignKeys, uniqueKeys } = column.entity;
  const marks = [
    primaryKey.includes(column) && "PK",
    foreignKeys.some(({ columns }) => columns.includes(column)) && "FK",
    uniqueKeys.slice(1).some(({ columns }) => columns.length === 1 && columns[0] === column) && "UK",
  ];
  // Mermaid writes a list as `String[]`, and takes these three words for marks wherever they stand.
  const type = typeLabel(column).replaceAll("[", "").replaceAll("]", "[]");
  const name = /^(pk|fk|uk)$/i.test(column.name) ? `${column.name}_` : column.name;
  return `${type} ${name} ${marks.filter(Boolean).join(", ")}`.trimEnd();
}

/** A solid line where the children go with their parent. */
function oneToMany({ columns, onDelete, toChildren }: ForeignKey): string {
  const parent = columns.some(({ nullable }) => nullable) ? "|o" : "||";
  const line = onDelete === "delete" ? "--" : "..";
  const children = toChildren.single ? "o|" : "o{";
  return edge(toChildren, parent + line + children);
}

function edge(relation: Relation, line: string): string {
  const names = [relation, relation.inverse].filter(({ hidden }) => !hidden).map(({ name }) => name);
  return `"${relation.owner.name}" ${line} "${relation.target.name}" : "${names.join(" / ")}"`;
}
