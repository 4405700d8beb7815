import type { FieldRules } from "../../api/rules";
import { ConfigurationError } from "../../errors/errors";
import { amend, type Draft, tableOf } from "../build/draft";
import type { ColumnType } from "../column-facts";
import { didYouMean } from "../lookups";
import type { Column, Entity } from "../model";
import { pathOf } from "./references";

/** What clients see of a column, and may write. */
export function applyFieldRules(draft: Draft, column: Column): void {
  const { hidden = false, readOnly = false, writeOnly = false, utc } = rulesOf(draft.entityRules, column);
  amend(column, {
    hidden: hidden || writeOnly,
    writeOnly: writeOnly && !hidden,
    readOnly: readOnly || column.readOnly,
  });
  if (writeOnly && column.entity.primaryKey.includes(column)) {
    throw refusal(column, "writeOnly", "it identifies the row, and so shows in cursors");
  }
  const zoned = utc ? inUtc(column.type) : undefined;
  if (zoned) amend(column, { type: zoned });
  else if (rulesOf(draft.ownRules, column).utc) throw refusal(column, "utc", `it is ${column.type.sql}`);
  applySearchLanguage(draft, column);
}

function applySearchLanguage(draft: Draft, column: Column): void {
  const language = rulesOf(draft.entityRules, column).searchLanguage;
  if (language === undefined) return;
  const known = tableOf(draft, column.entity).searchLanguages ?? [language];
  if (!known.includes(language)) {
    const problem = `the database has no text search configuration "${language}".${didYouMean(language, known)}`;
    throw new ConfigurationError(`${pathOf(column)} cannot have this searchLanguage: ${problem}`);
  }
  amend(column, { search: { ...column.search, language, origin: "rule" } });
}

/** `default` and `onUpdate`. One from `"*"` or a convention passes over a column that it cannot write. */
export function applyValueRules(draft: Draft, entity: Entity): void {
  for (const column of entity.columns) {
    const { insertable, updatable } = tableOf(draft, entity).columns[column.index];
    for (const option of ["default", "onUpdate"] as const) {
      const rule = rulesOf(draft.entityRules, column)[option];
      if (!rule) continue;
      const obstacle = obstacleTo(column, option);
      const isOwn = Boolean(rulesOf(draft.ownRules, column)[option]);
      if (obstacle && isOwn) throw refusal(column, option, obstacle);
      if (!obstacle && (isOwn || (option === "default" ? insertable : updatable))) {
        amend(column, { [option]: rule });
      }
    }
  }
}

/** `history: false`, once all is known that a column can be needed for. One from `"*"` passes over such a column. */
export function applyFieldHistory(draft: Draft, entity: Entity): void {
  for (const column of entity.columns) {
    if (rulesOf(draft.entityRules, column).history !== false) continue;
    const need = needOfHistory(column);
    if (need && rulesOf(draft.ownRules, column).history === false) throw refusal(column, "history", need);
    if (!need) amend(column, { history: false });
  }
}

function needOfHistory(column: Column): string | undefined {
  const { entity, managed } = column;
  if (entity.primaryKey.includes(column)) return "history names rows by it";
  const isLinking =
    entity.foreignKeys.some(({ linkingColumns }) => linkingColumns.includes(column)) ||
    entity.referencedBy.some(({ referenced }) => referenced.includes(column));
  if (isLinking || managed === "position" || managed === "softDelete") return "links are told by it";
  return column === entity.inheritance?.discriminator ? "it tells a row's type" : undefined;
}

/** For a rule that would show a column's values under another name. */
export function refuseWriteOnly(rule: string, column: Column | undefined): void {
  if (!column?.writeOnly) return;
  throw new ConfigurationError(
    `${rule} would show ${pathOf(column)}, which is write-only. Drop one of the two rules.`,
  );
}

export function rulesOf(layer: Draft["entityRules"], { entity, originalName }: Column): FieldRules {
  return layer.get(entity)?.fields?.[originalName] ?? {};
}

function obstacleTo(column: Column, option: "default" | "onUpdate"): string | undefined {
  const { generated, managed, entity } = column;
  if (generated) return "the database generates it";
  if (managed || column === entity.inheritance?.discriminator) return "the server writes it already";
  return option === "onUpdate" && entity.primaryKey.includes(column) ? "it identifies the row" : undefined;
}

/** The same `timestamp`, or list of them, as points in time. */
function inUtc(type: ColumnType): ColumnType | undefined {
  if (type.kind === "LocalDateTime" || type.kind === "DateTime") return { ...type, kind: "DateTime" };
  if (type.kind !== "List") return undefined;
  const element = inUtc(type.element);
  return element && { ...type, element };
}

function refusal(column: Column, option: keyof FieldRules, obstacle: string): ConfigurationError {
  return new ConfigurationError(`${pathOf(column)} cannot have the rule ${option}, because ${obstacle}.`);
}
