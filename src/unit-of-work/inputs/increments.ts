import type { Row } from "../../loading/row";
import { requireRead } from "../../loading/unread";
import { columnNamed } from "../../model/lookups";
import type { Column } from "../../model/model";
import { decode, encode, encodeOperand } from "../../sql/values/codecs";
import { addNumbers } from "../../sql/values/decimal";
import { fieldDemand } from "../access/demands";
import { checkSubtype } from "../edits/row-edits";
import { badInput } from "../state/refusals";
import type { Work } from "../work";
import type { Data } from "./parse-arguments";
import type { RowInput } from "./row-input";

/** Puts each sum among the input's columns. The row must be locked, so that no other operation's increment is lost. */
export async function addIncrements(
  { permissions }: Work,
  row: Row,
  increment: Data,
  { columns }: RowInput,
): Promise<void> {
  const { entity, values } = row;
  for (const [name, amount] of Object.entries(increment)) {
    const column = columnNamed(entity, name);
    if (!column || amount === null || amount === undefined) continue;
    if (columns.has(column)) {
      throw badInput(`${entity.name}.${name} is in both data and increment. Give only one of them.`, column);
    }
    // Whether the sum fits its type would tell what the column holds.
    await permissions.require([fieldDemand(row, column, "write"), fieldDemand(row, column, "read")]);
    // Encoding refuses an amount such as 1e999999999 before its digits are written out.
    checkSubtype(row, new Map([[column, encodeOperand(column, amount)]]));
    const held = requireRead(column, values[column.index]);
    // As in SQL, null plus anything is null.
    columns.set(
      column,
      typeof held === "string" ? encode(column, sum(column, decode(column, held), amount)) : null,
    );
  }
}

/** Both are in the form that clients see, so the amount is in their unit whatever a transformer stores. */
function sum(column: Column, value: unknown, amount: unknown): number | string {
  if (column.type.kind === "Float") return Number(value) + Number(amount);
  const exact = addNumbers(String(value), String(amount));
  return typeof value === "number" ? Number(exact) : exact;
}
