import { amend, type Draft, tableOf } from "../build/draft";
import { sortedBy } from "../lists";
import { groupBy } from "../maps";
import type { Entity, Relation } from "../model";
import { pathOf } from "../rules/references";
import { qualified } from "../table";
import { noteName } from "./name-requests";
import { relationNames } from "./relation-names";
import { Namespace, typesOfEntity } from "./namespace";
import { camelCase, pascalCase, singularOf, toAscii, wordsOf } from "./words";

// The names that rules are keyed by. No `name` rule affects them, and a declared name is taken as it is.

export function nameEntitiesAndColumns(draft: Draft): void {
  nameEntities(draft);
  for (const entity of draft.entities) nameColumns(draft, entity);
}

function nameEntities(draft: Draft): void {
  const namespace = Namespace.forTypes();
  const wanted = draft.entities.map((entity) => {
    const declared = tableOf(draft, entity).declared?.name;
    return { entity, declared, name: declared ?? pascalCase(singularOf(wordsOf(entity.table))) };
  });
  const firstSchema = new Map(wanted.toReversed().map(({ name, entity }) => [name, entity.schema]));
  // Shorter names first, so that `api` keeps `ApiKey` for its key, and the table `api_key` gives way.
  const order = sortedBy(wanted, ({ entity, declared, name }) => [
    declared === undefined,
    entity.hidden,
    name.length,
    entity.schema !== firstSchema.get(name),
    entity.storage !== "table",
  ]);
  for (const { entity, declared, name } of order) {
    if (declared !== undefined) {
      namespace.withhold(declared, "taken by a class");
      amend(entity, { originalName: declared });
      continue;
    }
    const subject = qualified(tableOf(draft, entity));
    const obstacle = namespace.obstacle(name, typesOfEntity);
    const prefix = entity.schema === firstSchema.get(name) ? "" : pascalCase(wordsOf(entity.schema));
    const candidates = [name, prefix + name, `${prefix}${name}Record`];
    amend(entity, { originalName: namespace.take(subject, candidates, typesOfEntity) });
    if (!entity.hidden) noteName(draft, subject, entity.originalName, obstacle ?? whyRespelled(entity.table));
  }
}

/** In the table's order, so that a new column never takes an older one's name. */
function nameColumns(draft: Draft, entity: Entity): void {
  const namespace = Namespace.forFields();
  const table = tableOf(draft, entity);
  for (const column of entity.columns) {
    const subject = `${qualified(table)}.${column.sqlName}`;
    const declared = table.columns[column.index].declared?.name;
    if (declared !== undefined) {
      namespace.withhold(declared, `taken by ${subject}`);
      amend(column, { originalName: declared });
      continue;
    }
    const name = camelCase(wordsOf(column.sqlName));
    const obstacle = namespace.obstacle(name);
    amend(column, { originalName: namespace.take(subject, [name, `${name}Column`]) });
    noteName(draft, subject, column.originalName, obstacle ?? whyRespelled(column.sqlName));
  }
}

export function nameRelations(draft: Draft, entity: Entity): void {
  const namespace = Namespace.forFields();
  for (const { originalName, sqlName } of entity.columns) {
    namespace.withhold(originalName, `taken by ${qualified(tableOf(draft, entity))}.${sqlName}`);
  }
  const unnamed = entity.relations.filter(({ property }) => property === "");
  for (const { property } of entity.relations) {
    if (property) namespace.withhold(property, "taken by a property");
  }

  const hidden = unnamed.filter(isUnseen);
  const visible = unnamed.filter((relation) => !isUnseen(relation));
  const direct = visible.filter(({ kind }) => kind !== "junction");
  const manyToMany = visible.filter(({ kind }) => kind === "junction");
  for (const equals of [direct, manyToMany, hidden]) nameEquals(draft, namespace, equals);
}

function isUnseen({ hidden, owner, target }: Relation): boolean {
  return hidden || owner.hidden || target.hidden;
}

/**
 * A name that two relations want goes to neither, and both try their next. Were it to go to the first by any
 * order, a new foreign key could sort ahead and silently take over a field that clients already use.
 */
function nameEquals(draft: Draft, namespace: Namespace, relations: readonly Relation[]): void {
  let waiting = relations.map((relation) => ({ relation, names: relationNames(relation) }));
  const firstObstacles = new Map<Relation, string | undefined>();
  while (waiting.length > 0) {
    for (const [name, rivals] of groupBy(waiting, ({ names }) => names[0])) {
      if (rivals.length > 1 && !namespace.obstacle(name)) {
        namespace.withhold(name, "wanted by several relations");
      }
    }
    for (const { relation, names } of waiting) {
      const obstacle = namespace.obstacle(names[0]);
      if (!firstObstacles.has(relation)) firstObstacles.set(relation, obstacle);
      if (obstacle && names.length > 1) continue;
      const subject = describe(draft, relation);
      amend(relation, { property: namespace.take(subject, names.slice(0, 1)) });
      if (!isUnseen(relation)) noteName(draft, subject, pathOf(relation), firstObstacles.get(relation));
    }
    waiting = waiting
      .filter(({ relation }) => relation.property === "")
      .map(({ relation, names }) => ({ relation, names: names.slice(1) }));
  }
}

function describe(draft: Draft, { kind, foreignKey }: Relation): string {
  const table = qualified(tableOf(draft, foreignKey.child));
  if (kind === "junction") return `the relation through ${table}`;
  const columns = foreignKey.columns.map(({ sqlName }) => sqlName).join(", ");
  return `the relation ${kind === "parent" ? "from" : "back to"} ${table} (${columns})`;
}

function whyRespelled(identifier: string): string | undefined {
  const isPlain = toAscii(identifier) === identifier && /^[^\dA-Za-z]*[A-Za-z]/.test(identifier);
  return isPlain ? undefined : "a GraphQL name is ASCII and starts with a letter or an underscore";
}
