import type { Raw } from "../../model/column-facts";
import type { Column } from "../../model/model";
import { anyOf, asBaseType } from "../../sql/conditions";
import { columnOf, equalsOf, Parameters, tableOf } from "../../sql/text";
import { comparable, encodeOperand } from "../../sql/values/codecs";
import type { ChangeLog } from "../storage/change-log";
import { isIndexedColumn, isIndexedValue } from "../storage/former-values";
import type { LoggedChange } from "../storage/read-block";
import { Role, type Subjects } from "../storage/subjects";
import type { ColumnCondition, Condition, RelatedCondition } from "./conditions";

// A deleted row cannot be found by asking its table. But most rules pin a column to a few values: `{ orgId: { eq: 7 } }`
// does, and `{ board: { orgId: { eq: 7 } } }` pins `boardId` to the boards that have had that org. History has an index
// of the values that rows gave up, so pins lead to one tenant's deleted rows without a look at the others'.

/** A row can meet the condition only if it holds one of the values, in one of its pins. */
export interface Pin {
  readonly column: Column;
  readonly values: readonly string[];
}

/** With more rows or values than this, it is cheaper to go by the whole table. */
export const MAX_NAMED_ROWS = 50_000;

/** Gives nothing for a condition that pins no column. */
export async function pinsOf(log: ChangeLog, condition: Condition): Promise<Pin[] | undefined> {
  switch (condition.kind) {
    case "column":
      return pinsOfColumn(condition);
    case "related":
      return pinsOfRelated(log, condition);
    case "any": {
      const parts = await Promise.all(condition.parts.map((part) => pinsOf(log, part)));
      return parts.every((pins) => pins !== undefined) ? parts.flat() : undefined;
    }
    case "all":
      for (const part of condition.parts.toSorted((a, b) => breadthOf(a) - breadthOf(b))) {
        const pins = await pinsOf(log, part);
        if (pins) return pins;
      }
      return undefined;
    default:
      return undefined;
  }
}

export function pinCondition(pins: readonly Pin[], alias: string, parameters: Parameters): string {
  return anyOf(
    pins.map(({ column, values }) => {
      const list = `${parameters.add(values, "text[]")}::${column.type.sql}[]`;
      return `${asBaseType(column, columnOf(alias, column))} ${equalsOf(column)} ANY (${list})`;
    }),
  );
}

export function subjectsOfPins(subjects: Subjects, pins: readonly Pin[]): string[] {
  return [
    ...new Set(
      pins.flatMap(({ column, values }) => values.map((value) => subjects.formerValue(column, value))),
    ),
  ];
}

/** The changes above `after` in the blocks that these subjects of former values lead to. Some are of other rows. */
export async function changesNear(
  log: ChangeLog,
  subjects: readonly string[],
  after: bigint,
): Promise<LoggedChange[]> {
  if (subjects.length === 0) return [];
  const found = await log.locateAll(subjects, [Role.formerValue], after);
  const blocks = new Set(await log.load(found.map(({ location }) => location)));
  return [...blocks].flatMap((block) => log.open(block).changes);
}

/** Tests whether a change's row held one of the pinned values before it. */
export function heldPinned(pins: readonly Pin[]): (change: LoggedChange) => boolean {
  const sets = pins.map(({ column, values }) => new Set(values.map((value) => comparable(column, value))));
  return ({ before }) =>
    pins.some(({ column }, n) => {
      const value = before?.get(column);
      return typeof value === "string" && sets[n].has(comparable(column, value));
    });
}

/** A guess at how many tenants share a value: an id is likelier to be one's own than a status is. */
function breadthOf(condition: Condition): number {
  if (condition.kind !== "column") return 1;
  const { kind } = condition.column.type;
  return kind === "Boolean" || kind === "Enum" ? 3 : kind === "String" ? 2 : 0;
}

function pinsOfColumn({ column, operators }: ColumnCondition): Pin[] | undefined {
  const operands: unknown = operators.eq === undefined ? operators.in : [operators.eq];
  if (!isIndexedColumn(column) || !Array.isArray(operands) || operands.includes(null)) return undefined;
  return pinned(
    column,
    operands.map((operand) => encodeOperand(column, operand)),
  );
}

async function pinsOfRelated(
  log: ChangeLog,
  { relation, item, link }: RelatedCondition,
): Promise<Pin[] | undefined> {
  const { columns, referenced } = relation.foreignKey;
  const ofItem = await pinsOf(log, item);
  if (relation.kind === "parent") return across(log, ofItem, referenced, columns);
  if (relation.kind === "children") return across(log, ofItem, columns, referenced);
  const { farKey } = relation;
  const ofLink = (await across(log, ofItem, farKey.referenced, farKey.columns)) ?? (await pinsOf(log, link));
  return across(log, ofLink, columns, referenced);
}

/** Carries pins over a foreign key, from the rows that have the `far` columns to those that have the `near` ones. */
async function across(
  log: ChangeLog,
  pins: readonly Pin[] | undefined,
  far: readonly Column[],
  near: readonly Column[],
): Promise<Pin[] | undefined> {
  const n = near.findLastIndex(isIndexedColumn);
  if (!pins || n < 0) return undefined;
  const column = far[n];
  if (pins.every((pin) => pin.column === column)) {
    return pinned(
      near[n],
      pins.flatMap(({ values }) => values),
    );
  }

  const { entity } = column;
  const parameters = new Parameters();
  const text = `
    SELECT ${columnOf("t", column)} FROM ${tableOf(entity)} t
    WHERE ${pinCondition(pins, "t", parameters)} LIMIT ${MAX_NAMED_ROWS + 1}`;
  const [stored, changes] = await Promise.all([
    log.connection.query({ text, values: parameters.values }),
    changesNear(log, subjectsOfPins(log.format.subjects, pins), 0n),
  ]);
  const former = changes
    .filter(heldPinned(pins))
    .map(({ before, key }) => before?.get(column) ?? key[entity.primaryKey.indexOf(column)]);
  return pinned(near[n], [...stored.flat(), ...former]);
}

function pinned(column: Column, given: readonly (Raw | undefined)[]): Pin[] | undefined {
  const values = [...new Set(given.filter((value) => typeof value === "string"))];
  return given.length <= MAX_NAMED_ROWS && values.every(isIndexedValue) ? [{ column, values }] : undefined;
}
