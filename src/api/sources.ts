import type { EntitySchema } from "typeorm";
import type { EntityClass } from "./unit-of-work";

/** What TypeORM takes as an entity. */
export type EntitySource = EntityClass | EntitySchema;

/** A class with type-graphql's `@Resolver`. */
export type ResolverClass = abstract new (...args: never[]) => object;
