import type { GraphQLSchema } from "graphql";
import type { Database } from "../database/database";
import { buildRelataSchema } from "../schema/build-schema";
import { buildModel } from "../model/build-model";
import type { Model } from "../model/model";
import { checkViews } from "../sql/filters/check-views";
import type { Config } from "./config";

/** Only reads the database. With `entities`, it can do without one. */
export async function modelOf(config: Config, database?: Database): Promise<Model> {
  const query = database?.query.bind(database);
  const model = await buildModel({ ...config, query });
  checkViews(model);
  return model;
}

export function schemaOf(
  { history = true, resolvers, resolverOptions }: Config,
  model: Model,
): GraphQLSchema {
  return buildRelataSchema({ model, history, resolvers, resolverOptions });
}
