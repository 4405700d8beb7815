import { ConfigurationError } from "../../errors/errors";
import type { Entity } from "../model";
import { pathOf } from "../rules/references";
import { amend } from "./draft";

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
