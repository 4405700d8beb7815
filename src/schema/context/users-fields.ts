import type { GraphQLField } from "graphql";

type Field = GraphQLField<unknown, unknown>;

const usersFields = new WeakSet<Field>();

export function noteUsersField(field: Field): void {
  usersFields.add(field);
}

/** Users' code resolves it, and may look at anything. */
export function isUsersField(field: Field | null | undefined): boolean {
  return field ? usersFields.has(field) : false;
}
