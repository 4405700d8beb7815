/** Fits the user's own type-graphql classes together with the generated types. */
import { ConfigurationError } from "../../errors/errors";
import type { CompositeDefinition, TypeDefinition } from "../definitions";
import { type Class, type FieldRecord, lineageOf, type MetadataStore } from "./metadata-store";

export interface UserClass {
  readonly target: Class;
  /** `@Field` declarations, its own or inherited, for columns and relations that the model serves or hides. */
  readonly replaced: readonly FieldRecord[];
}

/** Gives the class that stands for each entity type, and drops from `store` the fields that the model has. */
export function mergeUserClasses(
  store: MetadataStore,
  definitions: readonly TypeDefinition[],
): Map<string, UserClass> {
  const standIns = typesInUse(store);
  const classes = new Map<string, UserClass>();
  for (const definition of definitions) {
    if (definition.kind === "enum" || !definition.extensible) continue;
    const target = definition.extensible.target ?? standIns.get(definition.name);
    if (!target) continue;
    if (!definition.extensible.target) passRootsThrough(store, target);
    classes.set(definition.name, { target, replaced: replacedFields(store, definition, target) });
  }
  // Inherited ones must stay for now, because their class may serve other types too.
  const dropped = new Set(
    [...classes.values()].flatMap(({ target, replaced }) =>
      replaced.filter((field) => field.target === target),
    ),
  );
  store.fields = store.fields.filter((field) => !dropped.has(field));
  return classes;
}

function replacedFields(store: MetadataStore, definition: CompositeDefinition, target: Class): FieldRecord[] {
  const lineage = new Set(lineageOf(target));
  const generated = new Set(definition.fields.map(({ name }) => name));
  const computed = store.fieldResolvers.filter((record) => lineage.has(typeResolvedBy(store, record)));
  const isComputed = (field: FieldRecord): boolean =>
    computed.some(({ schemaName }) => schemaName === field.schemaName);
  const declared = store.fields.filter((field) => lineage.has(field.target) && !isComputed(field));
  const replaced = declared.filter(({ name }) => definition.extensible?.properties.has(name));

  const extras = [
    ...computed.map(({ target, methodName, schemaName }) => ({ target, name: methodName, schemaName })),
    ...declared.filter((field) => !replaced.includes(field)),
  ];
  const clash = extras.find(({ schemaName }) => generated.has(schemaName));
  if (clash) {
    throw new ConfigurationError(
      `${clash.target.name}.${clash.name} defines the field ${definition.name}.${clash.schemaName}, which is generated ` +
        "too. Give yours another name, or hide or rename the generated one with a rule.",
    );
  }
  for (const field of replaced) {
    if (definition.extensible?.properties.get(field.name)) refuseGuards(store, field);
  }
  return replaced;
}

function typeResolvedBy(
  store: MetadataStore,
  { kind, target }: MetadataStore["fieldResolvers"][number],
): Class {
  if (kind === "internal") return target;
  const resolver = store.resolverClasses.find((record) => record.target === target);
  if (resolver) return resolver.getObjectType();
  throw new ConfigurationError(`${target.name} has a @FieldResolver, so it needs @Resolver(() => TheType).`);
}

/** Filters, history and `changes` would show the value anyway, so a guard on the field alone is a false promise. */
function refuseGuards(store: MetadataStore, { target, name }: FieldRecord): void {
  const guards = [...store.authorizedFields, ...store.middlewares];
  const classGuards = [...store.authorizedResolver, ...store.resolverMiddlewares];
  const guarded =
    guards.some((guard) => guard.target === target && guard.fieldName === name) ||
    classGuards.some((guard) => guard.target === target);
  if (!guarded) return;
  throw new ConfigurationError(
    `${target.name}.${name} is under @Authorized or @UseMiddleware, which generated fields do not run. ` +
      "Use an access rule, or hide the field with a rule and serve it from a @FieldResolver.",
  );
}

/**
 * The object types that the listed resolvers extend, return or can reach, by name. With no entity classes,
 * this is how a resolver names an entity; any other class in the process is none of this server's business.
 */
function typesInUse(store: MetadataStore): Map<string, Class> {
  const external = store.fieldResolvers.filter(({ kind }) => kind === "external");
  const reached = new Set<unknown>([
    ...[...store.queries, ...store.mutations, ...store.subscriptions].map((record) => record.getReturnType()),
    ...external.flatMap((record) => [typeResolvedBy(store, record), record.getType?.()]),
  ]);
  for (const type of reached) {
    for (const field of store.fields) if (field.target === type) reached.add(field.getType());
    for (const union of store.unions.filter(({ symbol }) => symbol === type)) {
      for (const member of union.getClassTypes()) reached.add(member);
    }
  }
  const records = store.objectTypes.filter(({ target }) => reached.has(target));
  return new Map(records.map(({ name, target }) => [name, target]));
}

/** `@Root()` would copy a plain row into an instance of the class, and the unit of work would not know the copy. */
function passRootsThrough(store: MetadataStore, target: Class): void {
  for (const param of store.params) {
    if (param.kind === "root" && param.getType?.() === target) param.getType = undefined;
  }
}
