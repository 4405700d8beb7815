import { groupBy } from "../../model/maps";
import type { JunctionRelation } from "../../model/model";
import { compareStored } from "../links/members";
import { fetchPairs, rowsBetween } from "../links/neighbours";
import { type End, type Link, linkId } from "../state/link";
import type { Work } from "../work";
import type { LinkChanges } from "./link-changes";

// A junction with an id of its own, and no unique key on its pair, can hold one link several times. The link begins
// with the first of those rows and ends with the last. Any other row comes and goes as a plain row, with no link
// hook, and is in history as such.

type PairLink = End<JunctionRelation>;

export async function withoutRepeatedLinks({ store }: Work, changes: LinkChanges): Promise<LinkChanges> {
  const [removed, appended] = [changes.removed.filter(mayRepeat), changes.appended.filter(mayRepeat)];
  const links = [...removed, ...appended];
  if (links.length === 0) return changes;
  // Whoever adds or removes such a row locks its ends, so from here on the rows of these pairs stay as they are.
  await store.load(
    links.flatMap(({ owner, item }) => [owner, item]),
    "write",
  );
  await Promise.all(
    links.map(({ relation, owner, item }) => fetchPairs(store, relation, owner, [item], "none")),
  );

  const leaving = new Set(removed.map(({ carrier }) => carrier));
  const staysAnyway = ({ relation, owner, item }: PairLink): boolean =>
    owner.visible &&
    item.visible &&
    rowsBetween(store, relation, owner, item).some((row) => row.visible && !leaving.has(row));
  const real = new Set<Link>(
    [removed, appended].flatMap(firstOfEachPair).filter((link) => !staysAnyway(link)),
  );
  const counts = (link: Link): boolean => !mayRepeat(link) || real.has(link);
  return { ...changes, removed: changes.removed.filter(counts), appended: changes.appended.filter(counts) };
}

function mayRepeat(link: Link): link is PairLink {
  return link.relation.kind === "junction" && link.carrier.entity.junction?.keysDuplicates === true;
}

function firstOfEachPair(links: readonly PairLink[]): PairLink[] {
  return [...groupBy(links, linkId).values()].map(
    (repeats) => repeats.sort((a, b) => compareStored(a.carrier.entity.primaryKey, a.carrier, b.carrier))[0],
  );
}
