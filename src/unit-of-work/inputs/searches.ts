import type { Row } from "../../loading/row";
import type { CollectionRelation, Relation } from "../../model/model";
import type { Scope } from "../edits/editor";
import { mayPresume } from "../links/stubs";
import { lockToLink, namesParent, readsEnds } from "../links/lock-policy";
import type { Work } from "../work";
import type { Search } from "./find-rows";

// Rows are read with the lock that their edit will need, so that they are not read twice.

export function searchToLink(
  work: Work,
  scope: Scope,
  relation: Relation,
  owner: Row | undefined,
  updates: boolean,
): Search {
  const lock = updates ? "write" : lockToLink(relation);
  const presume = !updates && mayPresume(work, relation);
  return { work, scope, entity: relation.target, relation, owner, lock, presume };
}

export function searchToRemove(
  work: Work,
  scope: Scope,
  relation: CollectionRelation,
  owner: Row | undefined,
): Search {
  const lock = relation.kind === "children" ? "write" : "none";
  // A key that matches no row has no link either, so nothing needs to be read to ignore it.
  const presume = relation.kind === "junction" && namesParent(relation.farKey) && !readsEnds(relation);
  return { work, scope, entity: relation.target, relation, owner, lock, presume };
}
