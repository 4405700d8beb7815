import { DirectiveLocation, GraphQLDirective, type OperationDefinitionNode } from "graphql";

export const dryRunDirective = new GraphQLDirective({
  name: "dryRun",
  description:
    "Runs the whole mutation, hooks and deferred constraints included, answers, and then rolls back.",
  locations: [DirectiveLocation.MUTATION],
});

export function isDryRun(operation: OperationDefinitionNode): boolean {
  return operation.directives?.some(({ name }) => name.value === dryRunDirective.name) ?? false;
}
