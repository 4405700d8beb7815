import { equalIn } from "../../loading/map-key";
import type { Row } from "../../loading/row";
import { memoize } from "../../model/maps";
import type { Column, Entity } from "../../model/model";
import { badInput } from "../state/refusals";
import { columnsWithDefault, type RuleValues } from "../state/value-rules";
import type { Work } from "../work";
import { type Editor, submit } from "./editor";
import type { Plan } from "./plan";

const columnsWithOnUpdate = memoize(({ columns }: Entity) => columns.filter((column) => column.onUpdate));

/** A junction's new row comes from a link and not from an input, so its defaults are filled in here. */
export async function fillLinkDefaults({ state, valueRules }: Work, plan: Plan): Promise<void> {
  for (const step of plan.steps.values()) {
    const { row } = step;
    if (row.state !== "draft") continue;
    const leftOut = columnsWithDefault(row.entity).filter(({ index }) => step.values[index] === undefined);
    if (leftOut.length === 0) continue;
    const defaults = await valueRules.evaluate("default", leftOut);
    valueRules.noteDefaults(row, defaults);
    for (const [column, value] of defaults) {
      step.set(column, value);
      // On the draft too, which hooks see and the next plan starts from.
      state.rows.show(row, row.values.with(column.index, value));
    }
  }
}

/** A link through a key that holds a tenant's id must not move the caller's row to another tenant. */
export function refuseChangedDefaults({ edit, steps }: Plan): void {
  if (!edit.origin.byCaller || edit.isRevert) return;
  for (const step of steps.values()) {
    const { row, values, cascade, parents } = step;
    for (const column of cascade ? [] : columnsWithDefault(row.entity)) {
      const held = row.values[column.index];
      if (!column.readOnly || typeof held !== "string" || equalIn(column, held, values[column.index])) {
        continue;
      }
      const link = parents.find(
        ({ foreignKey }) => foreignKey.columns.includes(column) && !foreignKey.toParent.readOnly,
      );
      if (!link) continue;
      throw badInput(
        `${link.foreignKey.toParent.label} must have the same ${column.name} as its ${row.entity.name}, because that field is read-only.`,
        link.foreignKey.toParent,
      );
    }
  }
}

/** Runs `onUpdate` for the rows whose columns are about to change. A value that the operation has set stands. */
export async function stampChangedRows(
  { state: { pending }, valueRules }: Work,
  editor: Editor,
): Promise<void> {
  const rows = pending
    .entities()
    .flatMap((entity) => (columnsWithOnUpdate(entity).length > 0 ? pending.of(entity) : []))
    .filter((row) => row.stored && row.state === "live" && !valueRules.stamped.has(row))
    .filter(
      (row) => row.rewritten !== undefined || row.entity.columns.some((column) => isChanged(row, column)),
    );
  if (rows.length === 0) return;
  const stamps = new Map<Row, RuleValues>();
  for (const row of rows) {
    const { entity, subtype } = row;
    const due = columnsWithOnUpdate(entity).filter(
      (column) => !isChanged(row, column) && (!subtype || (column.subtypes?.includes(subtype) ?? true)),
    );
    valueRules.stamped.add(row);
    stamps.set(row, await valueRules.evaluate("onUpdate", due));
  }
  // Not through `assign`, which refuses a row that has just been soft-deleted.
  await submit(editor, {
    cause: { operation: "update" },
    plan(plan) {
      for (const [row, values] of stamps) {
        for (const [column, value] of values) plan.step(row).set(column, value);
      }
      return Promise.resolve();
    },
  });
}

/** JSON or a number may be spelt otherwise than PostgreSQL spells it. In text, even a letter's case is a change. */
function isChanged({ values, stored }: Row, column: Column): boolean {
  const [now, before] = [values[column.index], stored?.[column.index]];
  return column.type.kind === "String" ? now !== before : !equalIn(column, now, before);
}
