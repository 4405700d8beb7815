/*
 * The schema is built once, in three steps. `defineSchema` describes the generated types as plain data, from
 * outputs/, inputs/ and roots/. type-graphql/ declares those beside the user's own classes, and builds one
 * schema of both. Last, resolvers/ puts the resolvers on it.
 */
import { type GraphQLSchema, specifiedDirectives, validateSchema } from "graphql";
import { buildSchemaSync } from "type-graphql";
import type { ResolverClass } from "../api/sources";
import { ConfigurationError } from "../errors/errors";
import type { Model } from "../model/model";
import { defineSchema } from "./define-schema";
import type { TypeDefinition } from "./definitions";
import { dryRunDirective } from "./dry-run";
import { attachResolvers } from "./resolvers/attach-resolvers";
import { scalars } from "./scalars";
import { checkResolvers, refuseAuthorized } from "./type-graphql/check-resolvers";
import { declareTypes } from "./type-graphql/declare-types";
import { type Class, type MetadataStore, withOwnMetadata } from "./type-graphql/metadata-store";
import type { ResolverOptions } from "./type-graphql/resolver-options";
import { pubSubFor, yieldingRootName } from "./type-graphql/subscription-root";
import { mergeUserClasses } from "./type-graphql/user-classes";

interface SchemaOptions {
  readonly model: Model;
  readonly history: boolean;
  /** The model must have been built with the same. */
  readonly relay?: boolean | undefined;
  readonly resolvers?: readonly ResolverClass[] | undefined;
  readonly resolverOptions?: ResolverOptions | undefined;
}

export function buildRelataSchema(options: SchemaOptions): GraphQLSchema {
  const definitions = defineSchema(options.model, options.history, options.relay);
  try {
    return withOwnMetadata(options.resolvers ?? [], (store) => build(store, definitions, options));
  } catch (error) {
    throw error instanceof ConfigurationError ? error : explainFailure(error as Error);
  }
}

function build(
  store: MetadataStore,
  definitions: readonly TypeDefinition[],
  options: SchemaOptions,
): GraphQLSchema {
  const { resolvers = [], resolverOptions = {} } = options;
  checkResolvers(store, resolvers, definitions);
  const userClasses = mergeUserClasses(store, definitions);
  const targets = new Map([...userClasses].map(([name, { target }]) => [name, target]));
  if (!resolverOptions.authChecker) refuseAuthorized(store, [...resolvers, ...targets.values()]);
  const declared = declareTypes(store, definitions, targets);
  const directives = [...specifiedDirectives, dryRunDirective, ...(resolverOptions.directives ?? [])];
  const schema = yieldingRootName(store, () =>
    buildSchemaSync({
      ...resolverOptions,
      pubSub: pubSubFor(store, resolverOptions.pubSub),
      // type-graphql wants one as soon as any class in the process uses @Authorized.
      authChecker: resolverOptions.authChecker ?? ((): boolean => false),
      resolvers: [...declared.resolvers, ...resolvers] as [Class, ...Class[]],
      orphanedTypes: [...declared.subtypes, ...(resolverOptions.orphanedTypes ?? [])],
      directives: [...new Set(directives)],
      // Its check runs a whole introspection query. validateSchema finds the same faults in a fraction of the time.
      skipCheck: true,
    }),
  );
  // Coerced variables reach the executors as JSON, so that scalar must exist even if no field has it.
  schema.getTypeMap()[scalars.JSON.name] ??= scalars.JSON;
  attachResolvers(schema, definitions, userClasses);
  const faults = validateSchema(schema);
  if (faults.length > 0) throw new Error(faults.map(({ message }) => message).join(" "));
  return schema;
}

/** The model's own names never clash, so what fails here is in the user's classes. */
function explainFailure(cause: Error): ConfigurationError {
  const name = /multiple types named "(\w+)"/.exec(cause.message)?.[1];
  const message = name
    ? `Two GraphQL types are named ${name}. If the other is generated, rename yours, or the entity that it is ` +
      'named after; for a scalar, use the one in `scalars` from "relata".'
    : `The GraphQL schema cannot be built: ${cause.message}`;
  return new ConfigurationError(message, { cause });
}
