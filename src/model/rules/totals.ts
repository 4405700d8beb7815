import type { TotalRule } from "../../api/rules";
import { ConfigurationError } from "../../errors/errors";
import { amend, type Draft } from "../build/draft";
import type { Column, ColumnType } from "../column";
import type { Entity, Total } from "../model";
import { refuseWriteOnly } from "./field-rules";
import { manage } from "./managed-columns";
import { asCollection, columnFor, itemColumnFor, pathOf, relationFor } from "./references";

const INTEGERS: readonly ColumnType["kind"][] = ["Int", "BigInt"];
const NUMBERS: readonly ColumnType["kind"][] = [...INTEGERS, "Decimal", "Float"];

export function addTotals(draft: Draft, entity: Entity): void {
  const { totals = {} } = draft.entityRules.get(entity) ?? {};
  for (const [name, rule] of Object.entries(totals)) {
    try {
      if (rule) amend(entity, { totals: [...entity.totals, totalOf(draft, entity, name, rule)] });
    } catch (error) {
      // A convention only guesses, so it must not stop the start.
      const isGuess = rule === draft.conventionRules.get(entity)?.totals?.[name];
      if (!isGuess || !(error instanceof ConfigurationError)) throw error;
      draft.notes.push({ kind: "skipped", subject: "a rule of the convention", reason: error.message });
    }
  }
}

function totalOf(draft: Draft, entity: Entity, name: string, stated: TotalRule): Total {
  const rule = `The total ${entity.originalName}.${name}`;
  const column = columnFor(draft, rule, name, entity);
  const { count, sum: summed, field } = stated as Partial<Record<"count" | "sum" | "field", string>>;
  const relation = asCollection(rule, relationFor(draft, rule, count ?? summed ?? "", entity));
  const sum = field === undefined ? undefined : itemColumnFor(draft, rule, field, relation);
  refuseWriteOnly(rule, sum);
  if (sum && !NUMBERS.includes(sum.type.kind)) {
    throw new ConfigurationError(`${rule} cannot add up ${pathOf(sum)}, because that field is not a number.`);
  }
  if (sum && isTotal(draft, sum)) {
    throw new ConfigurationError(
      `${rule} cannot add up ${pathOf(sum)}, because that field is a total itself.`,
    );
  }
  const hasFractions = sum !== undefined && !INTEGERS.includes(sum.type.kind);
  manage(rule, column, {
    role: "total",
    kinds: hasFractions ? ["Decimal", "Float"] : NUMBERS,
    needs: hasFractions ? "a number with a fraction" : "a number",
  });
  return { column, relation, sum };
}

/** By the rules, since the other entity's totals may be yet to come. */
function isTotal(draft: Draft, column: Column): boolean {
  const { totals = {}, fields } = draft.entityRules.get(column.entity) ?? {};
  return Object.entries(totals).some(
    ([name, rule]) => rule && (name === column.originalName || name === fields?.[column.originalName]?.name),
  );
}
