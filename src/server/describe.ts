import type { GraphQLSchema } from "graphql";
import type { Database } from "../database/database";
import { buildModel } from "../model/build-model";
import type { Model } from "../model/model";
import { buildRelataSchema } from "../schema/build-schema";
import { userNamesOf } from "../schema/type-graphql/user-names";
import { checkViews } from "../sql/filters/check-views";
import type { Config } from "./config";

/** Only reads the database. With `entities`, it can do without one. */
export async function modelOf(config: Config, database?: Database): Promise<Model> {
  const query = database?.query.bind(database);
  const model = await buildModel({ ...config, query, userNames: userNamesOf(config) });
  checkViews(model);
  return model;
}

export function schemaOf(
  { history = true, relay, resolvers, resolverOptions }: Config,
  model: Model,
): GraphQLSchema {
  return buildRelataSchema({ model, history, relay, resolvers, resolverOptions });
}
