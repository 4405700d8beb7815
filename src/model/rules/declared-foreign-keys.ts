import type { ForeignKeyRule } from "../../api/rules";
import { ConfigurationError } from "../../errors/errors";
import { amend, constraintOf, type Draft, tableOf } from "../build/draft";
import { addForeignKey, referencedKey } from "../build/foreign-keys";
import type { Column } from "../column";
import { didYouMean } from "../lookups";
import type { Entity, ForeignKey, Relation } from "../model";
import { Namespace } from "../naming/namespace";
import { foreignKeyId, type TableForeignKey } from "../table";
import { columnFor, pathOf } from "./references";

/** A name that the user asks for is given or refused. A convention's gives way to whatever has it. */
type Author = "user" | "convention";

/** The `foreignKeys` rules of one author. */
export function declareForeignKeys(draft: Draft, author: Author): void {
  for (const [entity, { foreignKeys = {} }] of author === "user"
    ? draft.entityRules
    : draft.conventionRules) {
    const users = draft.entityRules.get(entity)?.foreignKeys ?? {};
    for (const [name, stated] of Object.entries(foreignKeys)) {
      if (!stated || (author === "convention" && Object.hasOwn(users, name))) continue;
      const rule = `The foreign key ${entity.originalName}.${name}`;
      const foreignKey = foreignKeyOf(draft, rule, entity, stated);
      amend(foreignKey, { namedByRule: giveName(draft, author, foreignKey.toParent, name) });
      if (stated.inverse !== undefined) giveName(draft, author, foreignKey.toChildren, stated.inverse);
      if (stated.across !== undefined) draft.acrossNames.set(foreignKey, stated.across);
    }
  }
}

/** Gives a junction's many-to-many ends the names that `across` asks for. */
export function nameJunctionEnds(draft: Draft): void {
  for (const [foreignKey, name] of draft.acrossNames) {
    const { child, parent, toParent } = foreignKey;
    const byUser = Boolean(draft.ownRules.get(child)?.foreignKeys?.[toParent.property]);
    const end = parent.relations.find((each) => each.kind === "junction" && each.foreignKey === foreignKey);
    if (end) giveName(draft, byUser ? "user" : "convention", end, name);
    if (end || !byUser) continue;
    throw new ConfigurationError(
      `The foreign key ${pathOf(toParent)} has "across", but is no end of a junction. Add a junction rule.`,
    );
  }
}

/** Whether PostgreSQL can compare the two, and their equal values have equal texts. */
export function canRefer({ type }: Column, { type: referenced }: Column): boolean {
  const kinds = [type.kind, referenced.kind];
  if (kinds.every((kind) => kind === "Int" || kind === "BigInt")) return true;
  return kinds.every((kind) => kind === "String") || (type.sortable && type.sql === referenced.sql);
}

/** The one that a constraint has made already, or else a new one. */
function foreignKeyOf(draft: Draft, rule: string, child: Entity, stated: ForeignKeyRule): ForeignKey {
  const parent = entityFor(draft, rule, stated.references);
  const columns = stated.fields.map((field) => columnFor(draft, rule, field, child));
  const referenced =
    stated.referencedFields?.map((field) => columnFor(draft, rule, field, parent)) ?? parent.primaryKey;
  const key = referencedKey(parent, sqlNamesOf(referenced));
  if (!key) {
    throw new ConfigurationError(
      `${rule} must refer to a key of ${parent.originalName}. If the database has none, declare one with "key".`,
    );
  }
  checkPairs(rule, columns, referenced);

  const when = whenOf(draft, rule, child, stated);
  const constraint: TableForeignKey = {
    name: rule,
    columns: sqlNamesOf(columns),
    parent: tableOf(draft, parent),
    referenced: sqlNamesOf(referenced),
    deferrable: false,
    enforced: false,
    onDelete: "noAction",
    byRule: { when },
  };
  const twin = child.foreignKeys.find((each) => isSame(constraintOf(draft, each), constraint));
  if (twin?.toParent.property) {
    throw new ConfigurationError(`${rule} says the same as ${pathOf(twin.toParent)}. Keep one of them.`);
  }
  return twin ?? addForeignKey(draft, child, constraint, key);
}

