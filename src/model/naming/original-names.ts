import { amend, type Draft, tableOf } from "../build/draft";
import { entityTypes } from "../generated-names";
import { sortedBy } from "../lists";
import { groupBy } from "../maps";
import type { Entity, Relation } from "../model";
import { qualified } from "../table";
import { relationNames } from "./relation-names";
import { Scope } from "./scope";
import { camelCase, pascalCase, singularOf, toAscii, wordsOf } from "./words";

/** The names that rules are keyed by. No rule affects them; what a class declares is taken as it is. */
export function nameOriginals(draft: Draft): void {
  nameEntities(draft);
  const scopes = draft.entities.map((entity) => nameColumns(draft, entity));
  draft.entities.forEach((entity, n) => nameRelations(draft, entity, scopes[n]));
}

export function typesOfEntity(name: string): string[] {
  return Object.values(entityTypes(name));
}

function nameEntities(draft: Draft): void {
  const scope = Scope.forTypes();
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
      scope.withhold(declared, "taken by a class");
      amend(entity, { originalName: declared });
      continue;
    }
    const subject = qualified(tableOf(draft, entity));
    const obstacle = scope.obstacle(name, typesOfEntity);
    const base = entity.schema === firstSchema.get(name) ? name : pascalCase(wordsOf(entity.schema)) + name;
    amend(entity, { originalName: scope.claim(subject, [name, base, `${base}Record`], typesOfEntity) });
    if (!entity.hidden) noteName(draft, subject, entity.originalName, obstacle ?? whyRespelled(entity.table));
  }
}

/** In the table's order, so that a new column never takes an older one's name. */
function nameColumns(draft: Draft, entity: Entity): Scope {
  const scope = Scope.forFields();
  const table = tableOf(draft, entity);
  for (const column of entity.columns) {
    const subject = `${qualified(table)}.${column.sqlName}`;
    const declared = table.columns[column.index].declared?.name;
    if (declared !== undefined) {
      scope.withhold(declared, `taken by ${subject}`);
      amend(column, { originalName: declared });
      continue;
    }
    const name = camelCase(wordsOf(column.sqlName));
    const obstacle = scope.obstacle(name);
    amend(column, { originalName: scope.claim(subject, [name, `${name}Column`]) });
    noteName(draft, subject, column.originalName, obstacle ?? whyRespelled(column.sqlName));
  }
  return scope;
}

function nameRelations(draft: Draft, entity: Entity, scope: Scope): void {
  const unnamed = entity.relations.filter(({ property }) => property === "");
  for (const { property } of entity.relations) if (property) scope.withhold(property, "taken by a property");

  const tiers = groupBy(unnamed, tierOf);
  for (const tier of [0, 1, 2]) settle(draft, scope, tiers.get(tier) ?? [], tier < 2);
}

function tierOf(relation: Relation): number {
  if (relation.hidden || relation.owner.hidden || relation.target.hidden) return 2;
  return relation.kind === "junction" ? 1 : 0;
}

/**
 * A name that two relations want goes to neither, and both try their next. Were it to go to the first by any
 * order, a new foreign key could sort ahead and silently take over a field that clients already use.
 */
function settle(draft: Draft, scope: Scope, relations: readonly Relation[], visible: boolean): void {
  let waiting = relations.map((relation) => ({ relation, names: relationNames(relation) }));
  const obstacles = new Map<Relation, string | undefined>();
  while (waiting.length > 0) {
    for (const [name, rivals] of groupBy(waiting, ({ names }) => names[0])) {
      if (rivals.length > 1 && !scope.obstacle(name)) scope.withhold(name, "wanted by several relations");
    }
    for (const { relation, names } of waiting) {
      const obstacle = scope.obstacle(names[0]);
      if (!obstacles.has(relation)) obstacles.set(relation, obstacle);
      if (obstacle && names.length > 1) continue;
      const subject = describe(draft, relation);
      amend(relation, { property: scope.claim(subject, names.slice(0, 1)) });
      if (visible)
        noteName(
          draft,
          subject,
          `${relation.owner.originalName}.${relation.property}`,
          obstacles.get(relation),
        );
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

export function noteName(draft: Draft, subject: string, name: string, obstacle: string | undefined): void {
  if (obstacle) draft.notes.push({ kind: "renamed", subject, reason: `it is ${name}, because ${obstacle}` });
}
