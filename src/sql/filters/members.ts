import { columnsShownByRelation } from "../../model/field-access";
import type { CollectionRelation } from "../../model/model";
import { allOf, alwaysHasParent, exists } from "../conditions";
import { equalColumns, type Parameters, tableOf } from "../text";
import { readableCondition, visibleCondition } from "./filter";
import { stillLinked } from "./links";
import type { Visibility } from "./visibility";

/** The carrier is a link of the collection that exists for the caller. It needs no join to the items. */
export function memberCondition(
  relation: CollectionRelation,
  carrier: string,
  parameters: Parameters,
  visibility: Visibility,
): string {
  const context = { parameters, visibility };
  const own = allOf([
    stillLinked(relation, carrier, parameters, visibility),
    readableCondition(columnsShownByRelation(relation), carrier, context),
    visibleCondition(relation.foreignKey.child, carrier, context),
  ]);
  if (relation.kind === "children") return own;

  const { target, farKey } = relation;
  const item = parameters.alias();
  const visible = visibleCondition(target, item, context);
  if (visible === "TRUE" && alwaysHasParent(farKey)) return own;
  const linked = equalColumns(item, farKey.referenced, carrier, farKey.columns);
  return allOf([own, exists(`${tableOf(target)} ${item}`, [linked, visible])]);
}
