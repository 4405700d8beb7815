import { RelataError } from "../errors/errors";
import type { Entity, Model } from "../model/model";
import { BadValue } from "../sql/values/bad-value";
import { encodeTemporal } from "../sql/values/temporal";
import type { RevisionsArguments } from "./history-reader";
import { requireHistory } from "./require-history";
import { storable } from "./storage/record";
import type { Registry } from "./storage/registry";
import type { RevisionFilter } from "./storage/revision-filter";

export function parseRevisionFilter(
  { actor, entity: name, since, until }: RevisionsArguments,
  model: Model,
  registry: Registry,
): { filter: RevisionFilter; entity: Entity | undefined } {
  const entity = name == null ? undefined : entityNamed(model, name);
  const filter = {
    actor: storable(actor) ?? undefined,
    tableId: entity && registry.idOf(entity),
    since: since == null ? undefined : parseMoment(since, "since"),
    until: until == null ? undefined : parseMoment(until, "until"),
  };
  return { filter, entity };
}

/** `argument` names the place of `time` in the request. */
export function parseMoment(time: unknown, argument: string): string {
  try {
    return encodeTemporal("DateTime", time);
  } catch (error) {
    throw error instanceof BadValue
      ? new RelataError("BAD_USER_INPUT", `${argument} ${error.message}.`)
      : error;
  }
}

function entityNamed({ entities }: Model, name: string): Entity {
  const entity = entities.find((each) => each.name === name && !each.hidden);
  if (!entity) {
    throw new RelataError(
      "BAD_USER_INPUT",
      `There is no entity ${JSON.stringify(name)}. Give a name as Change.entity has it.`,
    );
  }
  requireHistory(entity, "revisions(entity:)");
  return entity;
}
