import type { Entity, Model } from "../../model/model";
import { hasHistory } from "../capabilities";
import { type FieldDefinition, objectType, type TypeDefinition } from "../definitions";
import { feedSubscription } from "./feed";
import { entityQueries } from "./queries";

/** A cursor names a place in a list as it once was. */
const CURSOR_ARGUMENTS = ["after", "last", "before"];

/** A live query's field is its query's own: the server runs the operation again whenever it may have changed. */
export function defineSubscriptions(entities: readonly Entity[], { feedNames }: Model): TypeDefinition {
  return objectType(
    "Subscription",
    "The change feed, and live queries. A live query answers at once, and again whenever its result has changed.",
    [...entities.filter(canBeFollowed).flatMap(liveQueries), feedSubscription(feedNames)],
  );
}

/** Only revisions wake a live query. A view is followed through the tables that it reads. */
function canBeFollowed(entity: Entity): boolean {
  return entity.storage === "view" || (entity.storage === "table" && hasHistory(entity, true));
}

function liveQueries(entity: Entity): FieldDefinition[] {
  return entityQueries(entity, false).map((query) => ({
    ...query,
    name: entity.liveNames?.get(query.name) ?? query.name,
    description: `\`Query.${query.name}\`, live.`,
    args: query.args?.filter(({ name }) => !CURSOR_ARGUMENTS.includes(name)),
  }));
}
