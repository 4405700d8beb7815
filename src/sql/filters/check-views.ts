import { ConfigurationError } from "../../errors/errors";
import type { Model, View } from "../../model/model";
import { itemCondition } from "./filter";
import { EVERYTHING, holdsUndefined } from "./filter-context";
import { linkAliases } from "./links";
import { Parameters } from "../text";

/** Compiles each filtered view once, so that a mistake in one stops the start and not a request. */
export function checkViews(model: Model): void {
  for (const view of model.entities.flatMap((entity) => entity.views)) {
    try {
      compile(view);
    } catch (cause) {
      const reason = cause instanceof RangeError ? "It contains itself." : (cause as Error).message;
      throw new ConfigurationError(`The view ${view.relation.owner.name}.${view.name} is wrong. ${reason}`, {
        cause,
      });
    }
  }
}

function compile(view: View): void {
  if (holdsUndefined([view.where ?? {}, view.link ?? {}])) {
    throw new Error("A value in its filter is undefined.");
  }
  const parameters = new Parameters();
  itemCondition(view.relation, view, linkAliases(view.relation, parameters), {
    parameters,
    visibility: EVERYTHING,
  });
}
