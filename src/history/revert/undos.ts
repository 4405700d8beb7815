import { mapKeyOf } from "../../loading/map-key";
import type { Row } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import { PairMap } from "../../model/maps";
import type { Column, Entity } from "../../model/model";
import type { SideEffects } from "../../model/write-graph";
import type { NetChange, Place } from "../../unit-of-work/changes/net-change";

/** All that a list of changes says about one row. */
export interface Undo {
  readonly entity: Entity;
  readonly key: readonly Raw[];
  before: Map<Column, Raw> | undefined;
  after: Map<Column, Raw> | undefined;
  /** The columns that the database set by itself, if the revision says. */
  automatic?: readonly Column[];
  /** The caller asked for none of it. */
  followed: boolean;
  /** Of a row that they did change, the columns that the server set. */
  readonly followedColumns: Column[];
  readonly places: Place[];
  /** The columns of its UPDATE. One that the caller could not read is among them even if it kept its value. */
  readonly updated: Column[];
}

export function undosOf(changes: readonly NetChange[]): Undo[] {
  const undos = new PairMap<Entity, string, Undo>();
  for (const { kind, entity, key, before, after, automatic, followed, link } of changes) {
    const undo = undos.entry(entity, mapKeyOf(entity.primaryKey, key), () => ({
      entity,
      key,
      before: new Map(),
      after: new Map(),
      followed: true,
      followedColumns: [],
      places: [],
      updated: [],
    }));
    undo.before = before && undo.before && new Map([...undo.before, ...before]);
    undo.after = after && undo.after && new Map([...undo.after, ...after]);
    undo.automatic ??= automatic;
    undo.followed &&= followed === true;
    undo.followedColumns.push(...(followed === true ? (before?.keys() ?? []) : (followed ?? [])));
    if (kind === "UPDATE") undo.updated.push(...(before?.keys() ?? []));
    undo.places.push(...(link?.places ?? []));
  }
  return [...undos.values()].flatMap((byKey) => [...byKey.values()]);
}

export function wasSet({ before, after, updated }: Undo, column: Column): boolean {
  return before?.get(column) !== after?.get(column) || updated.includes(column);
}

/** An undo with the row that it is for. */
export interface Reversal {
  readonly undo: Undo;
  readonly row: Row;
  /** What the table held for the row before the revert. */
  readonly found: readonly Raw[] | undefined;
  /** The columns that the revision set, and that hold another value now. */
  readonly movedOn: readonly Column[];
}

/** What the database may do by itself when these are undone. */
export function sideEffectsOfUndoing(undos: readonly Undo[]): Set<SideEffects> {
  return new Set(
    undos.flatMap(({ entity: { sideEffects }, before, after }) => {
      if (!before) return sideEffects.delete ?? [];
      return (after ? sideEffects.rekey : sideEffects.insert) ?? [];
    }),
  );
}

/** The server or the database works it out anew, so a recorded value says nothing about who has written since. */
export function isDerived({ managed, generated, onUpdate }: Column): boolean {
  return (
    (managed !== undefined && managed !== "softDelete") || generated === "computed" || onUpdate !== undefined
  );
}
