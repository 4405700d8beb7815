import { PairMap } from "../../model/maps";
import { pick, type Row } from "../../loading/row";
import { tokenOf } from "../../loading/token";
import type { Column, Raw } from "../../model/column";
import type { Entity } from "../../model/model";
import type { ChangedLink, ChangeKind, NetChange, StoredValues } from "../net-change";
import { listsCarriedBy } from "../order/carried-lists";
import type { Entries } from "./journal";
import { type NetLink, netLinks } from "./net-links";

const ORDER: readonly ChangeKind[] = ["CREATE", "UPDATE", "REMOVE", "APPEND", "MOVE", "DELETE"];

/** What the table held under one primary key, before and after. */
interface Slot {
  readonly entity: Entity;
  readonly key: readonly Raw[];
  before?: readonly Raw[];
  after?: readonly Raw[];
  /** The columns that its link changes already account for. */
  explained?: readonly Column[];
  /** The junction's link, if it stays. */
  link?: ChangedLink;
}

/** The difference between the stored state before the entries and now. They must have been flushed. */
export function netChanges(entries: Entries): NetChange[] {
  const baseline = new Map<Row, readonly Raw[] | undefined>();
  for (const { row, stored } of entries.rows) if (!baseline.has(row)) baseline.set(row, stored);

  const slots = new PairMap<Entity, string, Slot>();
  const slotAt = (entity: Entity, key: readonly Raw[]): Slot =>
    slots.entry(entity, tokenOf(entity.primaryKey, key), () => ({ entity, key }));
  for (const [{ entity, stored }, before] of baseline) {
    if (before) slotAt(entity, pick(before, entity.primaryKey)).before = before;
    if (stored) slotAt(entity, pick(stored, entity.primaryKey)).after = stored;
  }

  const changes: NetChange[] = [];
  for (const net of netLinks(entries, (row) => (baseline.has(row) ? baseline.get(row) : row.stored))) {
    const slot = slotAt(net.relation.foreignKey.child, net.carrierKey);
    for (const [{ index }, position] of net.firstPositions ?? [])
      slot.before = slot.before?.with(index, position);
    const change = linkChange(net, slot);
    if (change) changes.push(change);
  }
  for (const byKey of slots.values()) {
    for (const slot of byKey.values()) {
      const change = rowChange(slot);
      if (change) changes.push(change);
    }
  }
  return changes.sort((a, b) => ORDER.indexOf(a.kind) - ORDER.indexOf(b.kind));
}

function linkChange(
  { relation, ownerKey, itemKey, places, before, after }: NetLink,
  slot: Slot,
): NetChange | undefined {
  const { entity, key } = slot;
  const stays = before !== undefined && after !== undefined;
  if (stays && relation.kind === "junction") slot.link = { relation, ownerKey, itemKey, places: [] };
  if (stays && places.length === 0) return undefined;

  const position = relation.position ? [relation.position.column] : [];
  const columns =
    relation.kind === "junction" ? entity.columns : [...relation.foreignKey.columns, ...position];
  // A junction's row that a soft deletion hides is still there, and its own changes are told apart.
  const carriedAlong =
    relation.kind === "junction" && slot.before && slot.after
      ? [...relation.foreignKey.columns, ...relation.farKey.columns]
      : columns;
  if (!stays) slot.explained = slot.explained ? [...slot.explained, ...carriedAlong] : carriedAlong;
  return {
    kind: stays ? "MOVE" : before ? "REMOVE" : "APPEND",
    entity,
    key,
    before: valuesOf(slot.before, columns),
    after: valuesOf(slot.after, columns),
    link: { relation, ownerKey, itemKey, places },
  };
}

function rowChange({ entity, key, before, after, explained, link }: Slot): NetChange | undefined {
  if (before && after) {
    const differs = (column: Column): boolean =>
      before[column.index] !== after[column.index] && !explained?.includes(column);
    // Renumbering is no update. But a row that changes lists while its link is hidden has no other record of it.
    const changesList = (column: Column): boolean =>
      listsCarriedBy(entity).some(
        ({ position, foreignKey }) => position.column === column && foreignKey.columns.some(differs),
      );
    const changed = entity.columns.filter(
      (column) => differs(column) && (column.managed !== "position" || changesList(column)),
    );
    if (changed.length === 0) return undefined;
    return {
      kind: "UPDATE",
      entity,
      key,
      before: valuesOf(before, changed),
      after: valuesOf(after, changed),
      link,
    };
  }
  const isLink =
    entity.junction !== undefined && entity.columns.every((column) => explained?.includes(column));
  if (isLink || before === after) return undefined;
  return {
    kind: after ? "CREATE" : "DELETE",
    entity,
    key,
    before: valuesOf(before, entity.columns),
    after: valuesOf(after, entity.columns),
  };
}

function valuesOf(raw: readonly Raw[] | undefined, columns: readonly Column[]): StoredValues | undefined {
  if (!raw) return undefined;
  const values = new Map<Column, Raw>();
  for (const column of columns) values.set(column, raw[column.index]);
  return values;
}
