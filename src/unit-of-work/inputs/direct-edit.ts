import type { Row } from "../../loading/row";
import type { Entity } from "../../model/model";
import { DirectLinks } from "../flush/direct-links";
import { hasPlainLinks } from "../links/plain-links";
import { mayLinkUnread } from "../links/stubs";
import type { Work } from "../work";
import type { CollectionInput, ItemInput, Key } from "./row-input";

/**
 * Makes an edit with no plan, if it is the operation's first, changes plain links, and names every row by its primary
 * key alone. Gives the owner; or nothing, at once, for any other edit.
 */
export function editDirectly(work: Work, ownerKey: Key, edit: CollectionInput): Promise<Row> | undefined {
  const { relation, append, remove, replace } = edit;
  if (relation.kind !== "junction" || !hasPlainLinks(relation) || !mayLinkUnread(work, relation))
    return undefined;
  if (work.state.journal.rows.length > 0) return undefined;

  const owner = primaryKeyIn(ownerKey, relation.owner);
  const keys = remove ?? (append ?? replace ?? []).map(keyToConnect);
  const items = keys.map((key) => primaryKeyIn(key, relation.target));
  if (owner === undefined || !items.every((item) => item !== undefined)) return undefined;

  const links = new DirectLinks(work, relation, owner);
  if (replace) return links.replace(items);
  return remove ? links.remove(items) : links.append(items);
}

function keyToConnect(item: ItemInput): Key | undefined {
  return item.kind === "connect" && !item.update && !item.link ? item.key : undefined;
}

function primaryKeyIn(key: Key | undefined, { primaryKey }: Entity): string | undefined {
  return key?.size === 1 ? (key.get(primaryKey[0]) ?? undefined) : undefined;
}
