import type { ClassOptions } from "../api/sources";
import { ConfigurationError } from "../errors/errors";
import { assemble, type AssemblyOptions } from "./build/assemble";
import type { Query } from "./catalogue/queries";
import { reflect } from "./catalogue/reflect";
import type { Model } from "./model";
import type { Note } from "./note";
import { parseRules } from "./rules/parse-rules";
import type { Table } from "./table";
import { describeEntities } from "./typeorm/describe-entities";
import { unheededDeclarations } from "./typeorm/unheeded";
import { rowSecurityWarnings } from "./warnings/row-security";
import { sharedRowWarnings } from "./warnings/shared-rows";

export interface ModelOptions extends ClassOptions, AssemblyOptions {
  /** What to reflect; with `entities`, where to look for tables that name no schema. */
  readonly schemas?: readonly string[];
  readonly rules?: unknown;
  readonly auth?: { readonly settings?: unknown };

  /** With `entities` it may be left out: the model then serves for a GraphQL schema, but not for SQL. */
  readonly query?: Query;
}

export async function buildModel(options: ModelOptions): Promise<Model> {
  const rules = parseRules(options.rules);
  const notes: Note[] = [];
  const tables = await describeTables(options, notes);
  const model = assemble(tables, rules, options, notes);
  notes.push(...rowSecurityWarnings(model.entities, tables, options.auth?.settings !== undefined));
  notes.push(...sharedRowWarnings(model.entities, tables));
  return { ...model, notes: [...notes, ...unheededDeclarations(model.entities, options)] };
}

function describeTables(options: ModelOptions, notes: Note[]): Promise<Table[]> {
  const { entities, schemas, query } = options;
  if (entities) return describeEntities(options, notes);
  if (query) return reflect(query, schemas ?? ["public"], notes);
  throw new ConfigurationError(
    'There is nothing to serve. Give a database URL to reflect, or list "entities".',
  );
}
