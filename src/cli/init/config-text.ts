import type { ConventionName } from "../../api/rules";
import { CONVENTIONS } from "../../model/conventions/conventions";
import { literal, propertyName } from "../../model/explain/literal";
import { groupBy } from "../../model/maps";
import type { Advice } from "./advice";

export interface Findings {
  readonly schemas: readonly string[] | undefined;
  readonly conventions: ConventionName | undefined;
  readonly advice: readonly Advice[];
}

const HEADER = `import { defineConfig } from "relata";

// "relata explain" shows what this comes to. The database's URL is read from DATABASE_URL or --database-url.
//
// The rules in comments are guesses from names and constraints. Take those that are true of your application:
//   orphans      an item that is removed from this collection is deleted, and so is each item with its owner
//   position     the server keeps this column numbered in the collection's order
//   softDelete   deleting a row sets this column and hides the row
//   foreignKeys  a relation with no constraint; with "when", one kind of owner in a polymorphic association
//   key          identifies the rows of a view, or of a table with no key
export default defineConfig({`;

const SECRET = "Looks like a secret. With writeOnly in place of hidden, clients can set it.";
const SEQUENCE = "A sequence gives it.";

/** The source of a configuration file. The comments inside `rules` are rules too, laid out to be uncommented. */
export function configText({ schemas, conventions, advice }: Findings): string {
  const sharedIds = sharedSequenceIds(advice);
  const shared = block(
    "fields",
    sharedIds.map((name) => entry(name, { readOnly: true }, SEQUENCE)),
  );
  const rules = [
    ...block("*", shared),
    ...advice.flatMap((each) => block(each.entity.originalName, entityLines(each, sharedIds))),
  ];
  const options = [
    ...(schemas ? [entry("schemas", schemas)] : []),
    ...(conventions
      ? [
          entry(
            "conventions",
            conventions,
            `The database looks like ${CONVENTIONS[conventions].framework}'s.`,
          ),
        ]
      : []),
    ...(rules.length > 0 ? block("rules", rules) : ["rules: {},"]),
  ];
  return [HEADER, ...indented(options), "});", ""].join("\n");
}

/** The names that mean a sequence's id in every entity that has them, and in several. One rule does for those. */
function sharedSequenceIds(advice: readonly Advice[]): string[] {
  const ids = new Set(advice.flatMap(({ sequenceIds }) => sequenceIds));
  const writable = advice
    .flatMap(({ entity }) => (entity.readOnly ? [] : entity.columns))
    .filter(({ readOnly }) => !readOnly);
  return [...groupBy(writable, ({ originalName }) => originalName)]
    .filter(([, namesakes]) => namesakes.length > 1 && namesakes.every((column) => ids.has(column)))
    .map(([name]) => name);
}

function entityLines(advice: Advice, sharedIds: readonly string[]): string[] {
  const { entity, secrets, sequenceIds, key, softDelete, relations, foreignKeys } = advice;
  // Such a row could not be named, or would show nothing.
  if (
    entity.primaryKey.some((column) => secrets.includes(column)) ||
    secrets.length === entity.columns.length
  ) {
    return [entry("hidden", true, "What identifies its rows looks like a secret.")];
  }
  const ownIds = sequenceIds.filter(({ originalName }) => !sharedIds.includes(originalName));
  const entries = (rules: object): string[] => Object.entries(rules).map(([name, rule]) => entry(name, rule));
  const suggestions = [
    ...(key ? [entry("key", key)] : []),
    ...(softDelete === undefined ? [] : [entry("softDelete", softDelete)]),
    ...block("foreignKeys", entries(foreignKeys)),
    ...block("relations", entries(relations)),
  ];
  return [
    ...block("fields", [
      ...ownIds.map(({ originalName }) => entry(originalName, { readOnly: true }, SEQUENCE)),
      ...secrets.map(({ originalName }) => entry(originalName, { hidden: true }, SECRET)),
    ]),
    ...suggestions.map((line) => `// ${line}`),
  ];
}

function entry(name: string, value: unknown, remark?: string): string {
  return `${propertyName(name)}: ${literal(value)},${remark ? ` // ${remark}` : ""}`;
}

/** Nothing, if it would be empty. */
function block(name: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : [`${propertyName(name)}: {`, ...indented(lines), "},"];
}

function indented(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}
