import { equalIn } from "../../../loading/map-key";
import { type Cell, differAt, isVisible, type Row, type RowContent } from "../../../loading/row";
import { allTotals } from "../../../model/lookups";
import type { Column, Model, Total } from "../../../model/model";
import { linkChangesOf } from "../../edits/link-changes";
import { loadMembers } from "../../links/members";
import type { Link } from "../../state/link";
import type { Store } from "../../store/store";
import type { Work } from "../../work";
import { journalListChanges, type UnplannedLink } from "./list-changes";

// The journal holds the links that the edits planned. Where the database has made something else of a row, as when
// a trigger gives an urgent ticket to another team, entries are added that lead from the plan to the outcome. Totals,
// lists, payloads and history all read the journal, so they need not know who made a change.

/** A row, and what it would hold had the database done nothing by itself. */
export interface Expectation {
  readonly row: Row;
  readonly expected: RowContent;
}

export async function journalDifferences(
  { model, store }: Work,
  expectations: readonly Expectation[],
): Promise<void> {
  const differing = expectations.filter(
    ({ row, expected }) =>
      row.state !== expected.state ||
      (row.stored && differAt(row.values, expected.values, row.entity.columns)),
  );
  for (const expectation of differing) noteAutomaticValues(expectation);
  const links = await Promise.all(differing.map((expectation) => journalLinks(model, store, expectation)));
  await journalListChanges(store, links.flat());
}

/** A revert must not undo these by hand as well as through the trigger that made them. */
function noteAutomaticValues({ row, expected }: Expectation): void {
  const { original, stored } = row;
  if (!original || !stored) return;
  for (const column of row.entity.columns) {
    const planned = expected.values[column.index];
    const isUnwritten = planned === original[column.index] || planned === row.automatic?.get(column);
    if (isUnwritten && stored[column.index] !== planned) {
      (row.automatic ??= new Map()).set(column, stored[column.index]);
    }
  }
}

async function journalLinks(
  model: Model,
  store: Store,
  { row, expected }: Expectation,
): Promise<UnplannedLink[]> {
  const { entity } = row;
  const differs = (column: Column): boolean =>
    !equalIn(column, row.values[column.index], expected.values[column.index]);
  const flips = row.visible !== isVisible(entity, expected);
  const summing = allTotals(model).filter(({ sum }) => sum?.entity === entity && differs(sum));
  const moved = entity.foreignKeys.filter(({ linkingColumns }) => linkingColumns.some(differs));
  if (!flips && summing.length === 0 && moved.length === 0) return [];

  // Where the foreign key is as planned, so is its parent, though that may spell its own key differently by now.
  const actual = {
    ...contentOf(row),
    parents: expected.parents.filter(({ foreignKey }) => !moved.includes(foreignKey)),
  };
  const { removed, appended, kept } = await linkChangesOf(store, row, expected, actual);
  const position = (column: Column): Cell => expected.values[column.index];
  const unplanned = [
    ...removed.map((link): UnplannedLink => ({ verb: "remove", link, position })),
    ...appended.map((link): UnplannedLink => ({ verb: "append", link, position })),
  ];
  for (const { verb, link } of unplanned) store.state.journal.links.push({ verb, link });
  const summed = summing.length > 0 ? kept.concat(await linksToItem(store, row, summing)) : [];
  for (const link of summed) store.state.journal.links.push({ verb: "keep", link });
  return unplanned;
}

/** The many-to-many links through which totals add up a column of `item`. */
async function linksToItem(store: Store, item: Row, totals: readonly Total[]): Promise<Link[]> {
  const links: Link[] = [];
  for (const { relation } of totals) {
    if (relation.kind !== "junction" || relation.target !== item.entity) continue;
    const { inverse } = relation;
    const isFixedEnd = relation.foreignKey.child.junction?.relation === relation;
    for (const { item: owner, carrier } of await loadMembers(store, inverse, item, "none")) {
      links.push(
        isFixedEnd
          ? { relation, owner, item, carrier }
          : { relation: inverse, owner: item, item: owner, carrier },
      );
    }
  }
  return links;
}

export function contentOf({ values, state, released, parents }: RowContent): RowContent {
  return { values, state, released, parents };
}
