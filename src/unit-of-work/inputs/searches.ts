import type { Row } from "../../loading/row";
import type { CollectionRelation, Relation } from "../../model/model";
import { mayPresume } from "../edits/link-changes";
import type { Scope } from "../edits/scope";
import { lockToLink, namesParent, readsEnds } from "../links/stakes";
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
  return {
    work,
    scope,
    entity: relation.target,
    relation,
    owner,
    lock,
    presume: !updates && mayPresume(work, relation),
  };
}

export function searchToRemove(
  work: Work,
  scope: Scope,
  relation: CollectionRelation,
  owner: Row | undefined,
): Search {
  const search = { work, scope, entity: relation.target, relation, owner };
  if (relation.kind === "children") return { ...search, lock: "write" };
  // A key that matches no row has no link either, so nothing needs to be read to ignore it.
  return { ...search, lock: "none", presume: namesParent(relation.farKey) && !readsEnds(relation) };
}
