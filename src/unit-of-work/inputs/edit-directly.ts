import type { Row } from "../../loading/row";
import type { ChildRelation, Entity, JunctionRelation } from "../../model/model";
import { DirectChildren, type NewChild } from "../flush/direct/direct-children";
import { DirectLinks } from "../flush/direct/direct-links";
import { hasPlainChildren, hasPlainLinks } from "../links/plain-relations";
import type { Work } from "../work";
import { type CollectionInput, hasRelations, type ItemInput, type Key } from "./row-input";

/**
 * Makes an edit with no plan, where the relation and the items are plain enough and nothing has changed before it.
 * Gives the owner; or nothing, at once, for an edit that must go the general way.
 */
export function editDirectly(work: Work, key: Key, edit: CollectionInput): Promise<Row> | undefined {
  const { memory } = work.store;
  const { relation } = edit;
  const ownerKey = primaryKeyIn(key, relation.owner);
  if (ownerKey === undefined || edit.at !== undefined) return undefined;
  if (work.permissions.restricted || memory.needsPlans || memory.distrustsKeys || !isUntouched(work)) {
    return undefined;
  }
  return relation.kind === "junction"
    ? editLinks(work, relation, ownerKey, edit)
    : editChildren(work, relation, ownerKey, edit);
}

/** No row has changed, and users' code holds none that it could have assigned to. */
function isUntouched({ state, userCode }: Work): boolean {
  return state.journal.rows.length === 0 && userCode.handedOut.size === 0;
}

/** Every item must be named by its primary key alone. */
function editLinks(
  work: Work,
  relation: JunctionRelation,
  ownerKey: string,
  { append, remove, replace }: CollectionInput,
): Promise<Row> | undefined {
  if (!hasPlainLinks(relation)) return undefined;
  const keys = remove ?? (append ?? replace ?? []).map(keyToConnect);
  const itemKeys = keys.map((key) => primaryKeyIn(key, relation.target));
  if (!itemKeys.every((key) => key !== undefined)) return undefined;

  const links = new DirectLinks(work, relation, ownerKey);
  if (replace) return links.replace(itemKeys);
  return remove ? links.remove(itemKeys) : links.append(itemKeys);
}

/** Every item must be a new row, with values for the same columns as the others. */
function editChildren(
  work: Work,
  relation: ChildRelation,
  ownerKey: string,
  { append, replace }: CollectionInput,
): Promise<Row> | undefined {
  const dropsAtOnce = relation.deletesOrphans && work.state.isLastField;
  const items = append ?? (dropsAtOnce ? replace : undefined);
  if (!items || !hasPlainChildren(relation)) return undefined;
  const rows = items.map(valuesToCreate);
  if (!rows.every((row) => row !== undefined)) return undefined;
  const [toOwner] = relation.foreignKey.columns;
  if (rows.some((row) => row.has(toOwner) || !hasSameColumns(row, rows[0]))) return undefined;

  const children = new DirectChildren(work, relation, ownerKey);
  return append ? children.append(rows) : children.replace(rows);
}

function keyToConnect(item: ItemInput): Key | undefined {
  return item.kind === "connect" && !item.update && !item.link ? item.key : undefined;
}

function valuesToCreate(item: ItemInput): NewChild | undefined {
  return item.kind === "create" && !item.update && !hasRelations(item.input) ? item.input.columns : undefined;
}

function primaryKeyIn(key: Key | undefined, { primaryKey }: Entity): string | undefined {
  return key?.size === 1 ? (key.get(primaryKey[0]) ?? undefined) : undefined;
}

function hasSameColumns(a: NewChild, b: NewChild): boolean {
  return a.size === b.size && [...a.keys()].every((column) => b.has(column));
}
