// What works as it is configured, but is likely to be regretted. `explain` lists it, and the start logs it.
import type { Draft } from "../build/draft";
import { CONVENTIONS, likelyConvention } from "../conventions/conventions";
import type { Column } from "../model";
import { rulesOf } from "../rules/field-rules";
import { pathOf } from "../rules/references";
import { openEntities, unguardedCopies } from "./access-gaps";
import { looksSecret } from "./secrets";

export function noteRisks(draft: Draft): void {
  const served = draft.entities.filter(({ hidden }) => !hidden);
  const columns = served.flatMap((entity) => entity.columns);
  warn(
    draft,
    // `hidden: false` says that the user has looked.
    columns
      .filter(
        (column) =>
          looksSecret(column) && !column.hidden && rulesOf(draft.entityRules, column).hidden !== false,
      )
      .map(pathOf),
    "clients can read what looks like a secret. Make it hidden or writeOnly, or say hidden: false",
  );
  warn(
    draft,
    columns.filter(isUnfillable).map(pathOf),
    "a value is required, but no input has it, so every create will fail. " +
      "Give it a default rule or a beforeCreate hook, or make it writeOnly in place of hidden",
  );
  warn(
    draft,
    openEntities(draft.entities).map(({ originalName }) => originalName),
    "no access rule for reading, so open to every admitted caller although access rules are in use. " +
      'Give each an access.read. "*": { access: { read: () => false } } closes all that have no access of their own',
  );
  warn(
    draft,
    served.flatMap(unguardedCopies).map(pathOf),
    "it repeats or sums a field that has access.read, and shows that to all. Give it a rule too, or hide it",
  );
}

export function noteLikelyConvention(draft: Draft): void {
  const name = likelyConvention([...draft.tables.values()]);
  if (!name) return;
  const reason = `it looks like the work of ${CONVENTIONS[name].framework}. To follow its habits, set conventions: "${name}"`;
  warn(draft, ["The database"], reason);
}

/** One note for all the subjects, so that a large database does not bury the log. */
function warn({ notes }: Draft, subjects: readonly string[], reason: string): void {
  if (subjects.length > 0) {
    notes.push({ kind: "warning", subject: subjects.join(", "), reason: `${reason}.` });
  }
}

function isUnfillable(column: Column): boolean {
  const { entity, nullable, hasDefault, defaultSql, managed, generated } = column;
  const mayBeFilledByCode = entity.hooks.beforeCreate !== undefined || entity.behaviour?.heard.has("Insert");
  if (entity.readOnly || !entity.privileges.insert || mayBeFilledByCode) return false;
  const isFilled =
    hasDefault ||
    Boolean(defaultSql ?? column.default ?? managed ?? generated ?? column.property?.initialised);
  const isInInput = !column.readOnly && !column.updateOnly && (!column.hidden || column.writeOnly);
  const isLink = entity.foreignKeys.some(
    ({ linkingColumns, toParent }) => linkingColumns.includes(column) && !toParent.readOnly,
  );
  return !nullable && !isFilled && !isInInput && !isLink;
}
