import type { RelationRules } from "../../api/rules";
import { ConfigurationError } from "../../errors/errors";
import type { Column, ForeignKey, JunctionRelation, Relation } from "../model";
import { pathOf } from "../rules/references";
import { amend, constraintOf, type Draft, isPlainJunction } from "./draft";
import { columnsCalled } from "./entities";
import { mayDeleteRows } from "./writability";

type OnDelete = ForeignKey["onDelete"];

/** Weighs the rules, ownership and the constraint, in that order. */
export function settleOnDelete(draft: Draft, foreignKey: ForeignKey): void {
  const stated = statedRule(draft, foreignKey);
  const { child, parent, toChildren, toParent } = foreignKey;
  // A view shows rows that are stored elsewhere, and the keys of those tables decide what becomes of them.
  // But an orphan rule, from either end, has to count its links.
  const isCounted = [toChildren, toParent, endAcross(foreignKey)?.inverse].some((end) => end?.deletesOrphans);
  if (child.storage !== "table" && foreignKey.byRule && !stated && !isCounted) {
    amend(parent, { referencedBy: parent.referencedBy.filter((other) => other !== foreignKey) });
  }
  amend(foreignKey, { setOnDelete: stated ? foreignKey.clearable : columnsToSet(draft, foreignKey) });
  amend(foreignKey, {
    onDelete: stated ? fromRule(foreignKey, stated) : byDefault(draft, foreignKey),
    onDeleteByRule: stated !== undefined,
  });
}

interface Stated {
  readonly relation: Relation;
  readonly rule: NonNullable<RelationRules["onDelete"]>;
}

function statedRule(draft: Draft, foreignKey: ForeignKey): Stated | undefined {
  const ends = [foreignKey.toChildren, foreignKey.toParent, endAcross(foreignKey)].filter(
    (end) => end !== undefined,
  );
  const isOwn = ({ owner, property }: Relation): boolean =>
    draft.ownRules.get(owner)?.relations?.[property]?.onDelete !== undefined;
  const stated = (ends.some(isOwn) ? ends.filter(isOwn) : ends).flatMap((relation): Stated[] => {
    const rule = draft.relationRules.get(relation)?.onDelete;
    if (!rule) return [];
    // To detach a many-to-many item is to delete the link's row.
    return [{ relation, rule: relation.kind === "junction" && rule === "detach" ? "delete" : rule }];
  });
  const other = stated.find(({ rule }) => rule !== stated[0].rule);
  if (other) {
    throw new ConfigurationError(
      `${pathOf(stated[0].relation)} and ${pathOf(other.relation)} stand for one foreign key, but have different onDelete rules. Keep one of them.`,
    );
  }
  return stated.at(0);
}

function fromRule(foreignKey: ForeignKey, { relation, rule }: Stated): OnDelete {
  const obstacle = obstacleTo(foreignKey, rule);
  if (obstacle) {
    throw new ConfigurationError(
      `${pathOf(relation)} cannot have onDelete "${rule}": ${obstacle}. Choose another rule.`,
    );
  }
  return rule;
}

function obstacleTo(foreignKey: ForeignKey, rule: Stated["rule"]): string | undefined {
  const { child, clearable } = foreignKey;
  switch (rule) {
    case "delete":
      return mayDeleteRows(child) ? undefined : `the server cannot delete rows of ${child.originalName}`;
    case "detach":
      if (clearable.length === 0) return `the foreign key of ${child.originalName} cannot be null`;
      return child.privileges.update ? undefined : `the server cannot update rows of ${child.originalName}`;
    case "database":
      if (foreignKey.byRule) return "the database has no constraint for it";
      return databaseActs(foreignKey)
        ? undefined
        : `the constraint ${foreignKey.name} neither cascades nor detaches`;
    case "restrict":
      return undefined;
  }
}

function byDefault(draft: Draft, foreignKey: ForeignKey): OnDelete {
  const { child, columns, setOnDelete, databaseAction } = foreignKey;
  const action = constraintOf(draft, foreignKey).declared?.onDelete ?? databaseAction;
  if (foreignKey.toChildren.deletesOrphans) return "delete";
  const isBareLink = endAcross(foreignKey) !== undefined && isPlainJunction(child);
  const goesWithParent = action === "cascade" || (isBareLink && action !== "restrict");
  if (goesWithParent && mayDeleteRows(child)) return "delete";
  if (child.privileges.update && (action === "setNull" || action === "setDefault")) {
    if (action === "setDefault" && setOnDelete.some(hasAnyDefault)) return "setDefault";
    if (setOnDelete.length > 0) return "detach";
    if (columns.every((column) => !column.nullable)) return "restrict";
  }
  // A constraint acts as the table's owner, so it can do what the server may not.
  return databaseActs(foreignKey) ? "database" : "restrict";
}

/** Those that the constraint would set. Where it would fail on a required column, the link alone is cleared. */
function columnsToSet(draft: Draft, foreignKey: ForeignKey): readonly Column[] {
  const { child, clearable, databaseAction } = foreignKey;
  const listed = columnsCalled(child, constraintOf(draft, foreignKey).details?.setOnDelete ?? []);
  if (databaseAction !== "setNull" && databaseAction !== "setDefault") return clearable;
  const canBeSet = (column: Column): boolean =>
    column.nullable || (databaseAction === "setDefault" && hasAnyDefault(column));
  return listed.length > 0 && listed.every(canBeSet) ? listed : clearable;
}

function databaseActs({ databaseAction }: ForeignKey): boolean {
  return databaseAction !== "noAction" && databaseAction !== "restrict";
}

/** The many-to-many end whose owner is this key's parent. */
function endAcross(foreignKey: ForeignKey): JunctionRelation | undefined {
  const relation = foreignKey.child.junction?.relation;
  return relation && [relation, relation.inverse].find((end) => end.foreignKey === foreignKey);
}

/** A class need not declare the default that its table has. */
function hasAnyDefault({ hasDefault, defaultSql }: Column): boolean {
  return hasDefault || defaultSql !== undefined;
}
