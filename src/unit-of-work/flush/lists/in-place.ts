import { type Cell, Row } from "../../../loading/row";
import type { Raw } from "../../../model/column-facts";
import { addTo, PairMap } from "../../../model/maps";
import type { Column } from "../../../model/model";
import { selectRanks } from "../../../sql/writes/positions";
import { fetchChildren, storedChildrenOf } from "../../links/neighbours";
import { AS_CALLER, hiddenInTheWay } from "../../row-security/exact-or-refused";
import { totalLength } from "../../state/lists/list-layout";
import type { Store } from "../../store/store";
import { allowsPosition } from "./position-limits";
import { byRelation, type Renumbering } from "./renumbering";
import type { StoredList } from "./stored-lists";

// Under `UNIQUE (board, place)` with `CHECK (place < 10)` there is no room to park eight cards. Such a list is loaded,
// and each row that moves gets a write of its own. Those are ordered like any that pass on a unique value.

export interface InPlace {
  /** The renumberings that are left for SQL. */
  readonly parked: readonly Renumbering[];
  readonly columns: ReadonlySet<Column>;
  readonly positions: Map<Row, [Column, Raw][]>;
  /** For each row, the positions that its list does not use, to step aside to. */
  readonly vacancies: PairMap<Column, Row, Iterator<number, never>>;
}

export async function renumberInPlace(store: Store, renumberings: readonly Renumbering[]): Promise<InPlace> {
  const columns = new Set<Column>();
  for (const [
    {
      position: { column },
    },
    group,
  ] of byRelation(renumberings.filter(({ park }) => park > 0))) {
    const highest = group.reduce(
      (most, { base, park, segments }) => Math.max(most, base + park + totalLength(segments) - 1),
      0,
    );
    if (!(await allowsPosition(store.connection, column, highest))) columns.add(column);
  }
  const isInPlace = ({ list, shifts }: Renumbering): boolean =>
    shifts && columns.has(list.relation.position.column);
  const result: InPlace = {
    parked: renumberings.filter((each) => !isInPlace(each)),
    columns,
    positions: new Map(),
    vacancies: new PairMap(),
  };
  await Promise.all(
    renumberings.filter(isInPlace).map((renumbering) => numberRows(store, renumbering, result)),
  );
  return result;
}

async function numberRows(
  store: Store,
  { list, segments, base }: Renumbering,
  { positions, vacancies }: InPlace,
): Promise<void> {
  const { column } = list.relation.position;
  const stored = await rowsByRank(store, list);
  const rows = segments.flatMap((segment) =>
    segment instanceof Row ? segment : stored.slice(segment.rank, segment.rank + segment.length),
  );
  const unused = unusedPositions(
    base + rows.length,
    new Set(stored.map((row) => row.stored?.[column.index])),
  );
  rows.forEach((row, index) => {
    const position = String(base + index);
    if (!row.isNew) row.original ??= row.stored;
    if (row.pending || row.stored?.[column.index] !== position) addTo(positions, row, [column, position]);
  });
  for (const row of stored) vacancies.under(column).set(row, unused);
}

async function rowsByRank(store: Store, { relation, owner, reach }: StoredList): Promise<Row[]> {
  // The rows are written one by one, so the caller must be able to load them all.
  if (reach !== AS_CALLER) throw hiddenInTheWay(`renumber ${relation.label}`);
  const { foreignKey } = relation;
  await fetchChildren(store, foreignKey, [owner], "write");
  const rows = storedChildrenOf(store, owner, foreignKey);
  const keys = rows.map((row) => row.storedValues(foreignKey.child.primaryKey));
  const owners = [owner.storedValues(foreignKey.referenced)];
  const ranks = await store.connection.query(selectRanks(relation, owners, keys, store.state.releasedKeys));
  return ranks.toSorted((a, b) => Number(a[2]) - Number(b[2])).map(([n]) => rows[Number(n) - 1]);
}

function* unusedPositions(from: number, used: ReadonlySet<Cell>): Iterator<number, never> {
  for (let position = from; ; position++) if (!used.has(String(position))) yield position;
}
