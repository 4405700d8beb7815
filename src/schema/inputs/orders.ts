import { entityTypes, type ExtraNames } from "../../model/generated-names";
import type { Column, Entity } from "../../model/model";
import { type Hop, isSingle } from "../../sql/order/terms";
import { visibleColumns, visibleRelations } from "../capabilities";
import {
  type EnumDefinition,
  field,
  inputType,
  type Maybe,
  type TypeDefinition,
  type ValueDefinition,
} from "../definitions";

export const ORDER_DIRECTION: EnumDefinition = {
  kind: "enum",
  name: "OrderDirection",
  description: "Which way to sort.",
  values: [
    { name: "ASC", value: "ASC", description: "Smallest first, nulls last." },
    { name: "DESC", value: "DESC", description: "Largest first, nulls first." },
  ],
};

export function defineOrder(entity: Entity): TypeDefinition {
  const { extras } = entity;
  return inputType(
    entityTypes(entity.name).order,
    `One field to sort ${entity.name} rows by. For several, give a list.`,
    [
      ...visibleColumns(entity).map((column) => valueOrder(column.name, column)),
      ...(extras ? relatedOrders(entity, extras) : []),
    ],
  );
}

export function defineCountOrder({ countOrder }: ExtraNames): TypeDefinition {
  return inputType(countOrder, "Sorts by the size of a collection or a group.", [
    field("count", ORDER_DIRECTION.name, "Sort by the number of rows."),
  ]);
}

function relatedOrders(entity: Entity, { countOrder }: ExtraNames): Maybe<ValueDefinition>[] {
  const hops: Hop[] = [
    ...visibleRelations(entity).map((relation) => ({ relation })),
    ...entity.views.map((view) => ({ relation: view.relation, view })),
  ];
  return [
    ...hops.map((hop) => {
      const { name } = hop.view ?? hop.relation;
      return isSingle(hop)
        ? field(name, entityTypes(hop.relation.target.name).order, "Sort by its field.")
        : field(name, countOrder, "Sort by its size.");
    }),
    ...entity.proxies.map(({ kind, name, column }) => kind === "field" && valueOrder(name, column)),
  ];
}

function valueOrder(name: string, { type }: Column): Maybe<ValueDefinition> {
  return type.sortable && field(name, ORDER_DIRECTION.name, `Sort by \`${name}\`.`);
}
