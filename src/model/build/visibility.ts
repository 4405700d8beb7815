import { ConfigurationError } from "../../errors/errors";
import type { Entity } from "../model";
import { pathOf } from "../rules/references";
import { amend, type Draft } from "./draft";

export function hideRelationsOfHidden(entity: Entity): void {
  for (const relation of entity.relations) {
    if (entity.hidden || relation.target.hidden) amend(relation, { hidden: true });
  }
}

/** Hiding must leave clients something to read, and a way to name a row. */
export function checkVisibleFields(entity: Entity): void {
  if (entity.hidden) return;
  const name = entity.originalName;
  if (entity.columns.every(({ hidden }) => hidden)) {
    throw new ConfigurationError(
      `Every field of ${name} is hidden. Hide the entity itself, or show a field.`,
    );
  }
  if (entity.inheritance?.discriminator.hidden) {
    throw new ConfigurationError(
      `${pathOf(entity.inheritance.discriminator)} tells the subtypes apart, so it cannot be hidden.`,
    );
  }
  const hiddenKeyField = entity.primaryKey.find(({ hidden }) => hidden);
  if (hiddenKeyField && entity.uniqueKeys.every(({ columns }) => columns.some(({ hidden }) => hidden))) {
    throw new ConfigurationError(
      `${pathOf(hiddenKeyField)} cannot be hidden, because ${name} has no other key to name a row by.`,
    );
  }
}

export function noteUnfillableFields(draft: Draft, entity: Entity): void {
  if (entity.hidden || entity.readOnly || !entity.privileges.insert || entity.hooks.beforeCreate) return;
  for (const column of entity.columns) {
    const isLink = entity.foreignKeys.some(
      ({ columns, toParent }) => columns.includes(column) && !toParent.readOnly,
    );
    const isRequired =
      !column.nullable &&
      !column.hasDefault &&
      !column.managed &&
      !column.generated &&
      !column.property?.initialised;
    if (isRequired && !isLink && (column.hidden || column.readOnly)) {
      const reason =
        "it is required but in no input, so clients cannot create rows until a beforeCreate hook fills it";
      draft.notes.push({ kind: "limited", subject: pathOf(column), reason });
    }
  }
}
