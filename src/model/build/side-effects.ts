import type { Entity, ForeignKey } from "../model";
import { type Cascade, sideEffectsOf, type WriteKind } from "../write-graph";
import { amend, type Draft, tableOf } from "./draft";
import { mayDeleteRows } from "./writability";

const KINDS: readonly WriteKind[] = ["insert", "update", "rekey", "delete"];

/** After every `onDelete` is decided, since a cascade that the server carries out itself is no side effect. */
export function addSideEffects(draft: Draft, entity: Entity): void {
  const graph = tableOf(draft, entity).internals?.writeGraph;
  const { oid } = entity;
  if (!graph || oid === undefined) return;
  const isFollowed = (cascade: Cascade): boolean =>
    entity.referencedBy.some((key) => isSameKey(key, cascade) && followsAll(key, cascade.event));
  const effects = KINDS.map((kind) => [kind, sideEffectsOf(graph, oid, kind, isFollowed)] as const);
  amend(entity, { sideEffects: Object.fromEntries(effects.filter(([, each]) => each)) });
}

function isSameKey({ name, child }: ForeignKey, cascade: Cascade): boolean {
  return name === cascade.name && child.oid === cascade.child;
}

/** The server can see and write every child, so it leaves none for the constraint. */
function followsAll({ child, onDelete }: ForeignKey, event: Cascade["event"]): boolean {
  if (child.rowSecurity || child.primaryKey.length === 0) return false;
  if (event === "rekey") return child.privileges.update;
  if (onDelete === "delete") return mayDeleteRows(child);
  return onDelete === "restrict" || (onDelete !== "database" && child.privileges.update);
}
