import {
  assertValidSchema,
  buildClientSchema,
  getIntrospectionQuery,
  getNamedType,
  isLeafType,
  printSchema,
} from "graphql";
import { Database } from "../../src/database/database";
import { buildRelataSchema } from "../../src/schema/build-schema";
import { buildModel, type ModelOptions } from "../../src/model/build-model";
import { entityFor } from "../../src/model/lookups";
import type { Model } from "../../src/model/model";
import type { App } from "../support/app";
import { createDatabase, type ScratchDatabase } from "../support/scratch-database";

/** SQL that runs with the server's role in place of `%I`. */
export const forRole = (...statements: string[]) =>
  statements.map((text) => `DO $$ BEGIN EXECUTE format('${text}', current_database()); END $$;`).join("\n");

export async function modelOn({ url }: ScratchDatabase, options: ModelOptions = {}) {
  const database = await Database.connect({ url });
  try {
    return await buildModel({ ...options, query: (text, values) => database.query(text, values) });
  } finally {
    await database.close();
  }
}

/** The model of a database that holds `sql`. It must make a valid GraphQL schema. */
export async function modelOf(sql: string, options: ModelOptions = {}) {
  const scratch = await createDatabase(sql);
  try {
    const model = await modelOn(scratch, options);
    sdlOf(model);
    return model;
  } finally {
    await scratch.drop();
  }
}

/** One database for the enclosing `describe`, and its model under any options. */
export function useModel(sql: string) {
  let scratch: ScratchDatabase;
  beforeAll(async () => void (scratch = await createDatabase(sql)));
  afterAll(() => scratch.drop());
  return (options?: ModelOptions) => modelOn(scratch, options);
}

export const sdlOf = (model: Model) => printSchema(buildRelataSchema({ model, history: true }));

export const entityOf = (model: Model, name: string) => entityFor(model, name)!.entity;

const shown = <T extends { hidden: boolean }>(parts: readonly T[]) => parts.filter(({ hidden }) => !hidden);

/** Type name by table. */
export const typesOf = (model: Model) =>
  Object.fromEntries(
    shown(model.entities).map(({ schema, table, name }) => [
      schema === "public" ? table : `${schema}.${table}`,
      name,
    ]),
  );

/** Field name by column. */
export const fieldsOf = (model: Model, name: string) =>
  Object.fromEntries(shown(entityOf(model, name).columns).map((column) => [column.sqlName, column.name]));

/** What each visible relation leads to, and over which foreign key. */
export const relationsOf = (model: Model, name: string) =>
  Object.fromEntries(
    shown(entityOf(model, name).relations).map((relation) => {
      const { child, columns } = relation.foreignKey;
      const one = relation.kind === "parent" || (relation.kind === "children" && relation.single);
      const target = one ? relation.target.name : `[${relation.target.name}]`;
      return [relation.name, `${target} ${child.table}(${columns.map(({ sqlName }) => sqlName)})`];
    }),
  );

export const notesOf = (model: Model, kind: string) =>
  model.notes
    .filter((note) => note.kind === kind)
    .map(({ subject, reason }) => `${subject}: ${reason}`)
    .sort();

export async function refusal(building: Promise<unknown>) {
  const error: any = await building.then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error).toMatchObject({ name: "ConfigurationError" });
  return error.message as string;
}

/** Pages through every entity one row at a time, with all its fields and relations. Gives the rows by type. */
export async function readEverything(app: App) {
  const schema = buildClientSchema(await app.ok(getIntrospectionQuery()));
  assertValidSchema(schema);
  const typeOf = (field: any): any => getNamedType(field.type);
  const nodesOf = (field: any) =>
    !isLeafType(typeOf(field)) && typeOf(field).getFields().pageInfo && typeOf(field).getFields().nodes;
  const select = (field: any) => {
    if (isLeafType(typeOf(field))) return field.name;
    return nodesOf(field)
      ? `${field.name} { totalCount nodes { __typename } }`
      : `${field.name} { __typename }`;
  };
  const counts: Record<string, number> = {};
  for (const root of Object.values(schema.getQueryType()!.getFields())) {
    if (!nodesOf(root) || root.name === "revisions") continue;
    const type = typeOf(nodesOf(root));
    const query = `query ($after: String) { page: ${root.name}(first: 1, after: $after) {
      totalCount pageInfo { hasNextPage endCursor } nodes { ${Object.values(type.getFields()).map(select).join(" ")} } } }`;
    let seen = 0;
    for (let after = null, more = true; more;) {
      const { page }: any = await app.ok(query, { after });
      seen += page.nodes.length;
      counts[type.name] = page.totalCount;
      expect(seen).toBeLessThanOrEqual(page.totalCount);
      ({ endCursor: after, hasNextPage: more } = page.pageInfo);
    }
    expect([type.name, seen]).toEqual([type.name, counts[type.name]]);
  }
  return counts;
}
