import {
  Arg,
  Field,
  InputType,
  InterfaceType,
  Mutation,
  ObjectType,
  Query,
  registerEnumType,
  Resolver,
  Subscription,
} from "type-graphql";
import {
  type CompositeDefinition,
  type EnumDefinition,
  namedType,
  type TypeDefinition,
  type ValueDefinition,
} from "../definitions";
import { scalarTypes } from "../scalars";
import type { Class, MetadataStore } from "./metadata-store";

type Nullability = boolean | "items" | "itemsAndList";

/** By type name: what type-graphql knows it by, be that a class, an enum's object or a scalar. */
type Types = ReadonlyMap<string, object>;

interface Declared {
  readonly resolvers: Class[];
  /** Nothing refers to a subtype but its interface. */
  readonly subtypes: Class[];
}

type RootDecorator = (
  type: () => object,
  options: ReturnType<typeof optionsOf> & { name: string },
) => MethodDecorator;

const ROOTS = new Map<string, RootDecorator>([
  ["Query", Query],
  ["Mutation", Mutation],
  // The server does the subscribing, and `attachResolvers` takes this stand-in away again.
  [
    "Subscription",
    (type, options) => Subscription(type, { ...options, subscribe: () => undefined as never }),
  ],
]);

/** Calls type-graphql's decorators for each definition. `userClasses` holds the classes that stand for entity types. */
export function declareTypes(
  store: MetadataStore,
  definitions: readonly TypeDefinition[],
  userClasses: ReadonlyMap<string, Class>,
): Declared {
  const types = new Map<string, object>(scalarTypes);
  const composites = definitions
    .filter((definition) => definition.kind !== "enum")
    .map((definition) => ({
      definition,
      target: userClasses.get(definition.name) ?? emptyClass(definition.name),
    }));
  for (const definition of definitions) {
    if (definition.kind === "enum") types.set(definition.name, declareEnum(store, definition));
  }
  for (const { definition, target } of composites) types.set(definition.name, target);
  for (const { definition, target } of composites) {
    declareClass(types, definition, target, userClasses.has(definition.name) ? undeclare(store, target) : []);
    declareFields(types, definition, target);
  }
  return {
    resolvers: composites.filter(({ definition }) => ROOTS.has(definition.name)).map(({ target }) => target),
    subtypes: composites.filter(({ definition }) => definition.interfaces).map(({ target }) => target),
  };
}

function emptyClass(name: string): Class {
  // eslint-disable-next-line @typescript-eslint/no-extraneous-class -- it only carries the decorators' metadata
  return { [name]: class {} }[name];
}

/** The user's own enum serves for both, where it has the same name and values. */
function declareEnum(store: MetadataStore, { name, description, values }: EnumDefinition): object {
  const own = store.enums.find(
    (record) =>
      record.name === name &&
      Object.keys(record.enumObj).length === values.length &&
      values.every((value) => Reflect.get(record.enumObj, value.name) === value.value),
  );
  const enumObject = own?.enumObj ?? Object.fromEntries(values.map((value) => [value.name, value.value]));
  const valuesConfig = Object.fromEntries(
    values.map((value) => [value.name, { description: value.description, ...own?.valuesConfig[value.name] }]),
  );
  // Of two records for one object, the later counts.
  registerEnumType(enumObject, { name, description: own?.description ?? description, valuesConfig });
  return enumObject;
}

/** Drops the user's declaration of a class, to make way for the model's. Gives the interfaces that it named. */
function undeclare(store: MetadataStore, target: Class): Class[] {
  const records = [...store.objectTypes, ...store.interfaceTypes].filter(
    (record) => record.target === target,
  );
  store.objectTypes = store.objectTypes.filter((record) => record.target !== target);
  store.interfaceTypes = store.interfaceTypes.filter((record) => record.target !== target);
  return records.flatMap((record) => record.interfaceClasses ?? []);
}

function declareClass(
  types: Types,
  definition: CompositeDefinition,
  target: Class,
  ownInterfaces: Class[],
): void {
  const { kind, name, description } = definition;
  const inherited = (definition.interfaces ?? []).map((each) => types.get(each) as Class);
  const options = { description, implements: [...new Set([...inherited, ...ownInterfaces])] };
  if (ROOTS.has(name)) Resolver()(target);
  else if (kind === "input") InputType(name, { description })(target);
  else if (kind === "object") ObjectType(name, options)(target);
  else InterfaceType(name, { ...options, autoRegisterImplementations: false })(target);
}

function declareFields(types: Types, definition: CompositeDefinition, target: Class): void {
  const prototype = target.prototype as object;
  const root = ROOTS.get(definition.name);
  for (const field of definition.fields) {
    // Under a key that no member of a user's class has, so that it gets none of that member's metadata.
    const key = definition.kind === "input" ? field.name : `generated ${field.name}`;
    const options = { ...optionsOf(field), name: field.name };
    const type = typeOf(types, field);
    if (root) root(type, options)(prototype, key, {});
    else Field(type, options)(prototype, key);
    field.args?.forEach((argument, index) => {
      Arg(argument.name, typeOf(types, argument), optionsOf(argument))(prototype, key, index);
    });
  }
}

function typeOf(types: Types, { type }: ValueDefinition): () => object {
  let value = types.get(namedType(type)) as object;
  for (let depth = 0; type[depth] === "["; depth++) value = [value];
  return () => value;
}

function optionsOf({ type, description }: ValueDefinition): { description: string; nullable: Nullability } {
  const required = type.endsWith("!");
  const hasNullItems = type.startsWith("[") && !type.includes("!]");
  if (hasNullItems) return { description, nullable: required ? "items" : "itemsAndList" };
  return { description, nullable: !required };
}
