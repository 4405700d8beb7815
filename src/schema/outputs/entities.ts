import type { Entity, Subtype } from "../../model/model";
import { hasHistory, visibleColumns, visibleRelations } from "../capabilities";
import type { CompositeDefinition, Extensible, FieldDefinition } from "../definitions";
import { columnField } from "./columns";
import { rowHistoryFields } from "./history";
import { proxyField } from "./proxies";
import { relationField, viewField } from "./relations";

/** An entity's object type; with inheritance, its interface and an object type for each subtype. */
export function defineEntityTypes(entity: Entity, history: boolean): CompositeDefinition[] {
  const properties = propertiesOf(entity);
  const own: CompositeDefinition = {
    kind: "object",
    name: entity.name,
    description:
      entity.description ??
      `A row of the ${entity.storage === "table" ? "table" : "view"} \`${entity.table}\`.`,
    fields: fieldsOf(entity, undefined, history),
    extensible: { target: entity.target, properties },
  };
  if (!entity.inheritance) return [own];
  return [
    {
      ...own,
      kind: "interface",
      resolveType: (object, execution) => execution.rowOf(entity, object).subtype?.name,
    },
    ...entity.inheritance.subtypes.map((subtype): CompositeDefinition => ({
      kind: "object",
      name: subtype.name,
      description: subtype.description ?? `One kind of ${entity.name}.`,
      fields: fieldsOf(entity, subtype, history),
      interfaces: [entity.name],
      // A class stands for one type, so a concrete root class is left to the interface.
      extensible: { target: subtype.target === entity.target ? undefined : subtype.target, properties },
    })),
  ];
}

function fieldsOf(entity: Entity, subtype: Subtype | undefined, history: boolean): FieldDefinition[] {
  const applies = ({ subtypes }: { subtypes?: readonly Subtype[] }): boolean =>
    !subtypes || (subtype !== undefined && subtypes.includes(subtype));
  return [
    ...visibleColumns(entity).filter(applies).map(columnField),
    ...visibleRelations(entity).filter(applies).map(relationField),
    ...entity.views.filter(({ relation }) => applies(relation)).map(viewField),
    ...entity.proxies.filter(({ relation }) => applies(relation)).map(proxyField),
    ...(hasHistory(entity, history) ? rowHistoryFields(entity) : []),
  ];
}

function propertiesOf(entity: Entity): Extensible["properties"] {
  const visible = visibleRelations(entity);
  const properties = new Map<string, string | undefined>();
  for (const { name } of [...entity.views, ...entity.proxies]) properties.set(name, name);
  for (const relation of entity.relations) {
    properties.set(relation.property, visible.includes(relation) ? relation.name : undefined);
  }
  for (const { property, name, hidden } of entity.columns) {
    properties.set(property?.path.join(".") ?? name, hidden ? undefined : name);
  }
  return properties;
}
