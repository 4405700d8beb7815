import { createHash } from "node:crypto";
import type { Raw } from "../../model/column-facts";
import { entryOf } from "../../model/maps";
import type { Column, Entity, JunctionRelation } from "../../model/model";
import { comparable } from "../../sql/values/codecs";
import type { NetChange, StoredValues } from "../../unit-of-work/changes/net-change";
import { isIndexedColumn, spellingsOf } from "./former-values";
import type { Registry } from "./registry";

/** How a change concerns a subject. The letters are stored. */
export const Role = {
  /** The row was created or changed, or a link that it carries was. */
  row: "r",
  deleted: "d",
  /** A link was changed that another row carries, and that ends at this one. */
  link: "l",
  /** A row gave up this value of a unique key. */
  formerKey: "k",
  /** A row gave up this value, or some row of this table was deleted: see former-values.ts. */
  formerValue: "v",
  /** Rows of this table were changed, and it is not known which. It names no block. */
  gap: "g",
} as const;

export type Role = (typeof Role)[keyof typeof Role];

export const VALUE_ROLES: readonly Role[] = [Role.row, Role.deleted];
export const ALL_ROW_ROLES: readonly Role[] = [Role.row, Role.deleted, Role.link];

const PLAIN = /^[\w.+-]{1,40}$/;

/** Spells the things that changes are looked up by. The spelling is part of the stored format. */
export class Subjects {
  private readonly orders = new WeakMap<readonly Column[], number[]>();

  constructor(
    private readonly registry: Registry,
    private readonly indexesValues = false,
  ) {}

  row(entity: Entity, key: readonly Raw[]): string {
    return `${this.registry.idOf(entity)}:${this.spell(entity.primaryKey, key)}`;
  }

  table(entity: Entity): string {
    return String(this.registry.idOf(entity));
  }

  formerKey(columns: readonly Column[], values: readonly Raw[]): string {
    const ids = this.orderOf(columns).map((n) => this.registry.idOf(columns[n]));
    return `k${ids.join(",")}:${this.spell(columns, values)}`;
  }

  formerValue(column: Column, spelling: string): string {
    return `v${this.registry.idOf(column)}:${spelling}`;
  }

  anyFormerRow(entity: Entity): string {
    return `t${this.registry.idOf(entity)}`;
  }

  /** Writing and reading both go through this, so a lookup finds exactly what was indexed. */
  forEachMention(change: NetChange, visit: (role: Role, subject: string) => void): void {
    const { entity, link, before } = change;
    if (this.indexesValues) this.forEachFormerValue(change, visit);
    if (!link || !isPlainJunction(entity)) {
      visit(change.after ? Role.row : Role.deleted, this.row(entity, change.key));
      if (before && entity.uniqueKeys.length > 1) this.forEachFormerKey(change, before, visit);
    }
    if (!link) {
      if (entity.junction && !entity.hidden) this.forEachEnd(change, entity.junction.relation, visit);
      return;
    }
    const { owner, target, kind } = link.relation;
    // The positions in a list can be told only from its owner's side, whether or not the owner has history.
    const ordered = link.places.length > 0;
    if (owner.history || ordered) visit(Role.link, this.row(owner, link.ownerKey));
    if (kind === "junction" && (target.history || ordered)) visit(Role.link, this.row(target, link.itemKey));
  }

  forEachFormerValue(
    { entity, before, after }: NetChange,
    visit: (role: Role, subject: string) => void,
  ): void {
    if (!after) visit(Role.formerValue, this.anyFormerRow(entity));
    for (const [column, value] of before ?? []) {
      if (value === after?.get(column) || !isIndexedColumn(column)) continue;
      for (const each of spellingsOf(column, value)) visit(Role.formerValue, this.formerValue(column, each));
    }
  }

  /** A junction's row with a soft-deleted end is no link, but it is still a child of its other end. */
  private forEachEnd(
    { before, after }: NetChange,
    { foreignKey, farKey }: JunctionRelation,
    visit: (role: Role, subject: string) => void,
  ): void {
    for (const { parent, columns, referenced } of [foreignKey, farKey]) {
      for (const values of [before, after]) {
        const key = parent.primaryKey.map(
          (column) => values?.get(columns[referenced.indexOf(column)]) ?? null,
        );
        if (!key.includes(null)) visit(Role.link, this.row(parent, key));
      }
    }
  }

  /** Where a change holds only a part of a key, one changed column stands for that key. */
  private forEachFormerKey(
    { entity, after }: NetChange,
    before: StoredValues,
    visit: (role: Role, subject: string) => void,
  ): void {
    for (const { columns } of entity.uniqueKeys.slice(1)) {
      // Positions shift with no change of their own, so such a key is looked up through its list.
      if (columns.some((column) => column.managed === "position")) continue;
      const changed = columns.find(
        (column) => before.has(column) && before.get(column) !== after?.get(column),
      );
      if (!changed) continue;
      const known = columns.every((column) => before.has(column)) ? columns : [changed];
      const values = known.map((column) => before.get(column) ?? null);
      if (!values.includes(null)) visit(Role.formerKey, this.formerKey(known, values));
    }
  }

  private spell(columns: readonly Column[], values: readonly Raw[]): string {
    // Most keys are one plain value.
    const only = columns.length === 1 && values[0] !== null ? comparable(columns[0], values[0]) : "";
    if (PLAIN.test(only)) return only;
    const parts = this.orderOf(columns).map((n) => {
      const value = values[n];
      return value === null ? null : comparable(columns[n], value);
    });
    if (parts.every((part) => part !== null && PLAIN.test(part))) return parts.join(",");
    return `#${createHash("sha256").update(JSON.stringify(parts)).digest("base64url").slice(0, 22)}`;
  }

  /** By id, since classes and the catalogue may list one key's columns in different orders. */
  private orderOf(columns: readonly Column[]): number[] {
    return entryOf(this.orders, columns, () => {
      const ids = columns.map((column) => this.registry.idOf(column));
      return [...ids.keys()].sort((a, b) => ids[a] - ids[b]);
    });
  }
}

export function tableOfSubject(rowSubject: string): string {
  return rowSubject.slice(0, rowSubject.indexOf(":"));
}

/** Nothing can ask for such a row by its key, so a change of its link is found through the two ends alone. */
export function isPlainJunction(entity: Entity): boolean {
  return (
    entity.junction !== undefined &&
    entity.hidden &&
    entity.foreignKeys.length === 2 &&
    entity.referencedBy.length === 0
  );
}
