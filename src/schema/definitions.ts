import type { GraphQLResolveInfo } from "graphql";
import type { EntityClass } from "../api/unit-of-work";
import type { ExecutionContext } from "./context/execution-context";

/** A generated type as plain data: what is known before type-graphql is told. */
export type TypeDefinition = CompositeDefinition | EnumDefinition;

export interface CompositeDefinition {
  readonly kind: "object" | "interface" | "input";
  readonly name: string;
  readonly description: string;
  readonly fields: readonly FieldDefinition[];
  /** Set on an entity's types, which the user's own resolvers may return and extend. */
  readonly extensible?: Extensible;
  readonly interfaces?: readonly string[];
  readonly resolveType?: (object: object, execution: ExecutionContext) => string | undefined;
}

export interface Extensible {
  /** Absent in a reflected model. */
  readonly target: EntityClass | undefined;
  /** The properties that the model accounts for, each with its field's name unless it is hidden. */
  readonly properties: ReadonlyMap<string, string | undefined>;
}

export interface EnumDefinition {
  readonly kind: "enum";
  readonly name: string;
  readonly description: string;
  readonly values: readonly { readonly name: string; readonly value: string; readonly description: string }[];
}

export interface ValueDefinition {
  readonly name: string;
  /** As SDL writes it: `[Task!]!`. */
  readonly type: string;
  readonly description: string;
}

export interface ArgumentDefinition extends ValueDefinition {
  /** Required, but if its type turns out empty, the argument goes and the field stays. */
  readonly droppable?: boolean;
}

export interface FieldDefinition extends ValueDefinition {
  readonly args?: readonly ArgumentDefinition[];
  /** Left out, the field is the source's property of the same name. */
  readonly resolve?: Resolve;
}

/** Each resolver states the source and arguments that it expects, which the schema guarantees. */
export type Resolve = (
  source: never,
  args: never,
  execution: ExecutionContext,
  info: GraphQLResolveInfo,
) => unknown;

export function field(name: string, type: string, description: string, resolve?: Resolve): FieldDefinition {
  return { name, type, description, resolve };
}

/** Lists may hold `false` where something does not apply. */
export type Maybe<T> = T | false | undefined;

export function present<T>(items: readonly Maybe<T>[]): T[] {
  return items.filter((item): item is T => item !== false && item !== undefined);
}

export function objectType(
  name: string,
  description: string,
  fields: readonly Maybe<FieldDefinition>[],
): CompositeDefinition {
  return { kind: "object", name, description, fields: present(fields) };
}

export function inputType(
  name: string,
  description: string,
  fields: readonly Maybe<ValueDefinition>[],
): CompositeDefinition {
  return { kind: "input", name, description, fields: present(fields) };
}

export function namedType(type: string): string {
  return type.replace(/[[\]!]/g, "");
}
