import type { Connection } from "../../database/connection";
import { type Cell, differAt, sameCell } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import type { Column } from "../../model/model";
import type { SideEffects } from "../../model/write-graph";
import { keysThrough } from "../../unit-of-work/edits/step";
import { triggersMay } from "../../unit-of-work/state/row-write";
import type { LaterWrites } from "./later-writes";
import { findStamps, type Trial } from "./stamps";
import { isDerived, type Reversal } from "./undos";

// What a reverted row is to hold. That is more than its recorded values: making a ticket urgent again can set off a
// trigger that hands it to another team, although the revision never changed its team. Such a column goes back too.

export interface Goal extends Reversal {
  /** The values that the revision replaced. */
  readonly recorded: ReadonlyMap<Column, Raw>;
  /** The values that neither the revision nor its revert is about. */
  readonly untouched: ReadonlyMap<Column, Raw>;
  /** The columns in which the database has insisted on a value of its own. */
  readonly stamps: Set<Column>;
}

/** The values that a row should hold, and does not. */
export interface Correction extends Trial {
  readonly goal: Goal;
}

/** `planned` is the row before its hooks ran. What a hook has made of a column is the hook's decision. */
export function goalOf(
  reversal: Reversal,
  planned: readonly Cell[],
  effects: ReadonlySet<SideEffects>,
): Goal {
  const { undo, row, movedOn } = reversal;
  const recorded = new Map(
    [...(undo.before ?? [])].filter(
      ([column, value]) =>
        !isDerived(column) &&
        !movedOn.includes(column) &&
        value !== undo.after?.get(column) &&
        sameCell(row.values[column.index], planned[column.index]),
    ),
  );
  const untouched = untouchedValues(reversal, effects).filter(([column]) => !recorded.has(column));
  return { ...reversal, recorded, untouched: new Map(untouched), stamps: new Set() };
}

function untouchedValues(
  { row, found, movedOn }: Reversal,
  effects: ReadonlySet<SideEffects>,
): [Column, Raw][] {
  const { entity, values } = row;
  if (!found || !differAt(values, found, entity.columns)) return [];
  // Where triggers write the table, any plain column may be a counter, which is theirs to keep.
  const mayHaveCounters = triggersMay(effects, "update", entity);
  return entity.columns
    .filter((column) => values[column.index] === found[column.index])
    .filter((column) => !isDerived(column) && !movedOn.includes(column))
    .filter((column) => isLink(column) || !mayHaveCounters)
    .map((column) => [column, found[column.index]]);
}

/** Compares the rows with their goals. A stamp is left as it is, since writing it again would only renew it. */
export async function findCorrections(
  connection: Connection,
  goals: readonly Goal[],
  later: LaterWrites,
): Promise<Correction[]> {
  const writable = goals.filter(({ row }) => row.stored && row.entity.privileges.update);
  const differences = await Promise.all(writable.map((goal) => differencesFrom(goal, later)));
  const trials = differences.map(trialOf);

  for (const [{ goal }, stamps] of await findStamps(connection, trials)) {
    for (const column of stamps) goal.stamps.add(column);
  }
  return differences
    .map((each) => ({
      ...each,
      values: new Map([...each.values].filter(([column]) => !each.goal.stamps.has(column))),
    }))
    .filter(({ values }) => values.size > 0);
}

async function differencesFrom(goal: Goal, later: LaterWrites): Promise<Correction> {
  const { undo, row, recorded, untouched, stamps } = goal;
  const differs = ([column, value]: [Column, Raw]): boolean =>
    !column.generated && !stamps.has(column) && row.values[column.index] !== value;
  let disturbed = [...untouched].filter(differs);
  // Once the row has other values than it had then, a trigger may rightly work out something new from them.
  if (disturbed.length > 0 && (await later.hasChanged(undo))) {
    disturbed = disturbed.filter(([column]) => isLink(column));
  }
  return { goal, row, values: new Map([...[...recorded].filter(differs), ...disturbed]) };
}

function trialOf({ goal, row, values }: Correction): Correction {
  // A trial of a key could break a constraint that the real write, which is put in order, does not.
  const tried = [...values].filter(([column]) => !isLink(column) && !column.inUniqueIndex);
  if (tried.length === 0) return { goal, row, values: new Map() };
  // A trigger may be declared for some columns only, so the trial names all those that the revert did.
  const named = [...goal.recorded.keys()].filter(({ generated }) => !generated);
  const held = row.storedValues(named);
  return {
    goal,
    row,
    values: new Map([...named.map((column, n): [Column, Raw] => [column, held[n]]), ...tried]),
  };
}

export function isLink(column: Column): boolean {
  return keysThrough(column).length > 0;
}
