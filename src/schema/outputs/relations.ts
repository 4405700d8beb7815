import type { PageArguments } from "../../loading/reader";
import { columnsShownByLink } from "../../model/field-access";
import { relationTypes } from "../../model/generated-names";
import { isToOne } from "../../model/lookups";
import type { CollectionRelation, Entity, Relation, View } from "../../model/model";
import { linkColumns, visibleRelations } from "../capabilities";
import { type FieldDefinition, objectType, type TypeDefinition } from "../definitions";
import { columnField } from "./columns";
import { connectionArguments, defineConnectionTypes, LazyConnection } from "./connections";

export function relationField(relation: Relation): FieldDefinition {
  if (isToOne(relation)) return toOneField(relation);
  return collectionField(relation);
}

export function isCollection(relation: Relation): relation is CollectionRelation {
  return !isToOne(relation);
}

function toOneField(relation: Relation): FieldDefinition {
  const { owner, target } = relation;
  const direction = {
    parent: `that this ${owner.name} refers to`,
    children: `that refers to this ${owner.name}`,
    junction: `linked to this ${owner.name}`,
  }[relation.kind];
  return {
    name: relation.name,
    type: isAlwaysThere(relation) ? `${target.name}!` : target.name,
    description: relation.description ?? `The ${target.name} ${direction}.`,
    resolve: (object: object, _args, execution, info) => {
      const row = execution.rowOf(owner, object);
      return execution.readerOf(row).related(row, relation, execution.selected.ofRow(target, info));
    },
  };
}

/** Neither the data, a rule nor a deletion can leave this to-one empty. */
export function isAlwaysThere({ kind, foreignKey, target }: Relation): boolean {
  const required = foreignKey.enforced && foreignKey.columns.every((column) => !column.nullable);
  return (
    kind === "parent" &&
    required &&
    !target.softDelete &&
    !target.access?.read &&
    columnsShownByLink(foreignKey).length === 0
  );
}

export function viewField(view: View): FieldDefinition {
  return view.single ? firstItemField(view) : collectionField(view.relation, view);
}

const FIRST_ITEM: PageArguments = { first: 1 };

function firstItemField(view: View): FieldDefinition {
  const { name, relation } = view;
  return {
    name,
    type: relation.target.name,
    description: view.description ?? `One item of \`${relation.name}\`, chosen by a fixed filter and order.`,
    resolve: async (object: object, _args, execution, info) => {
      const owner = execution.rowOf(relation.owner, object);
      const { edges } = await execution
        .readerOf(owner)
        .page({ owner, relation, view }, FIRST_ITEM, execution.selected.ofRow(relation.target, info));
      return execution.abandoned ?? execution.sourceOf(edges.at(0)?.node ?? null);
    },
  };
}

function collectionField(relation: CollectionRelation, view?: View): FieldDefinition {
  const { name, stem, description } = view ?? relation;
  return {
    name,
    type: `${relationTypes(stem).connection}!`,
    description: description ?? (view ? describeView(view) : describeCollection(relation)),
    args: connectionArguments(relation.target),
    resolve: (object: object, args: PageArguments, execution, info) => {
      const owner = execution.rowOf(relation.owner, object);
      const source = { owner, relation, view };
      return new LazyConnection(
        execution.readerOf(owner),
        source,
        execution.sharedArguments(args, info),
        execution.selected.ofPage(source, info),
      );
    },
  };
}

function describeCollection({ owner, target, position, keyBy }: CollectionRelation): string {
  const keyed = keyBy ? `, one for each \`${keyBy.name}\`` : "";
  const order = position ? "in the order in which they were arranged" : "in key order";
  return `The ${target.name} rows linked to this ${owner.name}${keyed}, by default ${order}.`;
}

function describeView({ relation, orderBy }: View): string {
  const order = orderBy.length > 0 ? ", in an order of its own" : "";
  return `A read-only part of \`${relation.name}\`, chosen by a fixed filter${order}.`;
}

/** The connection, edge and link types of an entity's collections and views. */
export function defineCollectionTypes(entity: Entity): TypeDefinition[] {
  return [
    ...visibleRelations(entity)
      .filter(isCollection)
      .flatMap((relation) => definePageTypes(relation, relation)),
    ...entity.views.filter(({ single }) => !single).flatMap((view) => definePageTypes(view.relation, view)),
  ];
}

function definePageTypes(
  relation: CollectionRelation,
  { name, stem }: CollectionRelation | View,
): TypeDefinition[] {
  const names = relationTypes(stem);
  const subject = `\`${relation.owner.name}.${name}\``;
  return [
    ...defineConnectionTypes(names, relation.target, subject),
    objectType(
      names.link,
      `The values that a link of ${subject} has of its own.`,
      linkColumns(relation).map(columnField),
    ),
  ];
}
