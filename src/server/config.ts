import type { ApolloServerPlugin } from "@apollo/server";
import type { CorsOptions } from "cors";
import type { Request } from "express";
import type { LevelWithSilent, Logger } from "pino";
import type { MigrationInterface } from "typeorm";
import type { Claims, Context } from "../api/hooks";
import type { ConventionName, Rules } from "../api/rules";
import type { ClassOptions, ResolverClass } from "../api/sources";
import type { Limits } from "../execution/limits";
import type { ResolverOptions } from "../schema/type-graphql/resolver-options";
import type { SettingsRule } from "./auth/settings";
import type { Operations } from "./read-operations";

type Awaitable<T> = T | Promise<T>;

export interface Config extends ClassOptions {
  /** The application's own type-graphql resolver classes. They get `context.uow`. */
  readonly resolvers?: readonly ResolverClass[];
  /** What those resolvers need from type-graphql's `buildSchema`. */
  readonly resolverOptions?: ResolverOptions;
  /** The PostgreSQL schemas to reflect. Default: `["public"]`. */
  readonly schemas?: readonly string[];
  /** Default: `true`. */
  readonly history?: boolean;
  /** Leaves aggregates, search, order by a relation and edits by filter out of the schema. */
  readonly leanSchema?: boolean;
  /** Adds `Node`, `Query.node` and global ids under `id`. A column named `id` becomes `rowId`. */
  readonly relay?: boolean;
  /** Follows the habits of the framework that made the database. `rules` win over them. */
  readonly conventions?: ConventionName;
  /** By type name. */
  readonly rules?: Rules;

  /** Default: `DATABASE_URL`; without that, an embedded PostgreSQL. */
  readonly databaseUrl?: string | undefined;
  /** Where the embedded PostgreSQL keeps its data. Default: `.relata`. */
  readonly dataDir?: string;
  /** TypeORM migrations, run at the start. */
  readonly migrations?: readonly (string | (new () => MigrationInterface))[];
  /** Where TypeORM records the migrations that have run. Default: `"migrations"`. */
  readonly migrationsTableName?: string;
  /** As in TypeORM. Queries go to the `slaves`; `master` may stand in for `databaseUrl`. */
  readonly replication?: { readonly master?: DatabaseAddress; readonly slaves: readonly DatabaseAddress[] };
  readonly pool?: { readonly size?: number; readonly waitMs?: number };
  /** Default: `true`. They turn themselves off behind a pooler that loses them. */
  readonly preparedStatements?: boolean;
  readonly isolation?: "read committed" | "serializable";

  /** Default: `HOST`, else 127.0.0.1. */
  readonly host?: string;
  /** Default: `PORT`, else 4000. */
  readonly port?: number;
  readonly auth?: AuthConfig;
  /** Lets a server without `auth` listen beyond loopback. */
  readonly allowAnonymous?: boolean;
  /** Names that the Host header may carry: `api.example.com`, `*.example.com` or `*`. */
  readonly allowedHosts?: readonly string[];
  /** Options of the `cors` package. Left out, browsers on other origins are kept out. */
  readonly cors?: CorsOptions;
  /** The application's own entries in the `context` of resolvers and hooks. */
  readonly context?: (request: Request) => Awaitable<object | undefined>;
  /** Apollo Server plugins. `object` admits those typed by its ES module build, which TypeScript holds to differ. */
  readonly plugins?: readonly (ApolloServerPlugin<Omit<Context, "uow">> | object)[];
  readonly graphiql?: boolean | { readonly tabs?: readonly GraphiqlTab[] };
  /** A level, a pino logger of the application's, or `false` for none. Default: `"info"`. */
  readonly logger?: false | LevelWithSilent | Logger;
  readonly limits?: Partial<Limits>;
  /** Whether clients may ask for `__schema` and `__type`. Default: `true`. */
  readonly introspection?: boolean;
  /** The only documents that may run: by their ids, or the path of a JSON file that has them so. */
  readonly operations?: Operations;
}

export interface AuthConfig {
  readonly jwt?: JwtConfig;
  /** Gives the caller's claims, in place of `jwt`; nothing for a caller it does not know. */
  readonly authenticate?: (request: Request) => Awaitable<Claims | null | undefined | false>;
  /** Admits requests without credentials, with empty claims. */
  readonly anonymous?: boolean;
  /** PostgreSQL settings for each of a caller's transactions, such as row security needs. `role` switches the role. */
  readonly settings?: SettingsRule;
  /** Who may read and revert history: all of it, or with `"readable"` what they may read and their own revisions. */
  readonly history?: (caller: { readonly claims: Claims }) => Awaitable<boolean | "readable">;
}

/** Exactly one of `secret` and `jwksUrl`. */
export interface JwtConfig {
  readonly secret?: string | Uint8Array | undefined;
  readonly jwksUrl?: string | URL | undefined;
  readonly issuer?: string | string[] | undefined;
  readonly audience?: string | string[] | undefined;
  /** The seconds by which the issuer's clock may differ, for `nbf` and `exp`. Default: 0. */
  readonly clockTolerance?: number | undefined;
}

/** A `url`, or its parts. */
export interface DatabaseAddress {
  readonly url?: string;
  readonly host?: string;
  readonly port?: number;
  readonly username?: string;
  readonly password?: string;
  readonly database?: string;
}

export interface GraphiqlTab {
  readonly query: string;
  readonly variables?: Readonly<Record<string, unknown>>;
}

/** Adds types to a configuration, and nothing else. */
export function defineConfig(config: Config): Config {
  return config;
}
