import type { EntityRules, TotalRule } from "../../api/rules";
import type { Column } from "../column";
import { isToOne } from "../lookups";
import type { Entity, Relation } from "../model";
import { toOneName } from "../naming/relation-names";
import { camelCase, wordsOf } from "../naming/words";
import type { Convention } from "./convention";
import { foreignKeysByName, spelling, timestampRules } from "./habits";

const TIMESTAMPS = { created: ["createdAt", "createdOn"], updated: ["updatedAt", "updatedOn"] };

export const rails: Convention = {
  framework: "Rails",
  migrationTables: ["schema_migrations", "ar_internal_metadata"],
  // Other tools have a `schema_migrations` too, with more columns or with a number for the version.
  made: ({ name, columns }) =>
    name === "ar_internal_metadata" ||
    (name === "schema_migrations" && columns.length === 1 && columns[0].type.kind === "String"),
  foreignKeys: (entity, find) => ({ foreignKeys: foreignKeysByName(entity, find) }),
  junction: joinModel,
  behaviour: (entity) => ({ fields: timestampRules(entity, TIMESTAMPS), totals: counterCaches(entity) }),
};

/** The model of a `has_many :through`: two references, and nothing else but an id and timestamps. */
function joinModel({ columns, foreignKeys, storage }: Entity): EntityRules {
  const references = foreignKeys.filter(({ linkingColumns }) => linkingColumns.length === 1);
  const linking = new Set(references.map((key) => key.columns[0]));
  const names = new Set(references.map(toOneName));
  const isUsual = (column: Column): boolean =>
    ["id", ...TIMESTAMPS.created, ...TIMESTAMPS.updated].includes(spelling(column));
  const joins =
    storage === "table" &&
    [foreignKeys.length, linking.size, names.size].every((count) => count === 2) &&
    columns.every((column) => linking.has(column) !== isUsual(column));
  return joins ? { junction: [...names] } : {};
}

/** `counter_cache: true` keeps `comments_count`. */
function counterCaches(entity: Entity): Record<string, TotalRule> {
  const entries = entity.columns.flatMap(({ sqlName, originalName, type }) => {
    const words = wordsOf(sqlName);
    const isCount = words.length > 1 && words.at(-1) === "count" && ["Int", "BigInt"].includes(type.kind);
    const relation = isCount ? countedBy(entity, camelCase(words.slice(0, -1))) : undefined;
    return relation ? [[originalName, { count: relation.property }] as const] : [];
  });
  return Object.fromEntries(entries);
}

/** Rails names the column after the children's table, whatever the reference is called. */
function countedBy({ relations }: Entity, name: string): Relation | undefined {
  const collections = relations.filter(
    (relation) => !isToOne(relation) && relation.target.storage === "table",
  );
  const ofTable = collections.filter(
    ({ kind, target }) => kind === "children" && camelCase(wordsOf(target.table)) === name,
  );
  return (
    collections.find(({ property }) => property === name) ?? (ofTable.length === 1 ? ofTable[0] : undefined)
  );
}
