import { RelataError } from "../errors/errors";
import type { Entity } from "../model/model";

export function requireHistory(entity: Entity, feature: string): void {
  if (entity.history && entity.primaryKey.length > 0) return;
  throw new RelataError(
    "BAD_USER_INPUT",
    `No history is kept for ${entity.name}, so ${feature} cannot be used with it. Leave that out of the request.`,
  );
}
