import type { RelationRules } from "../../api/rules";
import { ConfigurationError } from "../../errors/errors";
import { amend, type Draft } from "../build/draft";
import { hasNoNulls, identifyBy } from "../build/entities";
import { mayDeleteRows } from "../build/writability";
import { isToOne } from "../lookups";
import type { CollectionRelation, Column, Entity, ForeignKey, Relation } from "../model";
import { pickHooks } from "./entity-rules";
import { manage } from "./managed-columns";
import { asCollection, columnFor, itemColumnFor, pathOf } from "./references";

export function applyRelationRules(draft: Draft, entity: Entity): void {
  for (const relation of entity.relations) {
    const rules = draft.relationRules.get(relation);
    if (!rules) continue;
    amend(relation, {
      hidden: rules.hidden ?? relation.hidden,
      readOnly: rules.readOnly ?? false,
      access: rules.access,
      hooks: pickHooks(rules, ["beforeAppend", "beforeRemove", "afterChange"]),
    });
    if (rules.single) applySingle(relation);
    if (rules.orphans) applyOrphans(relation);
    applyPosition(draft, relation, rules);
  }
}

/** The junction's row is a one-to-one child of the owner, so a second link already takes the place of the first. */
function applySingle(relation: Relation): void {
  if (isToOne(relation)) return;
  const { child, columns, toChildren } = relation.foreignKey;
  if (!toChildren.single) {
    const fields = columns.map(({ originalName }) => originalName).join(", ");
    throw new ConfigurationError(
      `${pathOf(relation)} cannot be single, because many rows of ${child.originalName} can have the same ${fields}. Make that foreign key a one-to-one, with a unique constraint.`,
    );
  }
  amend(relation, { single: true });
}

function applyOrphans(relation: Relation): void {
  const { target } = relation;
  if (!mayDeleteRows(target)) {
    const cause = target.primaryKey.length === 0 ? "it has no key" : "the database role lacks the privilege";
    throw new ConfigurationError(
      `${pathOf(relation)} is to delete its orphans, but the server cannot delete rows of ${target.originalName}: ${cause}.`,
    );
  }
  amend(relation, { deletesOrphans: true });
}

function applyPosition(draft: Draft, relation: Relation, { position, positionFrom }: RelationRules): void {
  if (position === undefined) {
    if (positionFrom === undefined) return;
    throw new ConfigurationError(
      `${pathOf(relation)} has positionFrom but no position. Name the field that holds it.`,
    );
  }
  const rule = `The position rule of ${pathOf(relation)}`;
  const collection = asCollection(rule, relation);
  const carrier = collection.foreignKey.child;
  const column = columnFor(draft, rule, position, carrier);

  // Renumbering must not change which row is which.
  const steadyKey = carrier.uniqueKeys.find(
    (key) => hasNoNulls(key) && !key.columns.some((part) => part === column || part.managed === "position"),
  );
  if (steadyKey) identifyBy(carrier, steadyKey);

  if (!isFreeBeside(collection, column)) {
    manage(rule, column, { role: "position", kinds: ["Int", "BigInt"], needs: "an integer" });
  }
  amend(collection, { position: { column, from: positionFrom ?? 0 } });
  const { junction } = carrier;
  if (junction) amend(junction, { linkColumns: junction.linkColumns.filter((other) => other !== column) });
}

/** A row has one polymorphic owner at a time, so the lists of all its kinds of owner can share a position. */
function isFreeBeside({ foreignKey }: CollectionRelation, column: Column): boolean {
  const excludes = ({ when }: ForeignKey): boolean =>
    when.some((theirs) =>
      foreignKey.when.some((ours) => ours.column === theirs.column && ours.value !== theirs.value),
    );
  const users = foreignKey.child.foreignKeys.filter(
    ({ toChildren }) => toChildren.position?.column === column,
  );
  return users.length > 0 && users.every(excludes);
}

/** After every position and total of the model, since none of those may be a key. */
export function applyKeyRules(draft: Draft, entity: Entity): void {
  for (const relation of entity.relations) {
    const field = draft.relationRules.get(relation)?.keyBy;
    if (field !== undefined) applyKeyBy(draft, relation, field);
  }
}

function applyKeyBy(draft: Draft, relation: Relation, field: string): void {
  const rule = `The keyBy rule of ${pathOf(relation)}`;
  const collection = asCollection(rule, relation);
  const column = itemColumnFor(draft, rule, field, collection);
  const refuse = (why: string): never => {
    throw new ConfigurationError(`${rule} cannot use ${pathOf(column)}, because ${why}.`);
  };
  if (!column.type.sortable) refuse(`values of ${column.type.sql} cannot be compared`);
  if (column.managed) refuse("the server writes that field");
  if (collection.foreignKey.linkingColumns.includes(column)) {
    refuse("that field is the same in all of one owner's items");
  }
  amend(collection, { keyBy: column });
}
