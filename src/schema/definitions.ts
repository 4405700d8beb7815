import type { GraphQLResolveInfo } from "graphql";
import type { EntityClass } from "../api/unit-of-work";
import type { Attempt } from "./context/execution-context";

/** A generated type as plain data: what is known before type-graphql is told. */
export type TypeSpec = CompositeSpec | EnumSpec;

export interface CompositeSpec {
  readonly kind: "object" | "interface" | "input";
  readonly name: string;
  readonly description: string;
  readonly fields: readonly FieldSpec[];
  /** Set on an entity's types, which the user's own resolvers may return and extend. */
  readonly extensible?: Extensible;
  readonly implements?: string;
  readonly resolveType?: (object: object, attempt: Attempt) => string | undefined;
}

export interface Extensible {
  /** Absent in a reflected model. */
  readonly target: EntityClass | undefined;
  /** The properties that the model accounts for, each with its field's name unless it is hidden. */
  readonly properties: ReadonlyMap<string, string | undefined>;
}

export interface EnumSpec {
  readonly kind: "enum";
  readonly name: string;
  readonly description: string;
  readonly values: readonly { readonly name: string; readonly value: string; readonly description: string }[];
}

export interface ValueSpec {
  readonly name: string;
  /** As SDL writes it: `[Task!]!`. */
  readonly type: string;
  readonly description: string;
}

export interface ArgumentSpec extends ValueSpec {
  /** The field makes sense without it, although it is required while its type exists. */
  readonly dispensable?: boolean;
}

export interface FieldSpec extends ValueSpec {
  readonly args?: readonly ArgumentSpec[];
  /** Left out, the field is the source's property of the same name. */
  readonly resolve?: Resolve;
}

/** Each resolver states the source and arguments that it expects, which the schema guarantees. */
export type Resolve = (source: never, args: never, attempt: Attempt, info: GraphQLResolveInfo) => unknown;

export function field(name: string, type: string, description: string, resolve?: Resolve): FieldSpec {
  return { name, type, description, resolve };
}

/** Lists may hold `false` where something does not apply. */
export type Optional<T> = T | false | undefined;

export function present<T>(items: readonly Optional<T>[]): T[] {
  return items.filter((item): item is T => item !== false && item !== undefined);
}

export function objectType(
  name: string,
  description: string,
  fields: readonly Optional<FieldSpec>[],
): CompositeSpec {
  return { kind: "object", name, description, fields: present(fields) };
}

export function inputType(
  name: string,
  description: string,
  fields: readonly Optional<ValueSpec>[],
): CompositeSpec {
  return { kind: "input", name, description, fields: present(fields) };
}

export function namedType(type: string): string {
  return type.replace(/[[\]!]/g, "");
}
