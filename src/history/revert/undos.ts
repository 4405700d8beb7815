import { mapKeyOf } from "../../loading/map-key";
import type { Column, Raw } from "../../model/column";
import { PairMap } from "../../model/maps";
import type { Entity } from "../../model/model";
import type { NetChange, Place } from "../../unit-of-work/changes/net-change";

/** All that a list of changes says about one row. */
export interface Undo {
  readonly entity: Entity;
  readonly key: readonly Raw[];
  before: Map<Column, Raw> | undefined;
  after: Map<Column, Raw> | undefined;
  readonly places: Place[];
}

export function undosOf(changes: readonly NetChange[]): Undo[] {
  const undos = new PairMap<Entity, string, Undo>();
  for (const { entity, key, before, after, link } of changes) {
    const undo = undos.entry(entity, mapKeyOf(entity.primaryKey, key), () => ({
      entity,
      key,
      before: new Map(),
      after: new Map(),
      places: [],
    }));
    undo.before = before && undo.before && new Map([...undo.before, ...before]);
    undo.after = after && undo.after && new Map([...undo.after, ...after]);
    undo.places.push(...(link?.places ?? []));
  }
  return [...undos.values()].flatMap((byKey) => [...byKey.values()]);
}
