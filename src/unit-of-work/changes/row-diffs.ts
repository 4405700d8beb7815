import { mapKeyAt } from "../../loading/map-key";
import type { Row } from "../../loading/row";
import { type Stored, valuesRead } from "../../loading/unread";
import type { Raw } from "../../model/column-facts";
import { PairMap } from "../../model/maps";
import type { Entity } from "../../model/model";
import type { Entries } from "../state/journal";
import type { Link } from "../state/link";
import type { ChangedLink, Place } from "./net-change";

/** What a table held under one primary key, before and after, whichever rows have had that key. */
export interface ComparedRow {
  readonly entity: Entity;
  readonly key: readonly Raw[];
  before: readonly Stored[] | undefined;
  after: readonly Stored[] | undefined;
  automatic?: Row["automatic"];
  /** The links that it carries, before or after. */
  links: readonly ComparedLink[];
}

/** A link as history knows it: by its keys. It has a `before` and an `after` where it existed. */
export interface ComparedLink extends ChangedLink {
  readonly diff: ComparedRow;
  readonly before: object | undefined;
  readonly after: object | undefined;
}

/** The two as they are worked out from the journal. */
export interface RowDiff extends ComparedRow {
  links: readonly NetLink[];
}

export interface NetLink extends ComparedLink {
  readonly diff: RowDiff;
  places: readonly Place[];
  before: Link | undefined;
  after: Link | undefined;
}

export const SIDES = ["before", "after"] as const;
export type Side = (typeof SIDES)[number];

export const NONE = [] as const;

/** The rows that a stretch of the journal mentions, by their keys. */
export class RowDiffs {
  private readonly baseline = new Map<Row, readonly Stored[] | undefined>();
  private readonly byKey = new PairMap<Entity, string, RowDiff>();

  constructor(entries: Entries["rows"]) {
    for (const { row, stored } of entries) {
      if (this.baseline.has(row)) continue;
      this.baseline.set(row, stored);
      if (stored) {
        this.at(row.entity, stored).before = row.missedTriggers ? withoutAutomatic(row, stored) : stored;
      }
      if (row.stored) this.at(row.entity, row.stored).after = row.stored;
      if (row.stored && row.automatic) this.at(row.entity, row.stored).automatic = row.automatic;
    }
  }

  all(): RowDiff[] {
    return ([] as RowDiff[]).concat(...[...this.byKey.values()].map((diffs) => [...diffs.values()]));
  }

  of(row: Row, side: Side): RowDiff {
    return this.at(row.entity, this.valuesOf(row, side));
  }

  keyOf(row: Row, side: Side): Raw[] {
    return valuesRead(this.valuesOf(row, side), row.entity.primaryKey);
  }

  private valuesOf(row: Row, side: Side): readonly Stored[] {
    const before = side === "before" && this.byKey.has(row.entity) ? this.baseline.get(row) : undefined;
    return before ?? row.stored ?? (row.values as Stored[]);
  }

  private at(entity: Entity, raw: readonly Stored[]): RowDiff {
    const diffs = this.byKey.under(entity);
    const mapKey = mapKeyAt(raw, entity.primaryKey);
    let diff = diffs.get(mapKey);
    if (!diff) {
      diff = {
        entity,
        key: valuesRead(raw, entity.primaryKey),
        before: undefined,
        after: undefined,
        links: NONE,
      };
      diffs.set(mapKey, diff);
    }
    return diff;
  }
}

/** Where a counter started is not known. To record a part of its change would have a revert set it wrong. */
function withoutAutomatic({ automatic }: Row, before: readonly Stored[]): readonly Stored[] {
  const values = [...before];
  for (const [column, value] of automatic ?? []) values[column.index] = value;
  return values;
}
