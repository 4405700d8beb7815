import type { Row } from "../../loading/row";
import type { CollectionRelation, Relation } from "../../model/model";
import type { Editor } from "../edits/editor";
import { lockToLink, namesParent, readsEnds } from "../links/lock-policy";
import { mayLinkUnread } from "../links/stubs";
import type { Work } from "../work";
import type { Search } from "./find-rows";

// Rows are read with the lock that their edit will need, so that they are not read twice.

export function searchToLink(
  work: Work,
  editor: Editor,
  relation: Relation,
  owner: Row | undefined,
  updates: boolean,
): Search {
  const lock = updates ? "write" : lockToLink(relation);
  const allowsStubs = !updates && mayLinkUnread(work, relation);
  return { work, editor, entity: relation.target, relation, owner, lock, allowsStubs };
}

export function searchToRemove(
  work: Work,
  editor: Editor,
  relation: CollectionRelation,
  owner: Row | undefined,
): Search {
  const lock = relation.kind === "children" ? "write" : "none";
  // A key that matches no row has no link either, so nothing needs to be read to ignore it.
  const allowsStubs = relation.kind === "junction" && namesParent(relation.farKey) && !readsEnds(relation);
  return { work, editor, entity: relation.target, relation, owner, lock, allowsStubs };
}
