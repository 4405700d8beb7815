import type { BuildSchemaOptions } from "type-graphql";

export const RESOLVER_OPTIONS = [
  "authChecker",
  "authMode",
  "container",
  "directives",
  "globalMiddlewares",
  "orphanedTypes",
  "pubSub",
  "scalarsMap",
  "validate",
  "validateFn",
] as const;

/** For the user's own resolvers and fields. Generated ones run no middleware. */
export type ResolverOptions = Pick<BuildSchemaOptions, (typeof RESOLVER_OPTIONS)[number]>;
