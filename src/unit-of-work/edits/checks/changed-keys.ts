import { addTo } from "../../../model/maps";
import type { CollectionRelation, Relation } from "../../../model/model";
import { findHolders, keyOf, type MemberKey } from "../../links/members";
import { endsWhere } from "../../state/link";
import { heldByAnotherRow } from "../../state/refusals";
import type { Store } from "../../store/store";

/** An update may give a member of a keyed collection the key of another, where no constraint forbids it. */
export async function checkChangedKeys(store: Store): Promise<void> {
  const kept = store.state.journal.unflushedLinks().filter(({ verb }) => verb === "keep");
  const byRelation = new Map<CollectionRelation, MemberKey[]>();
  for (const end of endsWhere(
    kept.map(({ link }) => link),
    isKeyed,
  )) {
    const key = keyOf(end.relation, end);
    if (typeof key === "string") addTo(byRelation, end.relation, { owner: end.owner, key });
  }
  for (const [relation, keys] of byRelation) {
    const holders = await findHolders(store, relation, keys, "none");
    if (relation.keyBy && holders.some(({ length }) => length > 1)) {
      throw heldByAnotherRow(relation.keyBy.entity, [relation.keyBy]);
    }
  }
}

function isKeyed(relation: Relation): relation is CollectionRelation {
  return relation.kind !== "parent" && relation.keyBy !== undefined;
}
