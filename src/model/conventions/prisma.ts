import { randomInt, randomUUID } from "node:crypto";
import type { FieldRules, ForeignKeyRule } from "../../api/rules";
import type { Entity } from "../model";
import { camelCase, wordsOf } from "../naming/words";
import { canRefer } from "../rules/declared-foreign-keys";
import type { Table } from "../table";
import type { Convention, EntityFinder } from "./convention";
import { foreignKeysByName, referenceTo, timestampRules } from "./habits";

const CUID_LENGTH = 25;
const UUID_LENGTH = 36;

export const prisma: Convention = {
  framework: "Prisma",
  migrationTables: ["_prisma_migrations"],
  made: (table) =>
    table.name === "_prisma_migrations" ||
    isImplicitJunction(
      table.name,
      table.columns.map(({ name }) => name),
    ) ||
    hasUpdatedAt(table),
  foreignKeys: (entity, find) => ({
    foreignKeys: isImplicitJunction(
      entity.table,
      entity.columns.map(({ sqlName }) => sqlName),
    )
      ? junctionKeys(entity, find)
      : foreignKeysByName(entity, find),
  }),
  behaviour: (entity) => ({
    fields: {
      ...idRules(entity),
      ...timestampRules(entity, { created: ["createdAt"], updated: ["updatedAt"] }),
    },
  }),
};

/** `_PostToTag`, or `_Favorites` for a relation with a name. */
function isImplicitJunction(table: string, columns: readonly string[]): boolean {
  return table.startsWith("_") && columns.join() === "A,B";
}

/** What `@updatedAt` makes. `prisma db push` leaves no table of migrations to tell by. */
function hasUpdatedAt({ columns, declared }: Table): boolean {
  return (
    !declared &&
    columns.some(
      ({ name, type, hasDefault }) =>
        name === "updatedAt" && type.kind === "LocalDateTime" && type.precision === 3 && !hasDefault,
    )
  );
}

/** Named after their tables, which the many-to-many fields then follow. */
function junctionKeys(junction: Entity, find: EntityFinder): Record<string, ForeignKeyRule> {
  const { columns, foreignKeys } = junction;
  if (
    foreignKeys.some(
      ({ toParent, referenced, parent }) => toParent.property || referenced[0] !== parent.primaryKey[0],
    )
  ) {
    return {};
  }
  const named = endsInName(junction, find);
  const [a, b] = columns.map(
    (column, n) => foreignKeys.find((key) => key.columns[0] === column)?.parent ?? named.at(n),
  );
  if (!a || !b) return {};
  const [first, second] = [referenceTo(a, columns[0]), referenceTo(b, columns[1])];
  const nameOf = ({ originalName }: Entity, suffix = ""): string =>
    camelCase([...wordsOf(originalName), suffix]);
  if (a !== b) return { [nameOf(a)]: first, [nameOf(b)]: second };
  // Only the relation's name is in the database, and not those of its two fields.
  const across = camelCase(wordsOf(junction.table));
  return {
    [nameOf(a, "a")]: { ...first, across },
    [nameOf(b, "b")]: { ...second, across: `${across}Inverse` },
  };
}

/** For `relationMode = "prisma"`, which makes no constraints. A model's own name may have a "To" in it. */
function endsInName(junction: Entity, find: EntityFinder): Entity[] {
  const { table, columns } = junction;
  for (const { index } of table.matchAll(/To/g)) {
    const [a, b] = [table.slice(1, index), table.slice(index + "To".length)].map((name) =>
      find(name, junction),
    );
    if (a && b && canRefer(columns[0], a.primaryKey[0]) && canRefer(columns[1], b.primaryKey[0])) {
      return [a, b];
    }
  }
  return [];
}

/** `@default(cuid())` and `@default(uuid())` are the client's work, and leave no trace in the table. */
function idRules({ primaryKey, foreignKeys }: Entity): Record<string, FieldRules> {
  const id = primaryKey.length === 1 ? primaryKey[0] : undefined;
  if (id?.sqlName !== "id" || id.defaultSql || foreignKeys.some(({ columns }) => columns.includes(id))) {
    return {};
  }
  const { type, originalName } = id;
  if (type.kind === "UUID") return { [originalName]: { default: uuid } };
  if (type.kind !== "String" || (type.length ?? Infinity) < CUID_LENGTH) return {};
  return { [originalName]: { default: type.length === UUID_LENGTH ? uuid : cuid } };
}

function uuid(): string {
  return randomUUID();
}

let lastTick = 0n;

/** In the shape of Prisma's: "c", the time, a counter and random digits. So new rows sort after old ones. */
function cuid(): string {
  const tick = BigInt(Date.now()) * 36n ** 4n;
  lastTick = tick > lastTick ? tick : lastTick + 1n;
  const start = `c${lastTick.toString(36)}`;
  return (
    start + Array.from({ length: CUID_LENGTH - start.length }, () => randomInt(36).toString(36)).join("")
  );
}
