import { ConfigurationError } from "../../errors/errors";
import { amend, type Draft } from "../build/draft";
import type { Column, Entity } from "../model";
import { rulesOf } from "./field-rules";
import { pathOf } from "./references";

/** After the rules that choose keys and positions, since those columns cannot be kept from a caller. */
export function applyFieldAccess(draft: Draft, entity: Entity): void {
  for (const column of entity.columns) {
    const { access } = rulesOf(draft.entityRules, column);
    if (!access?.read && !access?.write) continue;
    const obstacle = access.read && whyAlwaysShown(column);
    if (obstacle) {
      throw new ConfigurationError(
        `${pathOf(column)} cannot have the rule access.read, because ${obstacle}. Guard the whole row, or another field.`,
      );
    }
    amend(column, { access });
  }
}

function whyAlwaysShown(column: Column): string | undefined {
  const { primaryKey, inheritance } = column.entity;
  if (primaryKey.includes(column)) return "it identifies the row, and so shows in cursors";
  if (column === inheritance?.discriminator) return "it tells the subtypes apart";
  return column.managed === "position" ? "the order of its list shows it" : undefined;
}
