import { buildClientSchema, getIntrospectionQuery, type GraphQLSchema } from "graphql";
import type { App } from "../support/app";

export async function schemaOf(app: App) {
  return buildClientSchema(await app.ok(getIntrospectionQuery()));
}

/** A type's fields as SDL writes them, less descriptions; `undefined` if there is no such type. */
export function fieldsOf(schema: GraphQLSchema, name: string): string[] | undefined {
  const type: any = schema.getType(name);
  return (
    type &&
    Object.values<any>(type.getFields()).map(({ name, args, type }) => {
      const list = args?.length ? `(${args.map((arg: any) => `${arg.name}: ${arg.type}`).join(", ")})` : "";
      return `${name}${list}: ${type}`;
    })
  );
}

export function namesOf(schema: GraphQLSchema, name: string) {
  return fieldsOf(schema, name)?.map((field) => field.split(/[(:]/)[0]);
}
