import { ConfigurationError } from "../../errors/errors";
import type { Model, View } from "../../model/model";
import { firstItem } from "../order/sort-keys";
import { Parameters } from "../text";
import { sightOf } from "./filter";
import { EVERYTHING, holdsUndefined } from "./filter-context";

/** Compiles the filter and order of each view once, so that a mistake in one stops the start and not a request. */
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
  const sight = sightOf({ parameters: new Parameters(), visibility: EVERYTHING });
  firstItem(view.relation, view, "owner", sight);
}
