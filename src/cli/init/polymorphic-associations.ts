import type { ForeignKeyRule } from "../../api/rules";
import type { Database } from "../../database/database";
import type { EntityFinder } from "../../model/conventions/convention";
import { referenceStem, referenceTo, typeColumnOf } from "../../model/conventions/habits";
import type { Column, Entity } from "../../model/model";
import { camelCase, wordsOf } from "../../model/naming/words";
import { canRefer } from "../../model/rules/declared-foreign-keys";
import { columnOf, tableOf } from "../../sql/text";

/** Enough rows to meet the usual kinds of owner, and few enough for a table of any size. */
const SAMPLE_ROWS = 10_000;

/** A foreign key for each entity that the type column of a pair such as `subject_type, subject_id` names. */
export async function polymorphicAssociations(
  database: Database,
  entity: Entity,
  find: EntityFinder,
): Promise<Record<string, ForeignKeyRule>> {
  const pairs = entity.columns.flatMap((column) => {
    const [stem, typeColumn] = [referenceStem(column), typeColumnOf(column)];
    return stem && typeColumn && entity.storage === "table" ? [{ column, stem, typeColumn }] : [];
  });

  const taken = new Set([...entity.columns, ...entity.relations].map(({ name }) => name));
  const rules: Record<string, ForeignKeyRule> = {};
  for (const { column, stem, typeColumn } of pairs) {
    const types = await typesIn(database, typeColumn);
    for (const type of types) {
      // Rails writes a class with its modules: `Admin::User` is in `admin_users`, or else in `users`.
      const parent = find(type, entity) ?? find(type.split("::").at(-1) ?? type, entity);
      if (!parent || !canRefer(column, parent.primaryKey[0])) continue;
      const [short, long] = [type, `${stem} ${type}`].map((name) => camelCase(wordsOf(name)));
      const name = pairs.length > 1 || taken.has(short) ? long : short;
      rules[name] = { ...referenceTo(parent, column), when: { [typeColumn.originalName]: type } };
    }
    if (types.length > 0) continue;
    // An empty table names no owner, so the user gets a pattern to fill in.
    rules[stem] = {
      fields: [column.originalName],
      references: "…",
      when: { [typeColumn.originalName]: "…" },
    };
  }
  return rules;
}

async function typesIn(database: Database, column: Column): Promise<string[]> {
  const sample = `SELECT ${columnOf("t", column)}::text AS type FROM ${tableOf(column.entity)} t LIMIT ${SAMPLE_ROWS}`;
  // A row security policy may fail without the settings of its application. That costs only a suggestion.
  const rows = await database
    .query(`SELECT DISTINCT type FROM (${sample}) sample ORDER BY 1`)
    .catch(() => []);
  return rows.flatMap(([type]) => type ?? []);
}
