import { getMetadataStorage } from "type-graphql";
import { lineage } from "./metadata";

// What type-graphql's decorators say about an entity class.

type Storage = ReturnType<typeof getMetadataStorage>;
export type GraphQLField = Storage["fields"][number];

export function graphqlTypeOf(target: unknown): { name: string; description?: string } | undefined {
  const { objectTypes, interfaceTypes } = getMetadataStorage();
  return [...interfaceTypes, ...objectTypes].find((type) => type.target === target);
}

export function isGraphqlClass(target: unknown): boolean {
  return lineage(target).some(graphqlTypeOf);
}

export function graphqlFieldOf(target: unknown, property: string): GraphQLField | undefined {
  const classes: unknown[] = lineage(target);
  return getMetadataStorage().fields.findLast(
    (field) => field.name === property && classes.includes(field.target),
  );
}

export function graphqlEnumOf(enumObject: unknown): { name: string; description?: string } | undefined {
  return getMetadataStorage().enums.find(({ enumObj }) => enumObj === enumObject);
}