function entityFor({ entities }: Draft, rule: string, name: string): Entity {
  const found = entities.find(({ originalName }) => originalName === name);
  if (found) return found;
  const choices = entities.map(({ originalName }) => originalName);
  throw new ConfigurationError(
    `${rule} references "${name}", which is no entity.${didYouMean(name, choices)}`,
  );
}

function checkPairs(rule: string, columns: readonly Column[], referenced: readonly Column[]): void {
  if (new Set(columns).size !== columns.length || columns.length !== referenced.length) {
    throw new ConfigurationError(`${rule} needs one field for each of ${referenced.map(pathOf).join(", ")}.`);
  }
  columns.forEach((column, n) => {
    if (canRefer(column, referenced[n])) return;
    const [own, other] = [column, referenced[n]].map((each) => `${pathOf(each)} (${each.type.sql})`);
    throw new ConfigurationError(`${rule} cannot compare ${own} with ${other}. Give the columns one type.`);
  });
}

/** The values of `when` as PostgreSQL writes them, by column name. */
function whenOf(draft: Draft, rule: string, child: Entity, stated: ForeignKeyRule): Map<string, string> {
  const entries = Object.entries(stated.when ?? {}).map(([field, value]) => {
    const column = columnFor(draft, rule, field, child);
    const raw = stated.fields.includes(field) || column.generated ? undefined : rawOf(column, String(value));
    if (raw !== undefined) return [column.sqlName, raw] as const;
    throw new ConfigurationError(
      `${rule} cannot write ${JSON.stringify(value)} to ${pathOf(column)}. "when" takes a value that fits ` +
        "a text, enum, integer, boolean or UUID field outside the key.",
    );
  });
  return new Map(entries);
}

function rawOf({ type }: Column, text: string): string | undefined {
  switch (type.kind) {
    case "String":
      return text.length <= (type.length ?? Infinity) && !text.includes("\0") ? text : undefined;
    case "Enum":
      return type.enum.values.find(({ label, name }) => label === text || name === text)?.label;
    case "Int":
    case "BigInt":
      return /^-?\d+$/.test(text) ? String(BigInt(text)) : undefined;
    case "Boolean":
      return text === "true" || text === "false" ? text[0] : undefined;
    case "UUID":
      return /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text) ? text.toLowerCase() : undefined;
    default:
      return undefined;
  }
}

function isSame(a: TableForeignKey, b: TableForeignKey): boolean {
  const conditionOf = ({ byRule }: TableForeignKey): string =>
    JSON.stringify([...(byRule?.when ?? [])].sort());
  return foreignKeyId(a) === foreignKeyId(b) && conditionOf(a) === conditionOf(b);
}

/** Says whether the relation got the name. */
function giveName(draft: Draft, author: Author, relation: Relation, name: string): boolean {
  const { owner } = relation;
  const renamed = draft.entityRules.get(owner)?.fields;
  const namespace = Namespace.forFields();
  for (const column of owner.columns) {
    namespace.withhold(renamed?.[column.originalName]?.name ?? column.originalName, "taken by a column");
  }
  for (const other of owner.relations) {
    if (other !== relation) namespace.withhold(other.property, "taken by another relation");
  }
  const obstacle = namespace.obstacle(name);
  if (!obstacle) amend(relation, { property: name, hidden: false });
  if (!obstacle || author === "convention") return !obstacle;
  throw new ConfigurationError(
    `A foreign key cannot give ${owner.originalName} the relation "${name}", because ${obstacle}. Choose another name.`,
  );
}

function sqlNamesOf(columns: readonly Column[]): string[] {
  return columns.map(({ sqlName }) => sqlName);
}
