import type { Raw } from "../../model/column-facts";
import type { Column } from "../../model/model";
import { anyOf, asBaseType } from "../../sql/conditions";
import { ruleCondition } from "../../sql/filters/filter";
import { EVERYTHING } from "../../sql/filters/filter-context";
import { columnOf, equalsOf } from "../../sql/text";
import type { ChangeLog } from "../storage/change-log";
import { isIndexedColumn, spell, spellingsOf } from "../storage/former-values";
import type { LoggedChange } from "../storage/read-block";
import { Role, type Subjects } from "../storage/subjects";
import { cheapest, type Way } from "./cheapest";
import type { ColumnCondition, Condition, RelatedCondition } from "./conditions";
import { canMatch, matchingSpellings, namedValues } from "./matching-values";
import { areWithin } from "./mentions";
import { type RowTest, valuesWhere } from "./table-values";

// A deleted row cannot be found by asking its table. But most rules pin a column to some values: `{ orgId: { eq: 7 } }`
// does, and `{ board: { orgId: { eq: 7 } } }` pins `boardId` to the boards that have had that org. History has an index
// of the values that rows gave up, so pins lead to one tenant's deleted rows without a look at the others'.

/** A row can meet a condition only if it holds a pinned value, in one of the condition's pins. */
export interface Pin {
  readonly column: Column;
  /** Of the pinned values, as the index has them. */
  readonly spellings: readonly string[];
  /** Finds the stored rows that hold one. */
  readonly test: RowTest;
  /** All of them, also those that no row has given up, where they are known. */
  readonly values?: readonly string[];
}

type Pinning = Way<Pin[]>;

/** Gives nothing for a condition that pins no column. */
export async function pinsOf(log: ChangeLog, condition: Condition): Promise<Pin[] | undefined> {
  return pinningOf(log, condition, false)?.(Infinity);
}

export function holdsPinned(pins: readonly Pin[]): RowTest {
  return (parameters) => anyOf(pins.map(({ test }) => test(parameters)));
}

