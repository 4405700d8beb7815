import {
  type GraphQLResolveInfo,
  type OperationDefinitionNode,
  TypeInfo,
  visit,
  visitWithTypeInfo,
} from "graphql";
import { entryOf } from "../../model/maps";
import { isUsersField } from "../context/users-fields";
import { CHANGES_FIELD } from "../outputs/changes";

const verdicts = new WeakMap<OperationDefinitionNode, boolean>();

/** Whether any field of the mutation could show what a row held before: `changes`, or one of the user's. */
export function showsFormerValues({ schema, operation, fragments }: GraphQLResolveInfo): boolean {
  return entryOf(verdicts, operation, () => {
    const types = new TypeInfo(schema);
    let shows = false;
    const visitor = visitWithTypeInfo(types, {
      Field({ name }) {
        shows ||= name.value === CHANGES_FIELD.name || isUsersField(types.getFieldDef());
      },
    });
    for (const definition of [operation, ...Object.values(fragments)]) visit(definition, visitor);
    return shows;
  });
}
