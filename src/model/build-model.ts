import type { NamingStrategyInterface } from "typeorm";
import type { EntitySource } from "../api/sources";
import { ConfigurationError } from "../errors/errors";
import { assemble } from "./build/assemble";
import type { Query } from "./catalogue/queries";
import { reflect } from "./catalogue/reflect";
import type { Model, Note } from "./model";
import { parseRules } from "./rules/parse-rules";
import type { Table } from "./table";
import { describeEntities } from "./typeorm/describe-entities";

export interface ModelOptions {
  /** Left out, the database is reflected. */
  readonly entities?: readonly EntitySource[];
  /** What to reflect; with `entities`, where to look for tables that name no schema. */
  readonly schemas?: readonly string[];
  readonly rules?: unknown;
  readonly history?: boolean;
  readonly namingStrategy?: NamingStrategyInterface;
  /** With `entities` it may be left out: the model then serves for a GraphQL schema, but not for SQL. */
  readonly query?: Query;
}

export async function buildModel(options: ModelOptions): Promise<Model> {
  const rules = parseRules(options.rules);
  const notes: Note[] = [];
  return assemble(await describeTables(options, notes), rules, options.history ?? true, notes);
}

function describeTables(
  { entities, schemas, namingStrategy, query }: ModelOptions,
  notes: Note[],
): Promise<Table[]> {
  if (entities) return describeEntities({ entities, schemas, namingStrategy, query }, notes);
  if (query) return reflect(query, schemas ?? ["public"], notes);
  throw new ConfigurationError(
    'There is nothing to serve. Give a database URL to reflect, or list "entities".',
  );
}
