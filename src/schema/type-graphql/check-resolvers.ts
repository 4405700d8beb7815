import { ConfigurationError } from "../../errors/errors";
import type { Class, MetadataStore } from "./metadata-store";
import type { TypeSpec } from "../definitions";

/** Refuses resolver classes that cannot be served beside the generated fields. */
export function checkResolvers(
  store: MetadataStore,
  resolvers: readonly Class[],
  specs: readonly TypeSpec[],
): void {
  const stray = resolvers.find(
    (resolver) => !store.resolverClasses.some(({ target }) => target === resolver),
  );
  if (stray) {
    throw new ConfigurationError(`${stray.name} is listed in resolvers, but has no @Resolver() decorator.`);
  }
  const subscription = store.subscriptions.at(0);
  if (subscription) {
    const { target, methodName } = subscription;
    throw new ConfigurationError(
      `${target.name}.${methodName} is a subscription. Relata serves none: remove it.`,
    );
  }
  if (store.queries.length === 0 && !specs.some(({ name }) => name === "Query")) {
    throw new ConfigurationError(
      "There is nothing to serve. Check `entities` or `schemas`, and the role's privileges.",
    );
  }
  refuseRootClashes(store, specs);
}

function refuseRootClashes(store: MetadataStore, specs: readonly TypeSpec[]): void {
  const roots = new Map([
    ["Query", store.queries],
    ["Mutation", store.mutations],
  ]);
  for (const spec of specs) {
    if (spec.kind === "enum") continue;
    const clash = roots
      .get(spec.name)
      ?.find(({ schemaName }) => spec.fields.some(({ name }) => name === schemaName));
    if (!clash) continue;
    throw new ConfigurationError(
      `${clash.target.name}.${clash.methodName} defines ${spec.name}.${clash.schemaName}, which is generated too. ` +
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
