import { ConfigurationError } from "../../errors/errors";
import type { TypeDefinition } from "../definitions";
import type { Class, MetadataStore } from "./metadata-store";

/** Refuses resolver classes that cannot be served beside the generated fields. */
export function checkResolvers(
  store: MetadataStore,
  resolvers: readonly Class[],
  definitions: readonly TypeDefinition[],
): void {
  const stray = resolvers.find(
    (resolver) => !store.resolverClasses.some(({ target }) => target === resolver),
  );
  if (stray) {
    throw new ConfigurationError(`${stray.name} is listed in resolvers, but has no @Resolver() decorator.`);
  }
  if (store.queries.length === 0 && !definitions.some(({ name }) => name === "Query")) {
    throw new ConfigurationError(
      "There is nothing to serve. Check `entities` or `schemas`, and the role's privileges.",
    );
  }
  refuseRootClashes(store, definitions);
}

function refuseRootClashes(store: MetadataStore, definitions: readonly TypeDefinition[]): void {
  const roots = new Map([
    ["Query", store.queries],
    ["Mutation", store.mutations],
    ["Subscription", store.subscriptions],
  ]);
  for (const definition of definitions) {
    if (definition.kind === "enum") continue;
    const clash = roots
      .get(definition.name)
      ?.find(({ schemaName }) => definition.fields.some(({ name }) => name === schemaName));
    if (!clash) continue;
    throw new ConfigurationError(
      `${clash.target.name}.${clash.methodName} defines ${definition.name}.${clash.schemaName}, which is generated too. ` +
        "Give yours another name, or rename the entity or relation with a rule.",
    );
  }
}

/** For a server with no `authChecker`, where such a field would refuse everyone. */
export function refuseAuthorized(store: MetadataStore, classes: readonly Class[]): void {
  const use = [...store.authorizedFields, ...store.authorizedResolver].find(({ target }) =>
    classes.includes(target),
  );
  if (use) {
    throw new ConfigurationError(`${use.target.name} uses @Authorized, so set resolverOptions.authChecker.`);
  }
}
