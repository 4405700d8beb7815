import { hasReleased, type Row } from "../../../loading/row";
import { groupBy, memoize } from "../../../model/maps";
import type { Entity, ForeignKey } from "../../../model/model";
import { fetchParents, parentOf, pendingChildrenOf } from "../../links/neighbours";
import { isOwning } from "../../links/ownership";
import type { Link } from "../../state/link";
import { ownAncestor } from "../../state/refusals";
import type { Work } from "../../work";

// A folder that owns its subfolders must not move into one of them: the two would own each other, and no root
// would reach them. A foreign key cannot forbid that, so the new owner's ancestors are walked.

/** The entity's owning foreign keys that lead, through others, back to it. */
const loopingKeys = memoize((entity: Entity): readonly ForeignKey[] =>
  entity.foreignKeys.filter((first) => {
    const reached = new Set(isOwning(first) ? [first.parent] : []);
    for (const { foreignKeys } of reached) {
      for (const key of foreignKeys.filter(isOwning)) reached.add(key.parent);
    }
    return reached.has(entity);
  }),
);

export function mayCloseLoop(work: Work, { relation, item }: Link): boolean {
  return (
    relation.kind === "children" &&
    loopingKeys(item.entity).includes(relation.foreignKey) &&
    mayHaveChildren(work, item)
  );
}

/** Refuses new links that make a row own itself. */
export async function checkAncestry(work: Work, links: readonly Link[]): Promise<void> {
  const owners = await loadAncestors(
    work,
    links.map(({ owner }) => owner),
  );
  for (const { relation, owner, item } of links) {
    const ancestors = new Set([owner]);
    for (const row of ancestors) for (const above of owners.get(row) ?? []) ancestors.add(above);
    if (ancestors.has(item)) throw ownAncestor(relation);
  }
}

function mayHaveChildren(work: Work, row: Row): boolean {
  return (
    row.stored !== undefined ||
    row.entity.referencedBy.some((key) => pendingChildrenOf(work.store, row, key).length > 0)
  );
}

/** The ancestors are locked, or two operations could each close half of a loop. */
async function loadAncestors(work: Work, rows: readonly Row[]): Promise<Map<Row, Row[]>> {
  const owners = new Map<Row, Row[]>();
  for (let level = [...new Set(rows)]; level.length > 0;) {
    await work.store.load(level, "read");
    const byEntity = [...groupBy(level, (row) => row.entity)];
    await Promise.all(
      byEntity.flatMap(([entity, group]) =>
        loopingKeys(entity).map((key) => fetchParents(work.store, key, group)),
      ),
    );
    for (const row of level) {
      const keys = loopingKeys(row.entity).filter((key) => !hasReleased(row, key));
      owners.set(
        row,
        keys.flatMap((key) => parentOf(work.store, row, key) ?? []),
      );
    }
    level = [...new Set(level.flatMap((row) => owners.get(row) ?? []))].filter((row) => !owners.has(row));
  }
  return owners;
}
