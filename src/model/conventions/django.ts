import type { EntityRules, ForeignKeyRule } from "../../api/rules";
import { sortedBy } from "../lists";
import type { Entity, ForeignKey } from "../model";
import { toOneName } from "../naming/relation-names";
import { camelCase, pluralOf, wordsOf } from "../naming/words";
import type { Convention } from "./convention";
import { referenceTo } from "./habits";

/** A name of this length may have been cut, and end in a hash. */
const LONGEST_NAME = 63;

export const django: Convention = {
  framework: "Django",
  migrationTables: ["django_migrations"],
  made: ({ name }) => name === "django_migrations" || name === "django_content_type",
  foreignKeys: (entity) => ({ foreignKeys: namedKeys(entity) }),
  junction: (entity) => (ownerKeyOf(entity) ? { junction: entity.foreignKeys.map(toOneName) } : {}),
  behaviour: throughTableRules,
};

/** Django always makes the constraints, so these rules only name their ends. */
function namedKeys(entity: Entity): Record<string, ForeignKeyRule> {
  const ownerKey = ownerKeyOf(entity);
  const entries = entity.foreignKeys.flatMap((key): [string, ForeignKeyRule][] => {
    const { columns, parent, referenced, toParent, toChildren } = key;
    if (toParent.property || toChildren.property || columns.length > 1) return [];
    const rule = {
      ...referenceTo(parent, columns[0]),
      ...(referenced[0] !== parent.primaryKey[0] && { referencedFields: [referenced[0].originalName] }),
    };
    if (key === ownerKey && entity.table.length < LONGEST_NAME) {
      return [[toOneName(key), { ...rule, across: fieldOf(key) }]];
    }
    if (ownerKey || !isNamedAfterModel(key)) return [];
    const items = wordsOf(entity.originalName);
    return [[toOneName(key), { ...rule, inverse: camelCase(toChildren.single ? items : pluralOf(items)) }]];
  });
  return Object.fromEntries(entries);
}

/** A table is its app's label and its model's name run together: `order_line_id` leads to `shop_orderline`. */
function isNamedAfterModel({ columns, parent }: ForeignKey): boolean {
  const model = wordsOf(columns[0].sqlName.replace(/(_ptr)?_id$/, "")).join("");
  const words = wordsOf(parent.table);
  return words.some((_, n) => n > 0 && words.slice(n).join("") === model);
}

/** A `ManyToManyField` gets a table of an id and two references, named after its owner's table and itself. */
function ownerKeyOf({ table, columns, primaryKey, foreignKeys }: Entity): ForeignKey | undefined {
  const linking = new Set(foreignKeys.flatMap((key) => key.columns));
  const isThrough =
    columns.length === 3 &&
    [foreignKeys.length, linking.size, new Set(foreignKeys.map(toOneName)).size].every(
      (count) => count === 2,
    ) &&
    primaryKey.at(0)?.sqlName === "id" &&
    !linking.has(primaryKey[0]);
  const owners = isThrough ? foreignKeys.filter(({ parent }) => table.startsWith(`${parent.table}_`)) : [];
  // In a relation of a model to itself, the owner's column starts with `from_`.
  return sortedBy(owners, (key) => [
    -key.parent.table.length,
    !key.columns[0].sqlName.startsWith("from_"),
  ]).at(0);
}

function fieldOf({ child, parent }: ForeignKey): string {
  return camelCase(wordsOf(child.table.slice(parent.table.length)));
}

/** Django deletes the links of a deleted row itself, so the constraints do not say so. */
function throughTableRules(entity: Entity): EntityRules {
  if (!entity.junction || entity.target || !ownerKeyOf(entity)) return {};
  const keys = entity.privileges.delete ? entity.foreignKeys : [];
  return {
    hidden: true,
    fields: { [entity.primaryKey[0].originalName]: { hidden: true } },
    relations: Object.fromEntries(keys.map(({ toParent }) => [toParent.property, { onDelete: "delete" }])),
  };
}