export function subjectsOfPins(subjects: Subjects, pins: readonly Pin[]): string[] {
  return [
    ...new Set(
      pins.flatMap(({ column, spellings }) => spellings.map((each) => subjects.formerValue(column, each))),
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
  const sets = pins.map(({ spellings }) => new Set(spellings));
  return ({ before }) =>
    pins.some(({ column }, n) => {
      const value = before?.get(column);
      return value !== undefined && spellingsOf(column, value).some((each) => sets[n].has(each));
    });
}

function pinningOf(log: ChangeLog, condition: Condition, isNegated: boolean): Pinning | undefined {
  switch (condition.kind) {
    case "column":
      return pinningOfColumn(log, condition, isNegated);
    case "related":
      return isNegated ? undefined : pinningOfRelated(log, condition);
    case "not":
      return pinningOf(log, condition.part, !isNegated);
    case "all":
    case "any": {
      const parts = condition.parts
        .toSorted((a, b) => breadthOf(a) - breadthOf(b))
        .map((part) => pinningOf(log, part, isNegated));
      return (condition.kind === "all") === isNegated ? together(parts) : narrowest(log, parts);
    }
    case "unknown":
      return undefined;
  }
}

/** For a row that meets one of the parts. */
function together(parts: readonly (Pinning | undefined)[]): Pinning | undefined {
  if (!parts.every((part) => part !== undefined)) return undefined;
  return async (allowance) => {
    const pins = await Promise.all(parts.map((part) => part(allowance)));
    return pins.every((each) => each !== undefined) ? pins.flat() : undefined;
  };
}

/** For a row that meets them all, so that any one will do. */
function narrowest(log: ChangeLog, parts: readonly (Pinning | undefined)[]): Pinning | undefined {
  const usable = parts.filter((part) => part !== undefined);
  if (usable.length < 2) return usable.at(0);
  const weighed = usable.map((part): Pinning => async (allowance) => {
    const pins = await part(allowance);
    return pins && (await leadToFew(log, pins, allowance)) ? pins : undefined;
  });
  return (most) => cheapest(weighed, most);
}

async function leadToFew(log: ChangeLog, pins: readonly Pin[], allowance: number): Promise<boolean> {
  if (pins.length === 0) return true;
  if (!(await wereGivenUpRarely(log, pins, allowance))) return false;
  const { primaryKey } = pins[0].column.entity;
  return (await valuesWhere(log.connection, primaryKey, holdsPinned(pins), allowance)) !== undefined;
}

async function wereGivenUpRarely(log: ChangeLog, pins: readonly Pin[], allowance: number): Promise<boolean> {
  if (allowance === Infinity) return true;
  const subjects = subjectsOfPins(log.format.subjects, pins);
  return areWithin(log, [{ of: "subjects", subjects, roles: [Role.formerValue] }], allowance);
}

/** A guess at which to try first: an id is likelier to be one's own than a status is. */
function breadthOf(condition: Condition): number {
  if (condition.kind !== "column") return 1;
  const { kind } = condition.column.type;
  return kind === "Boolean" || kind === "Enum" ? 3 : kind === "String" ? 2 : 0;
}

function pinningOfColumn(
  log: ChangeLog,
  condition: ColumnCondition,
  isNegated: boolean,
): Pinning | undefined {
  if (!canMatch(condition, isNegated)) return undefined;
  const { column, filter } = condition;
  const named = isNegated || column.type.kind === "List" ? undefined : namedValues(condition);
  const values = named?.every((value) => value !== null) ? named : undefined;
  const test: RowTest = (parameters) =>
    ruleCondition(column.entity, filter, "t", parameters, EVERYTHING) + (isNegated ? " IS NOT TRUE" : "");
  return async (allowance) => {
    const spellings = await matchingSpellings(log, condition, isNegated, allowance);
    return spellings && [{ column, spellings, test, values }];
  };
}

function pinningOfRelated(log: ChangeLog, { relation, item, link }: RelatedCondition): Pinning | undefined {
  const { columns, referenced } = relation.foreignKey;
  const ofItem = pinningOf(log, item, false);
  if (relation.kind === "parent") return across(log, ofItem, referenced, columns);
  if (relation.kind === "children") return across(log, ofItem, columns, referenced);
  const { farKey } = relation;
  const ofLink = across(log, ofItem, farKey.referenced, farKey.columns) ?? pinningOf(log, link, false);
  return across(log, ofLink, columns, referenced);
}

/** Carries pins over a foreign key, from the rows that have the `far` columns to those that have the `near` ones. */
function across(
  log: ChangeLog,
  pinning: Pinning | undefined,
  far: readonly Column[],
  near: readonly Column[],
): Pinning | undefined {
  const n = near.findLastIndex((column) => isIndexedColumn(column) && column.type.kind !== "List");
  if (!pinning || n < 0) return undefined;
  return async (allowance) => {
    const pins = await pinning(allowance);
    const values = pins && (await valuesBeside(log, pins, far[n], allowance));
    return values && [pinTo(near[n], values)];
  };
}

/** What the rows that hold a pinned value, or have held one, have in `column`. */
async function valuesBeside(
  log: ChangeLog,
  pins: readonly Pin[],
  column: Column,
  allowance: number,
): Promise<(Raw | undefined)[] | undefined> {
  if (pins.every((pin) => pin.column === column && pin.values)) {
    return pins.flatMap(({ values = [] }) => values);
  }
  if (!(await wereGivenUpRarely(log, pins, allowance))) return undefined;
  const stored = await valuesWhere(log.connection, [column], holdsPinned(pins), allowance);
  if (!stored) return undefined;
  const former = (await changesNear(log, subjectsOfPins(log.format.subjects, pins), 0n))
    .filter(heldPinned(pins))
    .map(({ before, key }) => before?.get(column) ?? key[column.entity.primaryKey.indexOf(column)]);
  return [...stored[0], ...former];
}

function pinTo(column: Column, given: readonly (Raw | undefined)[]): Pin {
  const values = [...new Set(given.filter((value) => typeof value === "string"))];
  const test: RowTest = (parameters) => {
    const list = `${parameters.add(values, "text[]")}::${column.type.sql}[]`;
    return `${asBaseType(column, columnOf("t", column))} ${equalsOf(column)} ANY (${list})`;
  };
  return { column, values, test, spellings: values.map((value) => spell(column, value)) };
}
