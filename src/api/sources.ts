import type { EntitySchema, EntitySubscriberInterface, NamingStrategyInterface } from "typeorm";
import type { EntityClass } from "./unit-of-work";

/** What TypeORM takes as an entity. */
export type EntitySource = EntityClass | EntitySchema;

/** A class with type-graphql's `@Resolver`. */
export type ResolverClass = abstract new (...args: never[]) => object;

/** The options that say which entity classes there are, and how to read them. */
export interface ClassOptions {
  /** TypeORM classes, EntitySchemas, or patterns of files that export them. Left out, the database is reflected. */
  readonly entities?: readonly (EntitySource | string)[];
  readonly namingStrategy?: NamingStrategyInterface;
  /** As in TypeORM: it goes before the name of every table. */
  readonly entityPrefix?: string;
  /** Whether TypeORM's listeners and subscribers run. Left out, they do not, and the start warns of each. */
  readonly listeners?: "run" | "ignore";
  /** Classes, instances or file patterns. Default: every `@EventSubscriber()` class that has been loaded. */
  readonly subscribers?: readonly (SubscriberClass | EntitySubscriberInterface | string)[];
  /** The zone in which a `Date` stands for a `timestamp` or a `date`. TypeORM's is `"local"`. Default: `"utc"`. */
  readonly timestamps?: "utc" | "local";
  readonly decorators?: DecoratorOptions;
}

export type SubscriberClass = new (...args: never[]) => object;

/** Other libraries' decorators. Left out, each kind is ignored with a warning; with `false`, without one. */
export interface DecoratorOptions {
  /** NestJS's `@ObjectType` and `@Field` give the names, and a column with no `@Field` is hidden. */
  readonly nestFields?: boolean;
  /** What class-transformer's `@Exclude` leaves out, clients do not get. */
  readonly exclude?: boolean;
  /** class-validator's `validate`, which then checks what is written. */
  readonly validate?: Validate | false;
}

export type Validate = (object: object) => Promise<readonly Violation[]> | readonly Violation[];

/** As class-validator's `ValidationError`. */
export interface Violation {
  readonly property?: string;
  readonly constraints?: Readonly<Record<string, string>>;
  readonly children?: readonly Violation[];
}
