import type { EntityMetadata } from "typeorm";
import type { Cell, Row } from "../../loading/row";
import { blankObject, propertyOf, writeProperty } from "../../loading/row-object";
import type { Column } from "../../model/model";
import type { RelationMetadata } from "../../model/typeorm/metadata";

// Listeners and validators expect an object as TypeORM builds it, with embedded objects of their own classes, and
// they change it as they like. So they get one of their own, and not the one that hooks and resolvers share.

type Properties = Record<string, unknown>;

export function metadataOf({ entity, subtype }: Row): EntityMetadata {
  const { metadata } = entity.behaviour!;
  const own =
    subtype?.target && metadata.childEntityMetadatas.find(({ target }) => target === subtype.target);
  return own ?? metadata;
}

/** An object of the row's class that shows `values`. */
export function classObject(row: Row, values: readonly Cell[]): object {
  const object = Object.assign(blankObject(row), unmappedProperties(row));
  addEmbedded(object, metadataOf(row).embeddeds);
  showColumns(object, columnsOfSubtype(row), values);
  return object;
}

export function showColumns(object: object, columns: readonly Column[], values: readonly Cell[]): void {
  for (const column of columns) writeProperty(object, column, propertyOf(column, values[column.index]));
}

export function columnsOfSubtype({ entity, subtype }: Row): Column[] {
  return entity.columns.filter(({ subtypes }) => !subtype || subtypes?.includes(subtype) !== false);
}

/** Such as a password in clear, which a resolver sets for a listener to hash. */
function unmappedProperties(row: Row): Properties {
  const { columns, relations, embeddeds } = metadataOf(row);
  const mapped = [...columns, ...relations].filter(({ embeddedMetadata }) => !embeddedMetadata);
  const names = [...mapped, ...embeddeds].map(({ propertyName }) => propertyName);
  return Object.fromEntries(Object.entries(row.object ?? {}).filter(([name]) => !names.includes(name)));
}

function addEmbedded(holder: object, embeddeds: EntityMetadata["embeddeds"]): void {
  for (const embedded of embeddeds) {
    const object = ((holder as Properties)[embedded.propertyName] ??= embedded.create()) as object;
    addEmbedded(object, embedded.embeddeds);
  }
}

/** TypeORM's own setter would merge the value into the object that is there already. */
export function setRelation(object: object, relation: RelationMetadata, value: unknown): void {
  const { embeddedMetadata, isLazy, propertyName } = relation;
  const path = embeddedMetadata?.parentPropertyNames ?? [];
  const holder = path.reduce((outer, step) => outer[step] as Properties, object as Properties);
  holder[isLazy ? `__${propertyName}__` : propertyName] = value;
}
